"""What a status says of a row: that it is finished, cancelled or open."""

import re
from typing import Literal

from shopfleet.reading.cells.dates import is_date
from shopfleet.reading.cells.headers import squash
from shopfleet.reading.table import as_text

Verdict = Literal["finished", "cancelled", "open", "unknown"]


def _squashed(names: str) -> set[str]:
    return set(map(squash, names.split(",")))


WORDS: dict[Verdict, set[str]] = {
    "finished": _squashed(
        "done, complete, completed, finished, closed, shipped, delivered, invoiced, fulfilled, produced, ended, "
        "archived, to close, concluido, concluida, technically completed, technically complete, reported as finished, "
        "erledigt, fertig, abgeschlossen, technisch abgeschlossen, beendet, geliefert, ausgeliefert, geschlossen, "
        "terminé, terminée, fait, clôturé, achevé, livré, terminado, terminada, completado, completada, finalizado, "
        "finalizada, hecho, cerrado, cerrada, entregado, concluído, concluída, completato, completata, chiuso, evaso, "
        "zakończone, gereed, voltooid, выполнен, выполнено, завершен, завершён, завершено, закрыт, готов, готово, "
        "已完成, 完成, 已完工"
    ),
    "cancelled": _squashed(
        "cancelled, canceled, cancel, deleted, void, voided, rejected, withdrawn, obsolete, scrapped, storniert, "
        "abgebrochen, gelöscht, annulé, annulée, cancelado, cancelada, anulado, anulada, annullato, annullata, "
        "anulowane, geannuleerd, отменен, отменён, отменено, аннулирован, 已取消, 取消"
    ),
    "open": _squashed(
        "open, new, created, released, planned, firm planned, firmed, scheduled, confirmed, approved, proposed, "
        "submitted, ready, to do, pending, queued, waiting, not started, started, in progress, progress, in process, "
        "work in progress, wip, running, active, in production, late, delayed, overdue, partially completed, "
        "material transferred, waiting for components, waiting for another wo, stock reserved, offen, neu, eröffnet, "
        "freigegeben, geplant, in arbeit, in bearbeitung, ouvert, en cours, planifié, confirmé, abierto, abierta, "
        "pendiente, en proceso, en curso, aberto, em andamento, aperto, in corso, новый, открыт, в работе, "
        "запланирован, 进行中, 未开始"
    ),
}
SAP_CODES: dict[Verdict, set[str]] = {
    "cancelled": {"DLFL", "DLT", "LÖVM", "LÖKZ"},
    "finished": {"TECO", "CLSD", "CNF", "DLV", "TABG", "ABGS", "RÜCK", "GLFT"},
    "open": {"CRTD", "REL", "PREL", "PCNF", "PDLV", "EROF", "FREI", "TFRE", "LIB", "TRÜC", "TGLI"},
}
"""A system status lists several. The first verdict with one of them counts."""
YES = _squashed("yes, y, true, x, 1, ja, oui, sí, sim, да, 是, wahr")
NO = _squashed("no, n, false, 0, nein, non, não, нет, 否, falsch")


def verdict_on(cell: object, header: str) -> Verdict:
    """In a column named Done or the like, a yes or a date says what the header does."""
    text = as_text(cell)[:200]
    if not text:
        return "open"
    of_header = _by_word(header)
    if of_header in ("finished", "cancelled") and (squash(text) in YES | NO or text in ("✓", "✔")):
        return "open" if squash(text) in NO else of_header
    if of_header in ("finished", "cancelled") and is_date(cell):
        return of_header
    codes = set(text.upper().split())
    by_code = (verdict for verdict, known in SAP_CODES.items() if not codes.isdisjoint(known))
    return _by_word(text) or _by_word(re.sub(r"^\d+\W+", "", text)) or next(by_code, "unknown")


def _by_word(text: str) -> Verdict | None:
    return next((verdict for verdict, words in WORDS.items() if squash(text) in words), None)
