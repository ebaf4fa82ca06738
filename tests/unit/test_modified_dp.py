"""The search of the modified DP, and the bound that the search prunes by."""

import numpy as np
import pytest

from benchmarks import instances
from benchmarks.plain_dp import plain_dp
from shopfleet_agent.planning.efficient.adjacency import Adjacency
from shopfleet_agent.planning.efficient.blocks import Kinds, parts
from shopfleet_agent.planning.efficient.budget import Budget
from shopfleet_agent.planning.efficient.ratios import ratios_of
from shopfleet_agent.planning.efficient.relaxation import FINISHED, FLOATING, INITIAL_STATES, Prices, Relaxation
from shopfleet_agent.planning.efficient.search import Search
from tests.support import oracles


def swept(jobs, seed, scale):
    """The largest part's jobs, its relaxation at random prices, and the bound."""
    ratios = ratios_of(jobs, "relative")
    part = max(parts(ratios), key=len)
    relaxation = Relaxation(Adjacency(Kinds.of(ratios.take(part).mirrored())))
    prices = scale * np.random.default_rng(seed).uniform(-2, 1, (2, len(relaxation.kinds))).clip(0)
    return [jobs[at] for at in part], relaxation, relaxation.sweep(Prices(*prices))


@pytest.mark.parametrize("scale", [0, 0.2])
def test_the_bound_holds_at_any_prices(scale):
    for seed in range(60):
        jobs, _, bound = swept(instances.spread(9, 0.6, seed, least=0.6), seed, scale)
        assert bound >= oracles.largest_perimeter(jobs, "relative") - 1e-9, seed


@pytest.mark.parametrize("scale", [0, 0.2])
def test_the_best_path_earns_its_bound_and_no_right_guard_is_the_next_owner(scale):
    gaps = 0
    for seed in range(30):
        _, relaxation, _ = swept(instances.spread(60, 0.5, seed, least=0.5), seed, scale)
        state, path = max(INITIAL_STATES, key=relaxation.bound), []
        while state.phase != FINISHED:
            moves = relaxation.moves(state)
            assert moves.value.max() == pytest.approx(relaxation.bound(state)), seed
            path.append((moves.kind[moves.value.argmax()], moves.phase[moves.value.argmax()]))
            state = relaxation.follow(state, *path[-1])
        for (guard, phase), (owner, _) in zip(path, path[2:], strict=False):
            gaps += phase == FLOATING
            assert phase != FLOATING or guard != owner or relaxation.kinds.count[guard] > 1, seed
    assert gaps > 100


@pytest.mark.parametrize("scale", [0, 0.05])
def test_a_search_that_used_jobs_twice_hides_nothing_from_the_next(scale):
    """The floor lies just under the optimum, where a move that is wrongly cut has no stand-in."""
    for seed in range(40):
        jobs, relaxation, _ = swept(instances.papers_kind(14, 4, 5, seed), seed, scale)
        best, search, remembered = plain_dp(jobs, "relative"), Search(relaxation, 1e-10), 0
        found, _ = search.run(best - 1e-6, remembered, Budget(np.inf))
        while found and (repeated := search.repeated(found)):
            remembered |= repeated
            found, _ = search.run(best - 1e-6, remembered, Budget(np.inf))
        assert found and found.perimeter == pytest.approx(best, abs=1e-9), seed
