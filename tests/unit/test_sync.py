"""A sync brings the ledger in step with an export, and can be undone. Plans start on Monday 22 March, in Berlin."""

import datetime as dt

import pytest

from shopfleet import Order, read_orders
from shopfleet.reading.exported import Export
from shopfleet_coordinator.decisions.syncing import OUTDATED
from shopfleet_shared.domain.spelling import label_warnings
from shopfleet_shared.messages.commands import Cancel, Done, Pause, Progress, SetPin, Start, Undo, UndoImport, Update
from tests.support.syncing import SyncedWorks

ROUTE = "id,step,machine,hours,wait_hours,Status,Actual finish,Actual hours\n"
OPEN_ROUTE = ROUTE + "A,10,paint,2,48,Open,,\nA,20,pack,1,,Open,,\n"
PLAIN = "id,hours,Remaining hours\nK,10,{}\n"
STEP = "id,step,machine,hours,Remaining hours\nK,10,paint,10,{}\nK,20,pack,1,1\n"
PIECES = "id,Hours per piece,Qty,Open qty\nK,0.5,20,{}\n"


@pytest.fixture
def works():
    return SyncedWorks(auto_replan=False, effort=0.01)


@pytest.fixture
def sync(works, write):
    def sync_text(text, **options):
        return works.later(1).sync(write(text), **options)

    return sync_text


def finishes(works):
    works.times()
    return {row.id: row.finish_at[5:16] for row in works.plans["a"].rows}


def states(works):
    tickets = works.ledger.prefetched.closed | works.ledger.open
    return {id: ticket.state for id, ticket in tickets.items()}


@pytest.mark.parametrize("paused", [True, False], ids=["paused", "running"])
@pytest.mark.parametrize("way", ["update", "sync"])
@pytest.mark.parametrize(
    ("layout", "whole", "rest", "finish"),
    [(PLAIN, 10, 7, "03-23T13:00"), (STEP, 10, 7, "03-23T14:00"), (PIECES, 20, 8, "03-23T10:00")],
    ids=["plain", "route", "pieces"],
)
def test_hours_that_were_worked_are_not_taken_off_twice(works, sync, write, layout, whole, rest, finish, way, paused):
    sync(layout.format(whole))
    works.at("2027-03-22T08:00:05").send(Start(id="K", at=dt.datetime.fromisoformat("2027-03-22T08:00+01:00")))
    works.at("2027-03-22T14:00").send(*[Pause(id="K")] * paused)
    if way == "sync":
        works.sync(write(layout.format(rest)))
    else:
        works.send(Update(order=read_orders(write(layout.format(rest)))[0]))
    assert finishes(works) == {"K": finish}


def test_the_whole_estimate_is_learnt_from_after_an_export_has_said_what_remains(works, sync):
    sync(PLAIN.format(10))
    works.send(Start(id="K"))
    works.at("2027-03-22T14:00")
    sync(PLAIN.format(4))
    assert not works.at("2027-03-23T10:00").send(Done(id="K", actual_hours=10)).outside_bounds
    assert works.ledger.ticket("K").order.expected_hours == 10


def test_a_range_of_remaining_hours_stays_a_range(works, sync):
    sync(PLAIN.format(10))
    works.send(Start(id="K"))
    works.at("2027-03-22T14:00").send(Pause(id="K"))
    sync(PLAIN.format("3-5"))
    assert works.ledger.open["K"].unfinished[0].only.duration.bounds == pytest.approx((3, 4, 5))


def test_work_since_the_export_was_made_is_taken_off_what_it_says_remains(works, sync):
    sync(PLAIN.format(10))
    works.send(Start(id="K"))
    saved_at = works.at("2027-03-22T10:00").instant
    works.at("2027-03-22T13:00").send(Pause(id="K"))
    sync(PLAIN.format(9), saved_at=saved_at)
    assert works.ledger.open["K"].unfinished[0].only.duration.expected == pytest.approx(6)


