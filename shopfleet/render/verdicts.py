"""The one meaning of late, at risk and safe in everything that people read, and the notes that explain a forecast.

The `due_status` of the JSON documents is another thing: it compares the due date with the earliest and latest finish.
"""

from typing import Protocol

from shopfleet_shared.domain.choices import DueStatus

AT_RISK_BELOW = 0.9
"""An order whose probability of being on time is below this one is at risk."""
VERDICT_TEXT = {"safe": "safe", "at_risk": "at risk", "late": "late", None: ""}
NO_NEW_ORDERS = "Chances and promised dates hold only if no other order arrives."
LIKELY_FACTORY = "Until an order is released, its factory is only the likely one."
MEAN_FINISH = (
    "A routed order's expected finish is the mean over sampled durations. "
    "Its steps are timed on their expected hours, so its last step may end at another time."
)


class Forecasted(Protocol):
    """A plan's row, a scheduled order or a quote.

    It has a `late_reason` exactly if its finish misses its due date: the actual finish of an order that has been
    played, and the expected finish of any other. `on_time` is None if the order has no due date.
    """

    @property
    def late_reason(self) -> str | None: ...
    @property
    def on_time(self) -> float | None: ...


def verdict_of(order: Forecasted) -> DueStatus | None:
    if order.on_time is None:
        return None
    if order.late_reason:
        return "late"
    return "at_risk" if order.on_time < AT_RISK_BELOW else "safe"


def verdict_text(verdict: DueStatus | None, learnt: bool) -> str:
    """Learnt durations can run past any bound, so with them an order is never called safe, but only likely."""
    return "likely" if learnt and verdict == "safe" else VERDICT_TEXT[verdict]


def verdict_legend(is_played: bool) -> str:
    finish, chance = ("actual", "forecast chance") if is_played else ("expected", "chance")
    return (
        f"An order is late if its {finish} finish misses its due date. "
        f"Otherwise it is at risk if its {chance} of being on time is below {AT_RISK_BELOW:.0%}."
    )


def verdict_sentence(order: Forecasted, learnt: bool, is_played: bool = False) -> str:
    """Give the verdict and the probability of an order that has a due date."""
    chance = "The forecast chance of being on time was" if is_played else "Its chance of being on time is"
    return f"{verdict_text(verdict_of(order), learnt).capitalize()}. {chance} {probability_text(order.on_time)}."


def probability_text(probability: float | None) -> str:
    """Round to a whole percentage, but never to 0% or 100%, and never up to a figure that would mean safe."""
    if probability is None:
        return ""
    if 0 < probability < 0.01:
        return "<1%"
    if probability < AT_RISK_BELOW:
        return f"{min(probability, AT_RISK_BELOW - 0.01):.0%}"
    return ">99%" if 0.99 < probability < 1 else f"{probability:.0%}"
