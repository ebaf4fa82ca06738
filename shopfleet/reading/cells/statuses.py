"""Classifies the text of a status as finished, cancelled, open or unknown."""

import re
from typing import Literal

from shopfleet.reading.cells.dates import is_date
from shopfleet.reading.cells.headers import normalise
from shopfleet.reading.table import as_text

Status = Literal["finished", "cancelled", "open", "unknown"]


def _normalised(names: str) -> set[str]:
    return set(map(normalise, names.split(",")))


WORDS: dict[Status, set[str]] = {
    "finished": _normalised(
        "done, complete, completed, finished, closed, shipped, delivered, invoiced, fulfilled, produced, ended, "
        "archived, to close, concluido, concluida, technically completed, technically complete, reported as finished, "
        "erledigt, fertig, abgeschlossen, technisch abgeschlossen, beendet, geliefert, ausgeliefert, geschlossen, "
        "terminé, terminée, fait, clôturé, achevé, livré, terminado, terminada, completado, completada, finalizado, "
        "finalizada, hecho, cerrado, cerrada, entregado, concluído, concluída, completato, completata, chiuso, evaso, "
        "zakończone, gereed, voltooid, выполнен, выполнено, завершен, завершён, завершено, закрыт, готов, готово, "
        "已完成, 完成, 已完工"
    ),
    "cancelled": _normalised(
        "cancelled, canceled, cancel, deleted, void, voided, rejected, withdrawn, obsolete, scrapped, storniert, "
        "abgebrochen, gelöscht, annulé, annulée, cancelado, cancelada, anulado, anulada, annullato, annullata, "
        "anulowane, geannuleerd, отменен, отменён, отменено, аннулирован, 已取消, 取消"
    ),
    "open": _normalised(
        "open, new, created, released, planned, firm planned, firmed, scheduled, confirmed, approved, proposed, "
        "submitted, ready, to do, pending, queued, waiting, not started, started, in progress, progress, in process, "
        "work in progress, wip, running, active, in production, late, delayed, overdue, partially completed, "
        "material transferred, waiting for components, waiting for another wo, stock reserved, blocked, offen, neu, "
        "eröffnet, freigegeben, geplant, in arbeit, in bearbeitung, ouvert, en cours, planifié, confirmé, abierto, "
        "abierta, pendiente, en proceso, en curso, aberto, em andamento, aperto, in corso, новый, открыт, в работе, "
        "запланирован, 进行中, 未开始"
    ),
}
SAP_CODES: dict[Status, set[str]] = {
    "cancelled": {"DLFL", "DLT", "LÖVM", "LÖKZ"},
    "finished": {"TECO", "CLSD", "CNF", "DLV", "TABG", "ABGS", "RÜCK", "GLFT"},
    "open": {"CRTD", "REL", "PREL", "PCNF", "PDLV", "EROF", "FREI", "TFRE", "LIB", "TRÜC", "TGLI"},
}
"""An SAP system status lists several codes. The first status here that has one of those codes applies."""
YES = _normalised("yes, y, true, x, 1, ja, oui, sí, sim, да, 是, wahr")
NO = _normalised("no, n, false, 0, nein, non, não, нет, 否, falsch")


def classify_status(cell: object, header: str) -> Status:
    """Classify a cell of a status column. Under a header such as Done, a yes or a date means what the header says."""
    text = as_text(cell)[:200]
    if not text:
        return "open"
    of_header = _by_word(header)
    if of_header in ("finished", "cancelled") and (normalise(text) in YES | NO or text in ("✓", "✔")):
        return "open" if normalise(text) in NO else of_header
    if of_header in ("finished", "cancelled") and is_date(cell):
        return of_header
    codes = set(text.upper().split())
    by_code = (status for status, known in SAP_CODES.items() if not codes.isdisjoint(known))
    return _by_word(text) or _by_word(re.sub(r"^\d+\W+", "", text)) or next(by_code, "unknown")


def _by_word(text: str) -> Status | None:
    return next((status for status, words in WORDS.items() if normalise(text) in words), None)
