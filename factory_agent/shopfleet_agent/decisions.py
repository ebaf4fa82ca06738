"""What an agent decides: functions of its backlog and its inbox alone, with no I/O and no clock."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from shopfleet_agent.plan_changes import changes_between, is_outdated
from shopfleet_agent.planning import advice_on, plan_problem
from shopfleet_agent.planning.dispatching import plan_after_failure
from shopfleet_agent.planning.planner import WarmStarts
from shopfleet_shared.domain.calendar import Calendar
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.messages.events import BacklogUpdated, DayPlanned, Event, PlanChanged, PlanFailed
from shopfleet_shared.messages.instructions import Instruction, PlanDay, UpdateBacklog
from shopfleet_shared.scheduling.jobs import Job
from shopfleet_shared.scheduling.plan import Plan, PlanChanges, Profit
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.publishing import plan_contents, profit_of


@dataclass
class Backlog:
    factory: str
    position: int = 0
    """The number of the last instruction that has taken effect."""
    tickets: dict[str, Ticket] = field(default_factory=dict)
    """The orders that the factory holds."""
    warm_starts: WarmStarts = field(default_factory=WarmStarts)
    jobs: dict[str, Job] = field(default_factory=dict)
    """The unstarted jobs are kept from plan to plan, which saves time in a long backlog."""
    settings: tuple[Factory, Calendar, Planning] | None = None
    """The settings under which `jobs` were made."""
    plan: Plan | None = None
    """The plan that was published last."""
    upcoming: dict[str, Ticket] = field(default_factory=dict)
    """The orders that wait for their release, and are likely to come to the factory."""

    def put(self, ticket: Ticket) -> None:
        self.drop(ticket.order.id)
        (self.upcoming if ticket.is_upcoming else self.tickets)[ticket.order.id] = ticket

    def drop(self, id: str) -> None:
        for known in (self.tickets, self.upcoming, self.jobs):
            known.pop(id, None)


@dataclass
class Reply:
    changed: dict[str, Ticket | None] = field(default_factory=dict)
    """The tickets that have changed, with None for an order that has left the backlog."""
    plan: Plan | None = None
    is_replan: bool = False
    """Whether a live factory has had a plan for that day before."""
    estimates: dict[str, Profit] = field(default_factory=dict)
    """The estimated profit of each order in the plan."""
    warm_starts: WarmStarts | None = None
    """The new warm starts, if they have changed."""
    events: list[Event] = field(default_factory=list)
    failure: Exception | None = None
    """What the planner raised, if it failed on the last plan that was asked for."""


def work(backlog: Backlog, inbox: Sequence[Instruction], fence: int = 0) -> Reply:
    """Apply the instructions past the backlog's position, and answer them.

    Outside a replay, only the last request for a plan is solved, and not even that one if it lies behind the `fence`:
    orders have been taken away since, and a newer request is on its way.
    """
    reply = Reply()
    fresh = [instruction for instruction in inbox if instruction.number > backlog.position]
    last_request = max((it.number for it in fresh if isinstance(it, PlanDay) and it.number > fence), default=None)
    overtaken: list[str] = []
    backlog_changed = False
    must_plan = any(isinstance(it, PlanDay) and not it.only_if_outdated for it in fresh)
    for instruction in fresh:
        backlog.position = instruction.number
        if isinstance(instruction, UpdateBacklog):
            for id in instruction.drop:
                backlog_changed |= id not in backlog.upcoming
                backlog.drop(id)
                reply.changed[id] = None
            for ticket in instruction.put:
                backlog_changed |= not ticket.is_upcoming or ticket.order.id in backlog.tickets
                backlog.put(ticket)
                reply.changed[ticket.order.id] = ticket
        elif instruction.number == last_request or instruction.listed is not None:
            _answer(backlog, instruction, must_plan, reply, tuple(overtaken))
        elif instruction.request:
            overtaken.append(instruction.request)
    if backlog_changed:
        reply.events.append(BacklogUpdated(factory=backlog.factory, backlog=len(backlog.tickets)))
    return reply


def _answer(backlog: Backlog, day: PlanDay, must_plan: bool, reply: Reply, overtaken: tuple[str, ...]) -> None:
    """A plan that fails must neither hold up the inbox, nor leave the floor without a plan."""
    name = backlog.factory
    plan: Plan | None
    try:
        if not must_plan and backlog.plan and not is_outdated(backlog.plan, _problem(backlog, day), day.planning):
            return
        plan = _plan(backlog, day, reply)
    except Exception as error:
        reply.failure = error
        plan = None
        with suppress(Exception):  # the first failure is the one to report
            plan = _plan(backlog, day, reply, failure=repr(error))
        failed = PlanFailed(factory=name, day=day.day, reason=repr(error), fell_back=bool(plan), request=day.request)
        reply.events.append(failed)
    if plan is None:
        return

    reply.is_replan = day.live and backlog.plan is not None and backlog.plan.day == plan.day
    reply.plan = backlog.plan = plan
    reply.events.append(DayPlanned(factory=name, plan=plan, request=day.request, also_answers=overtaken))
    if (changes := plan.changes) and changes != PlanChanges():
        reply.events.append(
            PlanChanged(
                factory=name, added=len(changes.added), moved=len(changes.moved), became_late=changes.became_late
            )
        )


def _problem(backlog: Backlog, day: PlanDay) -> Problem:
    settings = (day.factory, day.calendar, day.planning)
    if settings != backlog.settings:
        backlog.settings = settings
        backlog.jobs = {}
    return day.problem([*backlog.tickets.values(), *backlog.upcoming.values()], backlog.jobs)


def _plan(backlog: Backlog, day: PlanDay, reply: Reply, failure: str | None = None) -> Plan:
    """After a `failure`, the dispatch rule plans in place of the solvers."""
    last = backlog.plan if day.live else None
    planner = plan_after_failure if failure else None
    planned = plan_problem(_problem(backlog, day), day.planning, backlog.warm_starts, last, planner)
    rows = planned.rows
    heading = {"factory": backlog.factory, "day": day.day, "date": day.date, "failure": failure}
    choices = {"policy": day.planning.policy, "measure": day.planning.measure}
    advice = {"advice": advice_on(planned, day.planning) if day.live and not failure else None}
    contents = plan_contents(rows, day.listed, with_chances=day.live)  # a replay has no use for them
    plan = Plan.model_validate(heading | choices | advice | planned.figures() | contents)
    if day.down:
        plan = plan.without_dates()
    if day.live:
        plan = plan.model_copy(update={"changes": changes_between(last, plan)})

    for job in (*rows.started, *rows.unstarted[: day.listed]):
        reply.estimates[rows.problem.jobs[job].id] = profit_of(rows, [job])
    if planned.proposal.warm_starts is not backlog.warm_starts:
        backlog.warm_starts = planned.proposal.warm_starts
        reply.warm_starts = backlog.warm_starts
    return plan
