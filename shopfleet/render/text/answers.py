"""The coordinator's answers to submissions and commands, and an order's history, as text for the terminal."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from shopfleet.queries.history import HistoryRecord
from shopfleet.remote.receipts import Receipt
from shopfleet.render import sync_text
from shopfleet.render.event_text import changes_text, describe_event
from shopfleet.render.text.plans import MOST_ROWS
from shopfleet.render.text.terminal import say, table, warn
from shopfleet.wording import Money, amount, counted, moment
from shopfleet_shared.messages import events

NOTEWORTHY_FIRST = ("rejected", "ignored", "updated")


def show_receipts(receipts: Sequence[Receipt], show_all: bool) -> None:
    def cells(receipt: Receipt) -> list[str]:
        second = receipt.runner_up
        cost = "" if receipt.added_cost is None else amount(receipt.added_cost)
        runner_up = f"{second.factory}, {amount(second.added_cost)}" if second else ""
        changes = changes_text(receipt.changes)
        return [receipt.id, receipt.outcome, receipt.factory or "", cost, runner_up, changes, receipt.reason or ""]

    ranks = {outcome: rank for rank, outcome in enumerate(NOTEWORTHY_FIRST)} | {"repeated": len(NOTEWORTHY_FIRST) + 1}
    table(
        ["Order", "Outcome", "Factory", ">Added cost", "Runner-up", "Changes", "Why"],
        sorted(receipts, key=lambda receipt: ranks.get(receipt.outcome, len(NOTEWORTHY_FIRST))),
        cells,
        None if show_all else MOST_ROWS,
    )
    outcomes = Counter(receipt.outcome for receipt in receipts)
    say(f"{counted(len(receipts), 'order')}: {', '.join(f'{count:,} {name}' for name, count in outcomes.items())}.")
    if outcomes["queued"]:
        say("Queued orders are safe in Redis, and are assigned when a coordinator reads them.")


def show_differences(receipts: Sequence[Receipt], write: Callable[[str], None] = say) -> None:
    """Name every order that differs from an export. Orders of which the same is to be said share a line."""
    for kind, differences in sync_text.differences_by_kind(receipts).items():
        write(f"{sync_text.KINDS[kind]} ({len(differences):,})")
        alike = defaultdict(list)
        for id, factory, what in differences:
            alike[what or (f"at {factory}" if kind == "new" and factory else "")].append(id)
        for what, ids in alike.items():
            write(f"  {', '.join(ids)}{': ' if what else ''}{what}")
        write("")
    write(f"{sync_text.tally(receipts).capitalize()}.")
    for remark in sync_text.remarks(receipts):
        write(remark)


def show_answer(event: events.Event) -> None:
    say(describe_event(event))
    if isinstance(event, events.OrderStarted):
        if event.early:
            warn("The wait after the step before it has not passed.")
        if event.interrupts:
            warn(f"{event.interrupts} was running on the machine, and is now paused. If it is done, report that.")
        elif event.overlaps:
            warn("The machine has other work that is not reported done.")
    elif isinstance(event, events.DayOpened):
        say("`shopfleet schedule` shows the plans.")
    elif isinstance(event, events.OrderDone):
        money = Money(event.profit + event.cost > 1e-9)
        say(f"Realised {money.name}: {money(event.profit)}.")
        if event.due_status == "late":
            say("It missed its due date.")
    elif isinstance(event, events.DowntimeChanged) and event.machine and event.until_at and not event.orders:
        warn(f"No order at {event.factory} needs {event.machine}. Check its spelling.")


def show_history(records: Sequence[HistoryRecord]) -> None:
    def cells(record: HistoryRecord) -> list[str]:
        return [moment(record.at), describe_event(record.event), record.by or "", "undone" if record.undone else ""]

    table(["Came in", "What", "By", "Since"], records, cells, None)
    if not records:
        say("Nothing has been reported or changed.")
