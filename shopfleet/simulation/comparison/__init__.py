"""`compare` plays every policy over the same scenarios, with the services' own decisions, in one process."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, get_args

import numpy as np

from shopfleet.results.comparison import Comparison, Difference, PolicyResult, ScenarioKind, Trial
from shopfleet.simulation.comparison.scenarios import has_actuals, sampled, with_known_hours
from shopfleet.simulation.comparison.summary import late_orders_remark, ranked, verdict, what_if
from shopfleet.simulation.floor import Actuals, recorded_actuals
from shopfleet.simulation.in_process import InProcess
from shopfleet.simulation.play import OnProgress, play
from shopfleet.wording import Money
from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.choices import Policy
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.learning.model import Model

POLICIES: tuple[Policy, ...] = get_args(Policy)


class _Outcome(NamedTuple):
    profit: float
    late_orders: int
    lateness: float
    makespan: float


def compare(
    orders: Sequence[Order],
    companies: Sequence[Company],
    scenarios: int | None,
    seed: int,
    progress: OnProgress,
    model: Model | None = None,
) -> Comparison:
    """Compare the policies for the first company. Any other company has other factories, and is played as a what-if."""
    sets = _scenario_sets(orders, scenarios, seed, model)
    plays = len(companies) * (len(POLICIES) + 1) * sum(map(len, sets.values()))
    counter = iter(range(1, plays + 1))
    trials: list[Trial] = []
    pooled: list[dict[Policy, Floats]] = []
    for company in companies:
        results = [
            _trial(orders, company, model, kind, actuals, lambda: progress(next(counter), plays))
            for kind, actuals in sets.items()
        ]
        trials += [trial for trial, _ in results]
        pooled.append({policy: np.concatenate([profits[policy] for _, profits in results]) for policy in POLICIES})
    money = Money.of(orders)
    best = ranked(pooled[0])[0]
    size = len(companies[0].factories)
    others = [
        what_if(len(company.factories), size, best, profits[best], pooled[0][best], money)
        for company, profits in zip(companies[1:], pooled[1:], strict=True)
    ]
    return Comparison(
        trials=trials,
        what_if=others,
        best=best,
        verdict=verdict(pooled[0], money) + late_orders_remark(trials[: len(sets)], best),
    )


def caveats(orders: Sequence[Order], company: Company, scenarios: int | None) -> Iterator[str]:
    """Yield the warnings that the user needs in order to read the comparison rightly."""
    missing = sum(not given for order in orders for given in _actuals_given(order))
    if scenarios is None and has_actuals(orders) and missing:
        yield f"{missing:,} of the durations have no actual hours, and are played at their expected hours."
    if any(order.operations for order in orders):
        yield "With several machines a policy only starts the search, so its choice often changes nothing."
    if company.planning.criterion == "makespan":
        yield "The plans aim at the makespan, but the policies are still ranked by profit."


def _actuals_given(order: Order) -> list[bool]:
    return [any(option.actual_hours for option in step.options) for step in order.operations] or [order.has_actuals]


def _scenario_sets(
    orders: Sequence[Order], count: int | None, seed: int, model: Model | None
) -> dict[ScenarioKind, list[Actuals]]:
    if count is None and has_actuals(orders):
        return {"actual": [recorded_actuals(orders, model)]}
    is_learnt = model is not None and model.unaided is not None
    if not is_learnt and all(order.min_hours == order.max_hours for order in orders):
        return {"uniform": sampled(orders, "uniform", 1, seed)}  # every scenario is the same
    size = sum(10 * len(order.operations) or 1 for order in orders)  # a route takes far longer to plan
    count = count or min(max(3000 // size, 3), 30)
    if is_learnt:
        return {"learnt": sampled(orders, "learnt", count, seed, model)}
    return {"uniform": sampled(orders, "uniform", count, seed), "skewed": sampled(orders, "skewed", count, seed)}


def _trial(
    orders: Sequence[Order],
    company: Company,
    model: Model | None,
    kind: ScenarioKind,
    scenarios: Sequence[Actuals],
    tick: Callable[[], None],
) -> tuple[Trial, dict[Policy, Floats]]:
    """Play every policy over one set of scenarios. Return the trial, and each policy's profit in each scenario."""

    def outcome(book: Sequence[Order], policy: Policy, actuals: Actuals, learnt: Model | None = None) -> _Outcome:
        with_policy = company.model_copy(update={"planning": company.planning.model_copy(update={"policy": policy})})
        played = play(InProcess(with_policy, learnt), book, with_policy, actuals, model=learnt)
        tick()
        return _Outcome(played.profit, played.late, played.lateness, played.makespan)

    outcomes = {policy: [outcome(orders, policy, actuals, model) for actuals in scenarios] for policy in POLICIES}
    needs_on_time = company.planning.changeovers or any(it.late_price for it in orders)
    informed_policy: Policy = "on_time" if needs_on_time else "expected"
    known = [
        outcome([with_known_hours(it, took[it.id]) for it in orders], informed_policy, took).profit
        for took in scenarios
    ]
    profits = {policy: np.array([it.profit for it in outcomes[policy]]) for policy in POLICIES}
    order = ranked(profits)
    results = [
        PolicyResult(
            policy=policy,
            mean=profits[policy].mean(),
            p10=np.percentile(profits[policy], 10),
            worst=profits[policy].min(),
            against_best=Difference.of(profits[policy] - profits[order[0]]),
            late_orders=np.mean([it.late_orders for it in outcomes[policy]]),
            lateness=np.mean([it.lateness for it in outcomes[policy]]),
            makespan=np.mean([it.makespan for it in outcomes[policy]]),
            gap_to_known=np.mean(known) - profits[policy].mean(),
        )
        for policy in order
    ]
    names = [factory.name for factory in company.factories]
    return Trial(factories=names, scenarios=kind, count=len(scenarios), known=np.mean(known), policies=results), profits
