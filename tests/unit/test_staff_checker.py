"""The checkers of people and tools accept a plan that was worked out on paper, and reject each way of spoiling it."""

import datetime as dt

import pytest

from tests.support.broken_rules import BrokenRule
from tests.support.checker import Case, check_floor, rows_of
from tests.support.exhaustive import best_value, value_of
from tests.support.staffed_minutes import check_nothing_waits

MONDAY = dt.date(2027, 3, 15)


def at(hour):
    return dt.datetime.combine(MONDAY, dt.time(hour), dt.UTC)


def stint(operator, start, finish, member=1):
    times = {"start_at": at(start).isoformat(), "finish_at": at(finish).isoformat()}
    return {"operator": operator, "member": member} | times


class Paper:
    """A is handed from one shift to the next. C waits for A's fixture, is set up, and runs alone for its last hour."""

    def __init__(self):
        self.factory = {
            "machines": {"lathe": 2, "mill": 1},
            "tools": {"fixture": 1},
            "operators": {
                "early": {"hours": {"mon-fri": "06:00-14:00"}},
                "late": {"count": 4, "hours": {"mon-fri": "14:00-22:00"}},
                "miller": {"skills": ["mill"], "hours": {"mon-fri": "08:00-22:00"}},
            },
        }
        self.steps = {
            "A": {"machine": "lathe", "hours": 12, "tool": "fixture"},
            "B": {"machine": "mill", "hours": 2, "family": "red"},
            "C": {"machine": "mill", "hours": 2, "family": "blue", "attended_hours": 1, "tool": "fixture"},
        }
        self.planned = {}
        self.plan("A", 6, 18, stint("early", 6, 14), stint("late", 14, 18))
        self.plan("B", 8, 10, stint("miller", 8, 10))
        self.plan("C", 19, 21, stint("miller", 18, 20), changeover=1)

    def plan(self, id, start, finish, *stints, changeover=0):
        self.planned[id] = {
            "machine": self.steps[id]["machine"],
            "tool": self.steps[id].get("tool"),
            "start_at": at(start).isoformat(),
            "finish_at": at(finish).isoformat(),
            "changeover": changeover,
            "operator": stints[0]["operator"] if stints else None,
            "attendance": stints,
        }

    def case(self):
        calendar = {"start": MONDAY, "timezone": "UTC", "hours": {"mon-fri": "06:00-22:00"}}
        book = [{"id": id, "weight": 1, "operations": [step]} for id, step in self.steps.items()]
        return Case({"calendar": calendar, "factories": {"a": self.factory}}, [("red", "blue", 1, "")], book)

    def check(self):
        case = self.case()
        rows = [{"id": id, "changeover": it["changeover"], "operations": [it]} for id, it in self.planned.items()]
        check_floor(case, [(order, row, "a") for order, row in rows_of(case, {"orders": rows})], "expected")
        check_nothing_waits(case, {"orders": rows}, "a")


def away(operator, since, until, **member):
    return [{"operator": operator, "from": at(since), "until": at(until), **member}]


def lathe_down(unit):
    return [{"machine": "lathe", "unit": unit, "from": at(9), "until": at(10)}]


def stand_still(paper):
    paper.plan("A", 6, 19, stint("early", 6, 9), stint("early", 10, 14), stint("late", 14, 19))
    paper.plan("C", 20, 22, stint("miller", 19, 21), changeover=1)


def keep_it_after_an_absence(paper):
    paper.factory["absences"] = away("early", 11, 12)
    paper.factory["operators"]["miller"]["skills"].append("lathe")
    paper.plan("A", 6, 18, stint("early", 6, 11), stint("miller", 11, 14), stint("late", 14, 18))


def do_other_work_during_downtime(paper):
    paper.factory["downtime"] = lathe_down(1)
    paper.steps["B"]["hours"] = 1
    paper.plan("B", 9, 10, stint("early", 9, 10))
    stand_still(paper)


