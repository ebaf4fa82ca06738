"""What `compare` prints: a table of the policies for each trial, and the verdict."""

from collections.abc import Sequence

from shopfleet.render.text.plans import show_unplanned
from shopfleet.render.text.terminal import say, table
from shopfleet.results.comparison import Comparison, PolicyResult, Trial
from shopfleet.wording import Money, amount, counted
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.words import figure


def show_comparison(comparison: Comparison, orders: Sequence[Order]) -> None:
    money = Money.of(orders)
    dated = any(order.due for order in orders)
    for trial in comparison.trials:
        _show_trial(trial, money, dated)
    if comparison.trials[0].scenarios == "actual":
        say(
            "The actual hours are one outcome, so there are no intervals. --scenarios 20 samples from the ranges.",
            "dim",
        )
    for sentence in comparison.what_if:
        say(sentence)
    say(comparison.verdict, "bold")
    show_unplanned(comparison.unplanned, show_all=False)


def _show_trial(trial: Trial, money: Money, dated: bool) -> None:
    several = trial.count > 1

    def cells(result: PolicyResult) -> list[str]:
        behind = result.against_best
        margin = "" if behind.high is None else f" ± {amount(behind.high - behind.mean)}"
        return [
            result.policy,
            money(result.mean),
            money(result.p10) if several else "",
            money(result.worst) if several else "",
            "" if result is trial.policies[0] else amount(-behind.mean) + margin,
            figure(result.late_orders) if dated else "",
            amount(result.lateness) if dated else "",
            amount(result.makespan),
            amount(result.gap_to_known),
        ]

    over = "the actual hours" if trial.scenarios == "actual" else counted(trial.count, f"{trial.scenarios} scenario")
    known = f"With durations known, the {money.name} is {money(trial.known)}."
    say(f"{counted(len(trial.factories), 'factory')}, {over}. {known}", "bold")
    tail = ">P10" if money.has_revenue else ">P90"
    behind = ">Behind the best (95%)" if several else ">Behind the best"
    table(
        ["Policy", f">Mean {money.name}", tail, ">Worst", behind, ">Late", ">Hours late", ">Makespan", ">Gap to known"],
        trial.policies,
        cells,
        None,
    )
    say()