def test_an_export_that_has_not_heard_from_the_floor_undoes_none_of_its_work(works, sync):
    sync(PLAIN.format(8))
    works.send(Start(id="K"))
    works.at("2027-03-22T14:00").send(Pause(id="K"))
    assert sync(PLAIN.format(8))["K"].outcome == "repeated"
    assert works.ledger.open["K"].unfinished[0].only.duration.expected == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(("floor_is_newer", "left"), [(True, 2), (False, 7)])
def test_the_newer_of_the_floor_and_the_export_says_what_remains(works, sync, floor_is_newer, left):
    sync(PLAIN.format(10))
    works.send(Start(id="K"))
    works.at("2027-03-22T12:00").send(Pause(id="K"))
    reported = works.at("2027-03-22T13:00").instant
    works.send(Progress(id="K", remaining_hours=2))
    receipt = sync(PLAIN.format(7), saved_at=reported + (-60 if floor_is_newer else 1))["K"]
    assert works.ledger.open["K"].unfinished[0].only.duration.expected == pytest.approx(left)
    assert bool(receipt.conflicts) == floor_is_newer


def test_a_finish_is_booked_at_the_files_time_and_its_wait_counts_from_there(works, sync):
    sync(OPEN_ROUTE)
    works.at("2027-03-23T07:00")
    receipt = sync(ROUTE + "A,10,paint,2,48,Done,2027-03-22 11:00,2.5\nA,20,pack,1,,Open,,\n")["A"]
    assert (receipt.finished_steps, receipt.assumed) == ((10,), False)
    (done,) = (event for event in works.events if event.type == "operation_done")
    assert (done.finish_at, done.actual_hours, done.measured) == ("2027-03-22T11:00:00+01:00", 2.5, True)
    assert works.ledger.state.factories["a"].evidence
    assert finishes(works) == {"A": "03-24T12:00"}


@pytest.mark.parametrize(
    "export",
    [
        ROUTE + "A,10,paint,2,48,Done,,\nA,20,pack,1,,Open,,\n",
        ROUTE + "A,20,pack,1,,Open,,\n",
        "id,machine,hours\nA,pack,1",
    ],
    ids=["listed as done", "only open steps", "no step numbers"],
)
def test_a_finish_with_no_time_is_assumed_and_not_learnt_from(works, sync, export):
    sync(OPEN_ROUTE)
    works.at("2027-03-22T10:59:59")
    assert sync(export)["A"].assumed
    assert [event.measured for event in works.events if event.type == "operation_done"] == [False]
    assert not works.ledger.state.factories["a"].evidence
    assert finishes(works) == {"A": "03-24T12:00"}


def test_a_new_order_waits_after_its_finished_step_even_when_later_exports_drop_that_step(works, sync):
    sync(ROUTE + "A,10,paint,2,48,Done,2027-03-21 11:00,\nA,20,pack,1,,Open,,\n")
    assert finishes(works) == {"A": "03-23T12:00"}
    sync(ROUTE + "A,20,pack,2,,Open,,\n")
    assert finishes(works) == {"A": "03-23T13:00"}


def test_outside_work_holds_up_the_next_step_until_it_is_finished(works, sync):
    rows = "A,10,saw,1,,Done,2027-03-21 11:00,\nA,20,vendor,0,48,{}\nA,30,pack,1,,Open,,\n"
    sync(ROUTE + rows.format("Open,,"))
    assert finishes(works) == {"A": "03-23T12:00"}
    sync(ROUTE + rows.format("Done,2027-03-22 07:00,"))
    assert finishes(works) == {"A": "03-22T09:00"}


def test_a_step_that_is_added_after_a_finished_one_keeps_the_order_open(works, sync):
    sync(ROUTE + "A,10,paint,2,,Open,,\n")
    sync(ROUTE + "A,10,paint,2,,Done,,\nA,20,pack,1,,Open,,\n")
    assert [step.step for step in works.ledger.open["A"].unfinished] == [20]


def test_a_cancelled_step_leaves_the_route_and_is_not_booked_as_made(works, sync):
    sync(OPEN_ROUTE)
    assert sync(ROUTE + "A,10,paint,2,48,Cancelled,,\nA,20,pack,1,,Open,,\n")["A"].finished_steps == ()
    assert finishes(works) == {"A": "03-22T09:00"}


