"""Producers, planners and floors that send every kind of message, at random and often twice."""

import datetime as dt

from tests.support.invariants import fault_book

ORDERS = 6
PEOPLE = ["ann", "crew", "crew 1", "crew 2", "stranger"]


class Callers:
    def __init__(self, rng, factories, routed, staffed):
        self.rng = rng
        self.factories = factories
        self.staffed = staffed
        book = fault_book(ORDERS, rng.random(), routed)
        self.versions = {it.id: [it.model_dump(mode="json", exclude_defaults=True) | {"edition": 0}] for it in book}
        for (order,) in self.versions.values() if staffed else ():
            order |= {"tool": "jig"} if "operations" in order and rng.random() < 0.5 else {}
        self.holders = {}
        """As the plans that the floors have seen say, however old."""
        self.keyed = []
        self.busy = []

    def first_orders(self):
        return [("order", versions[0]) for versions in list(self.versions.values())[:-1]]

    def see(self, plan):
        self.holders |= {row.id: plan.factory for row in plan.rows} if plan else {}

    def retries(self):
        return [("command", command) for command in self.keyed[-3:]]

    def next_messages(self, now):
        return [self._message(now) for _ in range(self.rng.randint(1, 3))]

    def _message(self, now):
        rng = self.rng
        roll = rng.random()
        if roll < 0.06:
            return "order", self.versions[rng.choice(list(self.versions))][0]
        if roll < 0.16 and self.keyed:
            return "command", rng.choice(self.keyed)
        command = self._of_the_floor() if roll < 0.62 else self._of_a_planner(now)
        if rng.random() < 0.5:
            command["key"] = f"key {len(self.keyed)}"
            self.keyed.append(command)
        return "command", command

    def _of_the_floor(self):
        rng = self.rng
        kind = rng.choices(["start", "done", "pause", "progress", "undo"], [5, 3, 1, 1, 3])[0]
        id = rng.choice(self.busy[-3:] if self.busy and kind != "start" else list(self.versions))
        self.busy.append(id)
        command = {"type": kind, "id": id}
        if id in self.holders:
            command["factory"] = self.holders[id]
        if self.staffed and kind != "undo" and rng.random() < 0.6:
            command["operator"] = rng.choice(PEOPLE)
        if kind == "progress":
            command["remaining_hours"] = rng.choice([0.5, 4])
        if kind == "undo" and rng.random() < 0.3:
            command["report"] = rng.choice(["start", "done"])
        if kind == "done" and rng.random() < 0.5:
            command["actual_hours"] = rng.choice([0.5, 3.5, 35])
        return command

    def _of_a_planner(self, now):
        rng = self.rng
        id = rng.choice(list(self.versions))
        factory = rng.choice(self.factories)
        soon = dt.datetime.fromtimestamp(now + rng.choice([1, 3, 25]) * 3600, dt.UTC).isoformat()
        choices = [
            {"type": "pin", "id": id},
            {"type": "pin", "id": id, "at": soon},
            {"type": "unpin", "id": id},
            {"type": "move", "id": id, "factory": factory},
            {"type": "rebalance"},
            {"type": "set_policy", "policy": rng.choice(["efficient", "expected", "fifo"])},
            {"type": "downtime", "factory": factory, "until": soon},
            {"type": "downtime", "factory": factory, "clear": True},
            {"type": rng.choice(["factory_down", "factory_up", "factory_up"]), "factory": factory},
            {"type": rng.choice(["replan", "open_day"])},
            {"type": "cancel", "id": id, "force": rng.random() < 0.5},
            {"type": "confirm", "subject": rng.choice(["clock", "ledger"])},
        ]
        if self.staffed and rng.random() < 0.4:
            person = {"type": "absence", "operator": rng.choice(PEOPLE)}
            unit = {"type": "downtime", "machine": "x", "unit": rng.randint(1, 2)}
            later = dt.datetime.fromtimestamp(now + 30 * 3600, dt.UTC).isoformat()
            spans = [{"until": soon}, {"from": soon, "until": later}, {"until": later, "add": True}, {"clear": True}]
            span = rng.choice(spans) | rng.choice([{}, {}, {}, {"entry": rng.randint(1, 2)}])
            return rng.choice([person, unit]) | {"factory": self.factories[0]} | span
        return self._update(id) if rng.random() < 0.25 else rng.choice(choices)

    def _update(self, id):
        """A new version, or the late repeat of an old one. Each says when it was made."""
        versions = self.versions[id]
        if self.rng.random() < 0.6:
            versions.append(self._changed(versions[-1]))
        order = self.rng.choice([versions[-1], *versions[-3:]])
        return {"type": "update", "order": order, "as_of": f"2027-01-01T00:{order['edition']:02}:00Z"}

    def _changed(self, order):
        rng = self.rng
        order = {name: value for name, value in order.items() if not name.endswith("_hours")}
        order |= {"edition": order["edition"] + 1, "weight": rng.randint(1, 9)}
        order |= rng.choice([{"due": "2027-01-05"}, {"release": "2027-01-06"}, {"factories": ["b"]}, {}, {}, {}])
        if "operations" not in order:
            return order | {"hours": rng.randint(1, 9)}
        steps = {step["step"]: step for step in order["operations"]}
        number = rng.randint(1, 4)
        if len(steps) > 1 and rng.random() < 0.3:
            del steps[rng.choice(list(steps))]
        else:
            steps[number] = {"step": number, "machine": rng.choice(["x", "y", "x|z"]), "hours": rng.randint(1, 4)}
        return order | {"operations": list(steps.values())}
