"""The solver's budget. It counts work instead of seconds, so that every computer gives the same result."""

from dataclasses import dataclass


@dataclass
class Budget:
    """The units of work that are left. One unit takes about a microsecond on a server core."""

    left: float

    def spend(self, work: float) -> None:
        self.left -= work

    def affords(self, work: float) -> bool:
        return self.left >= work


def default_budget(jobs: int) -> int:
    """Return enough work to prove the optimum for a few hundred jobs, and to come close to it for thousands."""
    return min(2_000_000 + 900 * jobs, 12_000_000)


def daily_budget(jobs: int, new: int) -> int:
    """Return the budget of a warm-started search, which depends mainly on the number of new jobs.

    Even with no new jobs, a small backlog gets enough to be proven again, and a large one gets a few sweeps and a short
    search.
    """
    return min(default_budget(jobs), max(120_000, 200 * jobs, 20_000_000 // max(jobs, 60)) + 400_000 * new)
