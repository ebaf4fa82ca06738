"""Orders with the fields that release 5588601 added: late costs, waits and both forms of alternatives."""

from tests.release.stored_orders import COMING_TEXT_LABELS, COMING_TYPED_LABELS, plain


def route(id, factory, *operations, **rest):
    steps = [{"step": 10 * number} | operation for number, operation in enumerate(operations, 1)]
    return {"id": id, "weight": 6, "revenue": 1200, "factories": factory, "operations": steps} | rest


SAW = {"machine": "saw", "min_hours": 0.5, "max_hours": 1}
SIDE_BY_SIDE = {"machine": "lathe|mill", "min_hours": "2.5|1", "max_hours": "3|1.5"}
LISTED = {"alternatives": [{"machine": "mill", "hours": 2.5}, {"machine": "lathe", "min_hours": 1, "max_hours": 1.75}]}

# The reader drops a step of no hours, and adds its wait to the step before, so no label holds the sum.
# The reader also marks a cell that holds words as a mere label, and that mark is part of the order's fingerprint.
ORDER_FILE = """id,step,machine,hours,wait_hours,due,late_cost,factories,skill,after
file-outside-work,10,saw,0.5,,2027-03-15,60,north,,
file-outside-work,20,plating,0,5,,,,,
file-outside-work,30,mill|lathe,1|2,1.5,,,,,
file-outside-work,40,plating,0,20,,,,,
file-outside-work,50,saw,0.25,,,,,,
file-in-words,10,saw,0.5,overnight,2027-03-15,see contract,north,sawing,waiting
file-in-words,20,lathe,1,0,,,,turning,waiting
file-in-words,30,mill,1,2,,,,,waiting
"""
FILE_IDS = {"file-outside-work", "file-in-words"}


def one_of_each(prefix, factory):
    """Returns orders whose plan changes if a field is lost, or if a label begins to count."""
    return [
        plain(f"{prefix}-priced", 1, 2, 3, factories=factory, due="2027-03-15T08:00", late_cost=400),
        plain(f"{prefix}-priced-in-text", 1, 3, 2, factories=factory, due="2027-03-15T08:30", late_cost="250.5"),
        plain(f"{prefix}-unpriced", 1, 2, 4, factories=factory, due="2027-03-15T08:00", late_cost="see contract"),
        route(f"{prefix}-side-by-side", factory, SAW | {"wait_hours": 3}, SIDE_BY_SIDE, due="2027-03-15", late_cost=70),
        route(f"{prefix}-listed", factory, LISTED | {"wait_hours": "1.5"}, SAW | {"wait_hours": "ask"}, SAW),
    ]


def small_book(prefix):
    """Returns a plain order, a routed order and an order that any factory can make."""
    return [
        plain(f"{prefix}-line", 2, 4, 9, factories="north", late_cost=120, customer="Dairy"),
        route(f"{prefix}-route", "north", SAW | {"wait_hours": 1}, SIDE_BY_SIDE, LISTED, due="2027-03-16"),
        plain(f"{prefix}-spare", 1, 1.5, 2, due="2027-03-19"),
    ]


CHANGED = [
    *one_of_each("stored", "north"),
    plain("corrected", 2, 3, 7, factories="south", due="2027-03-15T09:00", late_cost=300),
    plain("interrupted", 2, 3, 5, factories="south"),
    plain("paused", 1, 2, 6, factories="south", **COMING_TYPED_LABELS),
    plain("updated", 1, 2, 12, late_cost=30, **COMING_TEXT_LABELS),
    plain("cancelled-by-mistake", 1, 2, 4, late_cost=20),
    plain("pinned", 2, 3, 1, factories="north"),
    plain("moved", 1, 2, 3, factories="north|south"),
    plain("moved-early", 1, 2, 3, release="2027-03-17T10:00", due="2027-03-19"),
    route("curing", "south", SAW | {"wait_hours": 20} | COMING_TYPED_LABELS, LISTED),
    route("on-an-alternative", "north", SIDE_BY_SIDE | COMING_TEXT_LABELS, SAW),
    route("pinned-at", "north", LISTED, SAW),
]