def test_a_finish_in_the_future_is_not_believed(works, sync):
    sync("id,hours,Status,Actual finish\nA,1,Open,\n")
    receipt = sync("id,hours,Status,Actual finish\nA,1,Done,2028-03-22 11:00\n")["A"]
    assert "lies in the future" in receipt.conflicts[0]
    assert works.ledger.ticket("A").last_finish == works.instant


def test_an_order_that_waits_for_its_release_can_be_finished_and_waits_again_after_an_undo(works, sync):
    sync("id,hours,release,Status\nA,1,2027-04-05,Open\n")
    assert sync("id,hours,release,Status\nA,1,2027-04-05,Done\n")["A"].outcome == "finished"
    assert works.ledger.ticket("A").settlement.cost == 0
    works.send(UndoImport())
    assert states(works) == {"A": "waiting"}


def test_fields_with_no_column_stay_and_blank_cells_clear(works, sync):
    steps = [{"step": 10, "machine": "paint|dip", "hours": "2|3", "wait_hours": 5, "colour": "red"}]
    steps.append({"step": 20, "machine": "pack", "hours": 1})
    fields = {"weight": 9, "late_cost": 50, "factories": "a", "revenue": 700, "customer": "Dairy"}
    works.send(Order(id="A", due="2027-03-30", operations=steps, **fields))
    receipt = sync("id,step,machine,hours,due\nA,10,paint|dip,4|3,\nA,20,pack,1,\n")["A"]
    assert [(change.field, change.step) for change in receipt.changes] == [("due", None), ("hours", 10)]
    order = works.ledger.open["A"].order
    assert (order.weight, order.late_price, order.factories, order.revenue, order.due) == (9, 50, ("a",), 700, None)
    assert (order.labels["customer"], order.operations[0].wait, order.operations[0].labels["colour"]) == (
        "Dairy",
        5,
        "red",
    )


def test_a_list_of_orders_with_no_hours_changes_dates_and_closes_orders(works, sync):
    sync(OPEN_ROUTE + "B,10,saw,1,,Open,,\n")
    receipts = sync("id,due,Status\nA,2027-03-26,Open\nB,2027-03-26,Done\n")
    assert [receipts[id].outcome for id in "AB"] == ["updated", "finished"]
    assert (works.ledger.open["A"].order.due, works.ledger.open["A"].order.expected_hours) == (dt.date(2027, 3, 26), 3)


def test_labels_that_do_not_bear_on_the_plan_are_taken_and_only_counted(works, sync):
    sync("id,hours,Customer\nA,1,Dairy\n")
    receipt = sync("id,hours,Customer\nA,1,Dairy Ltd\n")["A"]
    assert (receipt.changes, receipt.other_changes) == ((), 1)
    assert works.ledger.open["A"].order.labels == {"Customer": "Dairy Ltd"}


def test_a_change_that_was_made_here_after_the_export_stays(works, sync):
    sync("id,hours,due\nA,1,2027-03-24\n")
    saved_at = works.at("2027-03-22T09:00").instant
    works.at("2027-03-22T10:00").send(Update(order=Order(id="A", hours=1, due="2027-03-30")))
    assert sync("id,hours,due\nA,2,2027-03-24\n", saved_at=saved_at)["A"].conflicts
    assert (works.ledger.open["A"].order.max_hours, works.ledger.open["A"].order.due) == (2, dt.date(2027, 3, 30))
    assert [change.field for change in sync("id,hours,due\nA,2,2027-03-24\n")["A"].changes] == ["due"]


def test_yesterdays_export_does_not_undo_todays(works, sync):
    yesterday = "id,hours,Status\nA,1,Open\nB,1,Open\n"
    sync(yesterday)
    saved_at = works.instant
    works.at("2027-03-23T07:00")
    sync("id,hours,Status\nA,5,Open\nB,1,Done\n")
    receipts = sync(yesterday, saved_at=saved_at)
    assert [receipts[id].outcome for id in "AB"] == ["conflict", "conflict"]
    assert receipts["A"].conflicts == (OUTDATED,)
    assert sync(yesterday, saved_at=saved_at, force=True)["A"].outcome == "updated"
    assert states(works)["B"] == "done"


