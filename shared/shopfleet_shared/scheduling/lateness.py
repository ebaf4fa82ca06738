"""Why an order is late, in a sentence."""

from functools import cached_property

from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.scheduling.delays import Cause, Delay, Delays
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.staff_use import Uses
from shopfleet_shared.scheduling.start_rules import PinRule, ReleaseRule, StartRule
from shopfleet_shared.scheduling.timetable import Timetable
from shopfleet_shared.scheduling.unhindered import UnhinderedTimetable
from shopfleet_shared.words import figure, listed

NAMED_ORDERS = 3
NO_PLAN = "No plan could keep its date"


class LateReasons:
    """Explains one scenario of a timetable, by the longest delay that bears on the date."""

    def __init__(self, table: Timetable, scenario: int) -> None:
        self.problem = table.problem
        self._planned = Delays(table, scenario)
        self._hours = table.hours[:, [scenario]]

    def of(self, job: int) -> str:
        if self.problem.jobs[job].deadline < self.problem.now:
            return f"{NO_PLAN}: it has passed."
        if self._misses_date(self._unhindered, job):
            soonest = self._planned.table.finish[self.problem.lasts[job]].min()
            may_be_lucky = soonest <= self.problem.jobs[job].deadline + SAME_MOMENT
            return self._why_impossible(job) + (" It is on time only if its work runs short." if may_be_lucky else "")
        # Every plan has the order's release and waits. A pin is to blame only if it makes the order late by itself.
        delays = [it for it in self._planned.of_job(job) if it.cause != Cause.LAG and type(it.cause) is not ReleaseRule]
        others = [delay for delay in delays if not isinstance(delay.cause, PinRule)]
        if others and others != delays and not self._misses_date(self._pinned, job):
            delays = others
        if delays:
            return self._sentence(max(delays, key=lambda delay: delay.hours), self._planned)
        if self._misses_date(self._planned, job):
            return "It is on a slower machine than it could be."
        return "It is on time at its expected hours, but any delay on its route makes it late."

    def _why_impossible(self, job: int) -> str:
        """Downtime is always named. Another delay is named only if the order's own hours would have kept the date."""
        table = self._unhindered.table
        last = self.problem.lasts.item(job)
        in_shifts = self.problem.site.shifts(table.placed[last].machine).hours_at
        missed_by = in_shifts(table.finish.item(last, 0)) - in_shifts(self.problem.jobs[job].deadline)
        delays = self._unhindered.of_job(job)
        verdict = f"{NO_PLAN} at this factory."
        if not delays or sum(delay.hours for delay in delays) < missed_by - TOLERANCE:
            verdict = f"{NO_PLAN} at this factory: it is late even with every machine free."
            delays = [delay for delay in delays if delay.cause == Cause.DOWNTIME]
        if not delays:
            return verdict
        return f"{verdict} {self._sentence(max(delays, key=lambda delay: delay.hours), self._unhindered)}"

    def _sentence(self, delay: Delay, delays: Delays) -> str:
        problem = self.problem
        until = self._moment(delay.until)
        machine = delays.table.placed[delay.operation].machine
        if isinstance(delay.cause, StartRule):
            return delay.cause.explain(until)
        if delay.cause == Cause.DOWNTIME:
            return f"It loses {figure(delay.hours)} h to downtime: {machine or 'the line'} is down until {until}."
        if delay.cause == Cause.LAG:
            before = problem.operations[delay.predecessor]
            return f"It must wait {figure(before.wait)} h after step {before.step}, until {until}."
        if delay.cause == Cause.OTHER_ORDER:
            return f"It waits for order {problem.job_of(delay.predecessor).id}, until {until}."
        if delay.cause == Cause.OPERATOR:
            return self._want_of_person(delay, delays)
        if delay.cause == Cause.TOOL:
            copy = delays.table.staffing.tools[delay.operation]
            holders = self._named(delays.staff.tools[copy].operations(self._ready(delay, delays), delay.until))
            return f"It waits {figure(delay.hours)} h for the tool {copy.tool}, behind {holders}."

        last_ahead, ahead = delays.ahead_of(delay.operation, NAMED_ORDERS)
        causes = [problem.job_of(operation).id for operation in last_ahead]
        if ahead > len(causes):
            causes.append(f"{ahead - len(causes):,} more")
        if changeover := delays.table.changeovers.item(delay.operation):
            causes.append(f"a changeover of {figure(changeover)} h")
        behind = f", behind {listed(causes)}" if causes else ", until a plan gave it its turn"
        return f"It waits {figure(delay.hours)} h {f'for {machine}' if machine else 'in line'}{behind}."

    def _want_of_person(self, delay: Delay, delays: Delays) -> str:
        """Say whether the person is busy or off duty, and name anybody with the skill who is away meanwhile."""
        site, table, operation = self.problem.site, delays.table, delay.operation
        skill = self.problem.needs[table.modes[operation]].skill or ""
        ready = self._ready(delay, delays)
        person = delays.staff.first_person.get(operation, table.staffing.teams[operation].people[0])
        uses = delays.staff.people.get(person, Uses([]))
        start = table.start.item(operation, delays.scenario)
        others = [it for it in uses.operations(ready, start) if it != operation]
        lost = f"It waits {figure(delay.hours)} h for an operator with the skill {skill}"
        if others and uses.hours(site.machine(*table.placed[operation]), ready, start) >= delay.hours / 2:
            sentence = f"{lost}: {site.name_of(person)} is busy with {self._named(others)}."
        else:
            sentence = f"{lost}, while none is at work and free."
        skilled = site.skilled(skill, table.placed[operation].machine).everybody
        absences = ((until, it) for it in skilled for since, until in site.person(it).downtime if since < delay.until)
        back, absent = max(absences, default=(ready, person))
        return sentence + (
            f" The operator {site.name_of(absent)} is away until {self._moment(back)}." if back > ready else ""
        )

    def _named(self, operations: list[int]) -> str:
        """List the orders of the last few of some operations, and count the others."""
        ids = list(dict.fromkeys(self.problem.job_of(operation).id for operation in operations))
        more = [f"{len(ids) - NAMED_ORDERS:,} more"] if len(ids) > NAMED_ORDERS else []
        return listed([*ids[-NAMED_ORDERS:], *more])

    def _ready(self, delay: Delay, delays: Delays) -> float:
        ready: float = delays.table.ready.item(delay.operation, delays.scenario)
        return ready

    def _moment(self, instant: float) -> str:
        local = self.problem.site.own.local(instant)
        return f"{local:%a %d %b %Y %H:%M}" if local else "a time far ahead"

    def _misses_date(self, delays: Delays, job: int) -> bool:
        finish: float = delays.table.finish.item(self.problem.lasts.item(job), delays.scenario)
        return finish > self.problem.jobs[job].deadline + SAME_MOMENT

    @cached_property
    def _unhindered(self) -> Delays:
        return Delays(UnhinderedTimetable(self.problem, self._hours, ignoring={Feature.PINS}))

    @cached_property
    def _pinned(self) -> Delays:
        return Delays(UnhinderedTimetable(self.problem, self._hours))
