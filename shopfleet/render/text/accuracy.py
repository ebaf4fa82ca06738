"""What `estimate` prints: the learnt durations, and how accurate they would have been in the past."""

from collections.abc import Sequence

from shopfleet.estimates import LearntHours
from shopfleet.render.text.plans import MOST_ROWS
from shopfleet.render.text.terminal import say, table
from shopfleet.wording import accuracy_text, hours_range
from shopfleet_shared.learning.accuracy import Accuracy, BackTest
from shopfleet_shared.words import figure


def show_estimates(estimates: Sequence[LearntHours], show_all: bool) -> None:
    def cells(estimate: LearntHours) -> list[str]:
        return [
            estimate.id,
            "" if estimate.step is None else str(estimate.step),
            estimate.machine or "",
            figure(estimate.stated_hours) if estimate.stated_hours else "",
            figure(estimate.expected_hours),
            hours_range(estimate.min_hours, estimate.max_hours),
            estimate.basis,
        ]

    headers = ["Order", ">Step", "Machine", ">Stated", ">Expected", ">8 times in 10", "Based on"]
    table(headers, estimates, cells, None if show_all else MOST_ROWS)
    if estimates:
        say()


def show_back_test(tested: BackTest) -> None:
    if tested.learnt is None:
        say("The history is too short to be tested against itself.")
        return
    say("Back-test: each later fifth of the history, predicted from all that came before it", "bold")
    named = {"Learnt": tested.learnt, "As stated": tested.stated}

    def cells(row: tuple[str, Accuracy]) -> list[str]:
        name, accuracy = row
        shares = (f"{share:.0%}" for share in (accuracy.within_bounds, accuracy.above_bounds))
        return [name, f"{accuracy.operations:,}", *shares, f"{accuracy.ratio:.2f}", f"{accuracy.score:.2f}"]

    headers = ["Hours", ">Operations", ">In range", ">Above", ">Actual ÷ expected", ">Score"]
    table(headers, [(name, accuracy) for name, accuracy in named.items() if accuracy], cells, None)
    say("Learnt ranges aim to hold 80%. The score is their width plus their misses, and lower is better.", "dim")
    for line in accuracy_text(tested.learnt)[1:]:
        say(line)
