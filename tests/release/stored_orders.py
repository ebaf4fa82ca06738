"""The orders in a release's data folder. Many have labels that are named like later fields.

They are due early and have long waits, so a label that began to count as a field would change a profit or a finish.
"""

from dataclasses import dataclass

COMPANY = """
[planning]
effort = 0.1

[calendar]
start = 2027-03-15
timezone = "Europe/Berlin"

[calendar.hours]
mon-fri = "07:30-12:00, 12:30-16:30"

[factories.north]
machines = { saw = 1, lathe = 2, mill = 1 }

[factories.south]
speed = 1.3
machines = { saw = 1, lathe = 1, mill = 1 }
"""

WAIT_HOURS = 2000
# No release knows these names.
COMING_TEXT_LABELS = {
    "after": "waiting",
    "parent": "bare",
    "transfer_quantity": "3",
    "wait_days": "300",
    "skill": "welding",
    "attended_hours": "0.25",
    "tool": "fixture-1",
    "booked": "2027-09-01",
    "operator": "Ada",
}
COMING_TYPED_LABELS = COMING_TEXT_LABELS | {
    "after": ["waiting", "unplanned"],
    "transfer_quantity": 3,
    "wait_days": 300,
    "attended_hours": 0.25,
}
TEXT_LABELS = COMING_TEXT_LABELS | {
    "late_cost": "50",
    "wait_hours": str(WAIT_HOURS),
    "alternatives": "ask sales",
    "family": "pumps",
    "quantity": "12",
    "on_time": "yes",
    "promise_at": "week 12",
    "changeover": "1.5",
}
TYPED_LABELS = COMING_TYPED_LABELS | {
    "late_cost": 50,
    "wait_hours": WAIT_HOURS,
    "alternatives": [{"machine": "mill", "hours": 4}, {"machine": "lathe", "hours": 5.5}],
    "family": "valves",
    "quantity": 12,
    "on_time": True,
    "promise_at": "2027-03-18T12:00:00+01:00",
    "changeover": 1.5,
}
# In a CSV file, a label belongs to an operation only if it differs between the rows.
OTHER_TEXT_LABELS = {name: f"not {value}" for name, value in TEXT_LABELS.items()}


def plain(id, low, high, weight, **rest):
    return {"id": id, "min_hours": low, "max_hours": high, "weight": weight, "revenue": 900, "due": "2027-03-15"} | rest


def routed(id, factory, first_labels, second_labels, **rest):
    operations = [
        {"step": 10, "machine": "saw", "min_hours": 0.5, "max_hours": 1} | first_labels,
        {"step": 20, "machine": "lathe", "min_hours": 1, "max_hours": 2} | second_labels,
        {"step": 30, "machine": "mill", "hours": 1} | first_labels,
    ]
    return {"id": id, "weight": 8, "revenue": 1500, "factories": factory, "operations": operations} | rest


@dataclass(frozen=True)
class StoredBook:
    company: str
    retired: list
    planned: list
    unplanned: list
    changed: list
    """The orders for change_work.py, which needs release 5588601."""
    changed_by_csv: tuple = ()
    """The ids of the orders that the release itself takes for changed if they come again in a CSV file."""

    @property
    def held(self):
        return {order["id"]: order for order in [*self.planned, *self.unplanned, *self.changed]}

    @property
    def orders(self):
        return [*self.retired, *self.held.values()]

    def fits_csv(self, order):
        """Every label in a CSV file is text, so an order with a number for one has no CSV form."""
        records = [order, *order.get("operations", [])]
        is_text = all(isinstance(value, str) for record in records for value in labels_of(record).values())
        return is_text and order["id"] not in self.changed_by_csv


def stored_book(wait_hours, company=COMPANY, also_planned=(), changed=()):
    text = TEXT_LABELS | {"wait_hours": str(wait_hours)}
    typed = TYPED_LABELS | {"wait_hours": wait_hours}
    retired = [
        plain("retired", 1, 2, 5),
        plain("retired-text", 1, 2, 5, due="2027-03-16T11:00", **text),
        plain("retired-typed", 1, 2, 5, **typed),
        routed("retired-route", "north", text, OTHER_TEXT_LABELS),
    ]
    planned = [
        plain("done", 1, 2, 60, factories="north", **typed),
        plain("started", 2, 3, 50, factories="north", **text),
        plain("cancelled", 1, 3, 2),
        plain("waiting", 1, 3, 9, release="2027-03-18", **typed),
        plain("bare", 1.5, 3.5, 7, customer="Dairy"),
        plain("due-at-a-time", 1, 2.5, 3, due="2027-03-17T09:30"),
        plain("text", 2, 3, 4, **text),
        plain("typed", 1, 3.5, 6, **typed),
        plain("cost-in-words", 0.5, 3, 5, late_cost="see contract"),
        routed("route-done", "south", {}, {}),
        routed("route-running", "north", typed, {"late_cost": "see contract"}),
        routed("route-between-steps", "south", text, OTHER_TEXT_LABELS),
        routed("route-labelled", "north", {}, {}, due="2027-03-15", **typed),
        routed("route-unstarted", "south", {}, {}, customer="Paper mill"),
    ]
    return StoredBook(company, retired, [*planned, *also_planned], [plain("unplanned", 1, 2, 8)], list(changed))


def labels_of(record):
    """Of an order or an operation."""
    return {name: value for name, value in record.items() if name in TEXT_LABELS or name == "customer"}


def csv_rows(order):
    own = {name: value for name, value in order.items() if name != "operations"}
    return [own | operation for operation in order.get("operations", [{}])]
