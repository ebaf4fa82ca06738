"""The sentences that sum up a comparison of the policies."""

from collections.abc import Mapping, Sequence

import numpy as np

from shopfleet.results.comparison import Difference, Trial
from shopfleet.wording import Money, amount, counted
from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.choices import Policy
from shopfleet_shared.words import figure, listed


def ranked(profits: Mapping[Policy, Floats]) -> list[Policy]:
    return sorted(profits, key=lambda policy: -round(float(profits[policy].mean()), 6))


def verdict(profits: Mapping[Policy, Floats], money: Money) -> str:
    order = ranked(profits)
    tied = [policy for policy in order if np.allclose(profits[policy], profits[order[0]], rtol=1e-12, atol=1e-6)]
    if len(tied) == len(order):
        return f"On this book the policy makes no difference: all have the same {money.name}."
    runner_up = next(policy for policy in order if policy not in tied)
    lead = Difference.of(profits[order[0]] - profits[runner_up])
    caveat = ", which is too close to call" if lead.low is not None and lead.low <= 0 else ""
    gain = _gain(lead, profits[runner_up], money)
    return f"On this book {listed(tied)} did best, with {gain} than {runner_up}{_interval(lead)}{caveat}."


def late_orders_remark(trials: Sequence[Trial], best: Policy) -> str:
    """Return a sentence to follow the verdict if the most profitable policy has more late orders than on_time."""
    late = {
        policy: float(np.mean([it.late_orders for trial in trials for it in trial.policies if it.policy == policy]))
        for policy in (best, "on_time")
    }
    if figure(late["on_time"]) == figure(late[best]) or late["on_time"] > late[best]:
        return ""
    return f" But on_time has {figure(late['on_time'])} late orders, and {best} has {figure(late[best])}."


def what_if(factories: int, instead_of: int, policy: Policy, then: Floats, now: Floats, money: Money) -> str:
    """Say how the profit changes with another number of factories. `then` and `now` are profits by scenario."""
    change = Difference.of(then - now if then.mean() >= now.mean() else now - then)
    gain = _gain(change, now, money, better=bool(then.mean() >= now.mean()))
    return f"With {counted(factories, 'factory')} instead of {instead_of}, {policy} has {gain}{_interval(change)}."


def _gain(change: Difference, base: Floats, money: Money, better: bool = True) -> str:
    share = f" ({change.mean / abs(base.mean()):.2%})" if base.mean() else ""
    return f"{amount(change.mean)}{share} {'more' if money.has_revenue == better else 'less'} {money.name}"


def _interval(change: Difference) -> str:
    if change.low is None or change.high is None:
        return ""
    return f" on average (95% interval {amount(change.low)} to {amount(change.high)})"
