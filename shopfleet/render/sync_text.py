"""The differences between a system and an export, by kind, in the words that the terminal and the board share."""

from collections.abc import Sequence
from typing import NamedTuple

from shopfleet.remote.receipts import Receipt
from shopfleet.render.event_text import changes_text
from shopfleet.wording import counted
from shopfleet_shared.words import listed

KINDS = {
    "new": "New",
    "changed": "Changed",
    "finished": "Finished",
    "cancelled": "Cancelled",
    "gone": "Not in the file, but still open here",
    "in conflict": "In conflict",
    "refused": "Refused",
    "queued": "Queued, until a coordinator reads them",
}
"""Each kind has the word that follows its count, and its heading."""
KIND_OF_OUTCOME = {"assigned": "new", "waiting": "new", "updated": "changed", "rejected": "refused"}


class Difference(NamedTuple):
    id: str
    factory: str | None
    what: str


def differences_by_kind(receipts: Sequence[Receipt]) -> dict[str, list[Difference]]:
    """List the differences of each kind that has any. An order can be both changed and in conflict."""
    found: dict[str, list[Difference]] = {kind: [] for kind in KINDS}
    for receipt in receipts:
        kind = KIND_OF_OUTCOME.get(receipt.outcome, receipt.outcome)
        if kind in found and not _has_only_other_changes(receipt):
            found[kind].append(Difference(receipt.id, receipt.factory, _what(receipt)))
        if receipt.conflicts:
            found["in conflict"].append(Difference(receipt.id, receipt.factory, " ".join(receipt.conflicts)))
    return {kind: differences for kind, differences in found.items() if differences}


def tally(receipts: Sequence[Receipt]) -> str:
    """Count the orders by kind, as in "3 new, 1 finished, 40 unchanged"."""
    counts = {kind: len(differences) for kind, differences in differences_by_kind(receipts).items()}
    counts["unchanged"] = sum(it.outcome == "repeated" or _has_only_other_changes(it) for it in receipts)
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count) or "no orders"


def remarks(receipts: Sequence[Receipt]) -> list[str]:
    """Say what is only counted, and what was assumed."""
    found = [warning for receipt in receipts for warning in receipt.warnings]
    if others := [receipt.other_changes for receipt in receipts if receipt.other_changes]:
        found.append(
            f"Labels that do not bear on the plan differ in {counted(len(others), 'order')}, and are taken too."
        )
    if assumed := sum(receipt.assumed for receipt in receipts):
        found.append(
            f"For {counted(assumed, 'order')}, the file does not say when the work ended, so the latest likely time is "
            "assumed. Nothing is learnt from assumed hours."
        )
    return found


def _has_only_other_changes(receipt: Receipt) -> bool:
    return receipt.outcome == "updated" and not (receipt.changes or receipt.finished_steps)


def _what(receipt: Receipt) -> str:
    if receipt.outcome != "updated":
        is_closed_as_missing = receipt.missing and receipt.outcome != "gone"
        return "The file lacks it." if is_closed_as_missing else receipt.reason or ""
    steps = [str(step) for step in receipt.finished_steps]
    finished = [f"step{'s' if len(steps) > 1 else ''} {listed(steps)} finished"] if steps else []
    return "; ".join([*finished, *filter(None, [changes_text(receipt.changes)])])
