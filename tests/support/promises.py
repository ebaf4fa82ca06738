"""What the first plan to have an order promised, beside what came of it on the simulated floor."""

import copy
import datetime as dt
import math
from typing import NamedTuple
from unittest.mock import patch

from shopfleet.books import company_for
from shopfleet.config import CompanyOptions, Setup
from shopfleet.simulation.floor import Floor, recorded_actuals
from shopfleet.simulation.in_process import InProcess
from shopfleet.simulation.play import play
from shopfleet_agent import decisions
from shopfleet_agent.planning import plan_problem
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.learning.model import learnt_route
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.plan import Plan
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.publishing import plan_contents


class Promise(NamedTuple):
    was_kept: bool
    on_time: float
    was_on_time: bool


def first_promises(orders, model, rng, replans, longest_days=20_000, **options):
    """Each order gets a due date near its expected finish, once it is planned, so that dates steer nothing.

    Without replans, the floor works for `longest_days`, which must be enough for the whole book.
    """
    company = company_for(orders, Setup(CompanyOptions(timezone="UTC", **options), 1), model)
    foretold = {}

    def note(planned):
        forecast = planned.rows.forecast
        if any(job.id not in foretold for job in forecast.problem.jobs):
            dated = _with_dates(forecast, rng)
            for at, job in enumerate(dated.problem.jobs):
                foretold.setdefault(job.id, (dated.chances.promises[at], job.deadline, dated.on_time(at)))
        return planned

    arguments = orders, company, model, note
    finishes = _replayed(*arguments) if replans else _by_one_plan(*arguments, longest_days)
    return [
        Promise(finishes[id] <= promise, on_time, finishes[id] <= deadline)
        for id, (promise, deadline, on_time) in foretold.items()
    ]


def _with_dates(forecast, rng):
    problem = forecast.problem
    line = problem.site.company
    now = line.hours_at(problem.now)
    ahead = line.hours_at_each(forecast.expected_finishes) - now
    deadlines = [line.finish_at(now + hours * math.exp(rng.uniform(-1.2, 0.9))) for hours in ahead.tolist()]
    jobs = [job._replace(deadline=deadline) for job, deadline in zip(problem.jobs, deadlines, strict=True)]
    dated = copy.copy(forecast)
    dated.problem = Problem(problem.site, problem.now, jobs)
    dated.objective = Objective.of(dated.problem)
    return dated


def _by_one_plan(orders, company, model, note, days):
    site = Site(company.factories[0], company.calendar, company.planning)
    start = company.calendar.start
    tickets = [Ticket(it.without_actuals(), at, start, learnt=learnt_route(it, model)) for at, it in enumerate(orders)]
    planned = note(plan_problem(Problem.of(tickets, site, site.own.first_opening), company.planning))
    heading = {"factory": site.name, "day": 1, "date": start, "policy": "efficient", "measure": "relative"}
    plan = Plan.model_validate(heading | planned.figures() | plan_contents(planned.rows, with_chances=False))
    floor = Floor(site, planned.rows.problem.jobs, recorded_actuals(orders, model))
    floor.work(plan, site.own.first_opening, site.own.opening(start + dt.timedelta(days=days)))
    return dict(zip((job.id for job in floor.problem.jobs), floor.table.completions[:, 0], strict=True))


def _replayed(orders, company, model, note):
    replan = decisions.plan_problem
    with patch.object(decisions, "plan_problem", lambda *arguments: note(replan(*arguments))):
        played = play(InProcess(company, model), orders, company, recorded_actuals(orders, model), model=model)
    return {entry.order.id: entry.finish for entry in played.schedule.entries}