def test_what_the_floor_has_reported_since_the_export_counts(works, sync):
    sync("id,hours\nA,1\nB,1\nC,1\n")
    works.send(Done(id="B"))
    saved_at = works.at("2027-03-22T09:00").instant
    works.at("2027-03-22T10:00").send(Done(id="C"), Undo(id="B"), Start(id="A"))
    receipts = sync("id,hours,Status\nA,1,Cancelled\nB,1,Done\nC,1,Open\n", saved_at=saved_at)
    assert {receipt.outcome for receipt in receipts.values()} == {"conflict"}
    assert states(works) == {"A": "started", "B": "assigned", "C": "done"}


def test_a_conflict_in_one_part_of_an_order_leaves_the_rest_to_be_taken(works, sync):
    sync("id,step,machine,hours,due\nA,10,saw,1,2027-03-24\nA,20,mill,1,\nB,10,mill,1,\n")
    works.send(Start(id="A"), SetPin(id="B"))
    receipts = sync("id,step,machine,hours,due\nA,10,laser,1,2027-03-26\nA,20,mill,1,\nB,10,lathe,1,\n")
    assert ([change.field for change in receipts["A"].changes], receipts["B"].outcome) == (["due"], "conflict")
    assert "has started on saw" in receipts["A"].conflicts[0]
    assert "pinned" in receipts["B"].conflicts[0]


@pytest.mark.parametrize(("missing", "state"), [("keep", "assigned"), ("done", "done"), ("cancel", "cancelled")])
def test_missing_spares_orders_that_are_filtered_out_or_came_in_after_the_export(works, sync, missing, state):
    sync("id,hours\nGONE,1\nHERE,1\nHELD,1\n")
    saved_at = works.at("2027-03-22T09:00").instant
    works.at("2027-03-22T10:00").send(Order(id="RUSH", hours=1))
    export = "id,hours,Line\nHERE,1,1\nHELD,1,2\n"
    receipts = sync(export, reading={"skip": {"Line": ["2"]}}, saved_at=saved_at, missing=missing)
    assert [id for id, receipt in receipts.items() if receipt.missing] == ["GONE", "HELD", "RUSH"]
    assert states(works) == {"GONE": state, "HERE": "assigned", "HELD": "assigned", "RUSH": "assigned"}


BEFORE = "id,step,machine,hours,Remaining hours,due,Status\n" + "".join(
    f"{id},10,{id},4,4,2027-03-25,Open\n{id},20,pack,1,1,2027-03-25,Open\n"
    for id in ("DUE", "END", "OFF", "RUN", "STEP")
)
WRONG = """id,step,machine,hours,Remaining hours,due,Status
DUE,10,DUE,9,9,2027-04-25,Open
END,10,END,4,0,2027-03-25,Done
END,20,pack,1,0,2027-03-25,Done
OFF,10,OFF,4,4,2027-03-25,Cancelled
RUN,10,RUN,4,1,2027-03-25,Open
RUN,20,pack,1,1,2027-03-25,Open
STEP,10,STEP,4,0,2027-03-25,Done
STEP,20,pack,1,1,2027-03-25,Open
NEW,10,saw,2,2,2027-03-25,Open
"""


def test_an_undone_import_leaves_the_orders_as_they_were_and_can_be_made_again(works, sync):
    def ledger():
        factory = works.ledger.state.factories["a"]
        tickets = {id: (it.order, it.logs, it.state, it.fingerprint) for id, it in works.ledger.open.items()}
        return tickets, factory.done, round(factory.realised_cost, 6), factory.free

    sync(BEFORE)
    works.send(Start(id="RUN"))
    before = ledger()
    outcomes = {id: receipt.outcome for id, receipt in sync(WRONG).items()}
    event = works.send(UndoImport())
    assert (event.restored, event.withdrawn, event.kept) == (("DUE", "END", "OFF", "RUN", "STEP"), ("NEW",), {})
    assert ledger() == before
    assert {id: receipt.outcome for id, receipt in sync(WRONG, saved_at=works.instant - 1).items()} == outcomes
    assert works.ledger.state.cancelled == 1