def use_five_people(paper):
    paper.plan("A", 6, 18, stint("early", 6, 14), *(stint("late", 13 + it, 14 + it, it) for it in range(1, 5)))


SPOILT = [
    ("a person that the factory has", lambda it: it.plan("B", 8, 10, stint("miller", 8, 10, member=2))),
    ("a person with the skill", lambda it: it.steps["B"].update(skill="setter")),
    ("a person at work", lambda it: it.plan("B", 6, 8, stint("miller", 6, 8))),
    ("a person at work", lambda it: it.factory.update(absences=away("late", 15, 16, member=1))),
    ("a person at work", lambda it: it.factory["operators"]["miller"]["hours"].update({str(MONDAY): "09:00-22:00"})),
    ("attendance on an open unit", lambda it: it.factory.update(downtime=lathe_down(1))),
    ("no finish in closed hours", lambda it: it.factory.update(machine_hours={"mill": {str(MONDAY): "06:00-20:00"}})),
    ("one person at a time", lambda it: it.plan("A", 6, 18, stint("early", 6, 14), *[stint("late", 16, 18)] * 2)),
    ("at most four people", use_five_people),
    ("an attended changeover", lambda it: it.plan("C", 19, 21, stint("miller", 19, 20), changeover=1)),
    ("the attended hours", lambda it: it.plan("A", 6, 18, stint("early", 6, 14))),
    ("the attended hours", lambda it: it.plan("B", 8, 10)),
    ("the attended hours", lambda it: it.factory.update(attended={"mill": "none"})),
    ("an attended start", lambda it: it.plan("B", 6, 10, stint("miller", 8, 10))),
    ("the operator who begins", lambda it: it.planned["A"].update(operator="late")),
    ("no standstill while its person is at work", stand_still),
    ("a fixed order of the team", keep_it_after_an_absence),
    (
        "a fixed order of the team",
        lambda it: it.plan("A", 6, 18, stint("early", 6, 14), stint("late", 14, 16), stint("late", 16, 18, 2)),
    ),
    ("one operation at a time", lambda it: it.plan("B", 8, 10, stint("early", 8, 10))),
    ("no other work in between", do_other_work_during_downtime),
    ("the tool of the step", lambda it: it.planned["C"].update(tool=None)),
    ("no more copies than there are", lambda it: it.plan("C", 18, 20, stint("miller", 17, 19), changeover=1)),
    ("a changeover on a free unit", lambda it: it.plan("C", 19, 21, stint("early", 9, 10), changeover=1)),
    ("no wait without a reason", lambda it: it.plan("B", 9, 11, stint("miller", 9, 11))),
    ("no wait without a reason", lambda it: it.factory.update(tools={"fixture": 2})),
    ("no standstill without a reason", lambda it: it.plan("A", 6, 19, stint("early", 6, 14), stint("late", 15, 19))),
]


def test_the_plan_on_paper_passes_also_beside_stops_that_concern_others():
    paper = Paper()
    paper.check()
    paper.factory.update(downtime=lathe_down(2), absences=away("late", 15, 16, member=2))
    paper.check()


@pytest.mark.parametrize(("rule", "spoil"), SPOILT, ids=[rule for rule, _ in SPOILT])
def test_a_spoilt_plan_is_rejected(rule, spoil):
    paper = Paper()
    if rule == "no standstill without a reason":
        del paper.steps["C"], paper.planned["C"]
    spoil(paper)
    with pytest.raises(BrokenRule, match=rule):
        paper.check()


def test_exhaustive_search_finds_the_best_plan_on_paper():
    """C goes first and ends at 08:00. Then A takes the fixture, and the miller makes B."""
    paper = Paper()
    paper.factory["operators"]["late"]["count"] = 1
    case = paper.case()
    finishes = [round(at(hour).timestamp() / 60) for hour in (20, 10, 8)]
    assert best_value(case, "a") == value_of(case, "a", finishes)