def test_an_undo_leaves_what_has_happened_since(works, sync):
    sync(BEFORE)
    sync(WRONG)
    changed = works.ledger.open["DUE"].order.model_copy(update={"due": dt.date(2027, 5, 3)})
    works.later(60).send(Start(id="NEW"), Start(id="STEP"), Update(order=changed), Cancel(id="RUN"))
    assert works.send(UndoImport()).kept.keys() == {"NEW", "STEP", "DUE", "RUN"}
    wanted = {"DUE": "assigned", "END": "assigned", "OFF": "assigned", "RUN": "cancelled"}
    assert states(works) == wanted | {"NEW": "started", "STEP": "started"}
    order = works.ledger.open["DUE"].order
    assert (order.due, order.expected_hours) == (dt.date(2027, 5, 3), 5)


def test_imports_are_undone_last_first_and_one_that_changed_nothing_does_not_count(works, sync):
    for hours in (1, 2, 3, 3):
        sync(f"id,hours\nA,{hours}\n")
    for hours in (2, 1):
        works.send(UndoImport())
        assert works.ledger.open["A"].order.max_hours == hours
    assert works.send(UndoImport()).withdrawn == ("A",)
    assert works.send(UndoImport()).reason == "There is no import to undo."


def test_a_programs_orders_say_what_is_finished_by_their_labels():
    steps = [{"machine": "saw", "hours": 1, "wait_hours": 3, "status": "done", "actual_finish": "2027-03-22T09:00"}]
    steps.append({"machine": "mill|lathe", "hours": "4|8", "remaining_hours": 1})
    given = [Order(id="A", operations=steps), Order(id="B", hours=4, status="cancelled")]
    export = Export.of_orders([*given, Order(id="C", min_hours=2, max_hours=6, remaining_hours=1)])
    assert [(it.id, it.state) for it in export.closed] == [("B", "cancelled")]
    routed, plain = export.orders
    assert [(step.step, step.wait_hours) for step in routed.finished_steps] == [(1, 3)]
    assert [mode.duration.expected for step in routed.route for mode in step.modes] == [1, 2]
    assert plain.duration.bounds == (0.5, 1, 1.5)


def test_work_with_no_finish_time_ended_by_the_last_closing_and_so_kept_its_date(works, sync):
    sync("id,hours,due,Status\nA,3,2027-03-22,Open\n")
    works.at("2027-03-23T07:00")
    sync("id,hours,due,Status\nA,3,2027-03-22,Done\n")
    started, done = (event for event in works.events if event.type in ("order_started", "order_done"))
    assert (started.start_at[:16], done.finish_at[:16], done.due_status) == (
        "2027-03-22T13:00",
        "2027-03-22T16:00",
        "safe",
    )


@pytest.mark.parametrize(
    ("export", "hours", "measured"),
    [
        ("id,machine,hours,Actual hours,Actual finish\nA,saw,1,7,{0}09:00\nA,pack,1,3,{0}12:00", 3, True),
        ("id,step,machine,hours,Actual hours,Actual finish\nA,1,vendor,1,7,{0}12:00", 7, False),
        ("id,Actual hours,Actual finish\nA,7,{0}12:00", 1, False),
    ],
    ids=["more steps than were known", "another machine", "no steps"],
)
def test_a_done_order_gets_only_the_hours_of_its_own_steps(works, sync, export, hours, measured):
    sync("id,machine,hours\nA,pack,1\n")
    works.at("2027-03-23T07:00")
    sync(export.format("2027-03-22 "))
    (done,) = (event for event in works.events if event.type == "order_done")
    assert (done.finish_at[:16], done.actual_hours, done.measured) == ("2027-03-22T12:00", hours, measured)


def test_an_edit_of_the_stored_order_does_not_bring_back_the_hours_that_it_came_in_with(works, sync):
    sync(PLAIN.format(8))
    works.send(Start(id="K"), Pause(id="K"))
    sync(PLAIN.format(3))
    works.later(1).send(Update(order=works.ledger.open["K"].order.model_copy(update={"weight": 5.0})))
    assert works.ledger.open["K"].unfinished[0].only.duration.expected == pytest.approx(3)


def test_a_withdrawn_order_that_is_submitted_again_has_nothing_to_undo(works, sync):
    sync("id,hours\nA,1\n")
    works.send(UndoImport(), Order(id="A", hours=2))
    assert works.send(Undo(id="A")).type == "message_rejected"
    assert (states(works), works.ledger.state.cancelled) == ({"A": "assigned"}, 0)


THREE_STEPS = "id,step,machine,hours,Status\nA,10,saw,1,{}\nA,20,mill,1,{}\nA,30,pack,1,{}\n"


def open_steps(works):
    return [step.step for step in works.ledger.open["A"].unfinished]


@pytest.mark.parametrize(
    "export", ["id,step,machine,hours,Status\nA,10,saw,1,Done", "id,machine,hours,Status\nA,saw,1,Done"]
)
def test_a_file_that_confirms_one_step_does_not_finish_the_steps_after_it(works, sync, export):
    sync(THREE_STEPS.format("Open", "Open", "Open"))
    receipt = sync(export)["A"]
    assert (receipt.finished_steps, open_steps(works)) == ((10,), [20, 30])
    assert "no row for its last steps (20 and 30)" in receipt.conflicts[0]


@pytest.mark.parametrize("statuses", [("Held", "Open", "Open"), ("Open", "Held", "Held")])
def test_a_step_whose_row_is_filtered_out_stays_as_it_is(works, sync, statuses):
    sync(THREE_STEPS.format("Open", "Open", "Open"))
    assert sync(THREE_STEPS.format(*statuses), reading={"skip": {"Status": ["Held"]}})["A"].conflicts
    assert open_steps(works) == [10, 20, 30]


def test_a_cancelled_order_gets_the_steps_that_were_made(works, sync):
    sync(THREE_STEPS.format("Open", "Open", "Open"))
    receipt = sync(THREE_STEPS.format("Done", "Cancelled", "Cancelled"))["A"]
    assert (receipt.outcome, receipt.finished_steps) == ("cancelled", (10,))


def test_the_very_first_export_does_not_close_what_came_in_after_it(works, sync):
    saved_at = works.instant - 600
    sync("id,hours\nA,1\nB,1\n", saved_at=saved_at)
    works.later(600).send(Order(id="RUSH", hours=1))
    sync("id,hours\nA,1\n", saved_at=saved_at, missing="cancel")
    assert states(works) == {"A": "assigned", "B": "cancelled", "RUSH": "assigned"}


def test_a_finish_that_would_move_a_running_wait_is_a_conflict(works, sync):
    sync(OPEN_ROUTE)
    works.at("2027-03-22T10:00").send(Done(id="A", step=10))
    works.at("2027-03-23T07:00")
    export = ROUTE + "A,10,paint,2,48,Done,2027-03-22 15:00,\nA,20,pack,1,,Open,,\n"
    assert "its wait counts from the finish that was booked here" in sync(export)["A"].conflicts[0]
    works.send(Undo(id="A"))
    assert not sync(export, force=True)["A"].conflicts
    assert finishes(works) == {"A": "03-24T16:00"}


def test_a_new_quantity_with_no_hours_is_a_conflict(works, sync):
    sync("id,hours,quantity\nA,1,10\n")
    assert "its hours stay" in sync("id,quantity\nA,30\n")["A"].conflicts[0]


def test_a_label_that_only_moves_to_the_steps_is_no_change(works, sync):
    sync(THREE_STEPS.format("Open", "Open", "Open"))
    sync(THREE_STEPS.format("Started", "Open", "Open"))
    (changed,) = (event for event in works.events if event.type == "order_changed")
    assert [(change.field, change.step, change.after) for change in changed.changes] == [("Status", 10, "Started")]


def test_progress_that_a_program_states_is_never_passed_over_in_silence():
    orders = [Order(id="A", hours=4, status="cancelled"), Order(id="B", hours=4, remaining_hours=1)]
    assert ["only in a sync" in warning for warning in label_warnings(orders)] == [True, True]
    assert Export.of_orders([Order(id="C", hours=4, status="finsihed")]).warnings.keys() == {"C"}
