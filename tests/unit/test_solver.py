import json
import random
from pathlib import Path

import numpy as np
import pytest

from benchmarks import instances
from benchmarks.cp_sat_perimeter import cp_sat
from benchmarks.plain_dp import plain_dp
from shopfleet_agent.planning.efficient import IntervalJob, permute
from shopfleet_agent.planning.efficient.blocks import Kinds, cores, parts
from shopfleet_agent.planning.efficient.ratios import ratios_of
from tests.support import oracles

CASES = json.loads((Path(__file__).parents[1] / "cases" / "perimeters.json").read_text())
both_measures = pytest.mark.parametrize("measure", ["relative", "weighted"])


def backlog(rows):
    return [
        IntervalJob(f"{at:03}", low, round((low + high) / 2, 9), high, weight)
        for at, (low, high, weight) in enumerate(rows)
    ]


def awkward(seed, most=8):
    """Small backlogs on a coarse grid of decimals: touching ends, equal intervals and known durations abound."""
    rng, rows = random.Random(seed), []
    grid, width = rng.choice([4, 8, 15, 100]), rng.choice([2, 5, 12, 60])
    for _ in range(rng.randint(1, most)):
        low, weight = rng.randint(1, grid), rng.choice([1, 3, 7, 9])
        span = (low, low + rng.randint(0, width))
        rows.append(
            rng.choice(rows) if rows and rng.random() < 0.15 else (*(end * weight / 10 for end in span), weight)
        )
    return backlog(rows)


def test_a_case_that_can_be_checked_on_paper():
    jobs = backlog([(1, 4, 1), (2, 9, 1), (6, 8, 1)])
    relative, weighted = permute(jobs), permute(jobs, measure="weighted")
    assert relative.order == weighted.order == [0, 2, 1]
    assert (relative.perimeter, weighted.perimeter) == (pytest.approx(1 + 1 / 7), 4)
    assert relative.segments == [(1, 4), None, (8, 9)]
    assert relative.stability_cost == pytest.approx(1.5)
    assert permute(jobs, "expected", "weighted").segments == [(1, 2), (4, 6), None]


def test_segments_come_back_in_hours():
    assert permute(backlog([(2, 8, 2), (30, 50, 10)])).segments == [(2, 6), (40, 50)]


def test_blocks_cores_and_parts():
    jobs = ratios_of(backlog([(1, 4, 1), (2, 9, 1), (6, 8, 1), (10, 11, 1)]), "relative")
    assert np.array(cores(jobs.a, jobs.b)).T.tolist() == [[2, 4], [6, 8], [10, 11]]
    assert (Kinds.of(jobs).first.tolist(), Kinds.of(jobs).last.tolist()) == ([0, 0, 1, 2], [0, 1, 1, 2])
    assert [part.tolist() for part in parts(jobs)] == [[0, 1, 2], [3]]


def test_ties_are_those_of_the_typed_decimals():
    touching = ratios_of([IntervalJob("a", 0.15, 0.2, 0.3, 3), IntervalJob("b", 0.1, 0.2, 0.3, 1)], "relative")
    assert touching.b[0] == touching.a[1]
    apart = ratios_of([IntervalJob("a", 1, 1, 1, 3), IntervalJob("b", *[0.3333333333333333] * 3, 1)], "relative")
    assert apart.a[1] < apart.a[0]


@both_measures
def test_the_solver_equals_exhaustive_search(measure):
    for seed in range(500):
        jobs = awkward(seed)
        result = permute(jobs, measure=measure)
        assert result.proven, seed
        assert oracles.is_admissible(jobs, result.order), seed
        assert result.perimeter == pytest.approx(oracles.perimeter(jobs, result.order, measure)), seed
        assert result.perimeter == pytest.approx(oracles.largest_perimeter(jobs, measure)), seed


@both_measures
@pytest.mark.slow
def test_the_solver_equals_the_plain_dp_beyond_the_reach_of_exhaustive_search(measure):
    for seed in range(12):
        for jobs in (
            awkward(seed, most=16),
            instances.spread(22, 0.3, seed),
            instances.spread(16, 0.3, seed, least=0.3),
            instances.papers_kind(30, 6, 3, seed),
        ):
            assert permute(jobs, measure=measure).perimeter == pytest.approx(plain_dp(jobs, measure)), seed


def test_an_optimum_that_lies_behind_an_order_with_a_repeated_job_is_found():
    spans = """
        35.84-46.51 37.8-122.09 39.14-43.05 75.27-84.87 75.61-83.86 79.53-123.66 112.47-129.98 113.02-123.32
        113.73-132.27 113.96-129.82 115.44-123.5 115.96-128.56 116.2-127.6 116.38-123.31 117.76-122.01
        117.98-130.91 118.15-124.96 118.35-123.36 118.58-123.67 119.47-128.15 119.64-131.91 119.89-125.97
    """
    jobs = backlog([(*map(float, span.split("-")), 1) for span in spans.split()])
    assert permute(jobs).perimeter == pytest.approx(plain_dp(jobs, "relative"))


@both_measures
def test_the_cp_sat_baseline_finds_the_same_optimum(measure):
    for seed in range(3):
        jobs = instances.spread(8, 0.5, seed)
        assert cp_sat(jobs, measure, 60) == (pytest.approx(oracles.largest_perimeter(jobs, measure)), True)


@both_measures
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_every_reference_case_is_proven(case, measure):
    jobs = backlog(case["jobs"])
    result = permute(jobs, measure=measure)
    assert result.proven
    assert oracles.is_admissible(jobs, result.order)
    found = oracles.perimeter(jobs, result.order, measure)
    assert found == pytest.approx(case[measure]) if case["optimal"] else found >= case[measure] - 1e-9


@both_measures
def test_fresh_backlogs_of_the_reference_families_are_proven(measure):
    for seed in range(3):
        for jobs in (
            instances.spread(100, 0.2, seed),
            instances.spread(100, 0.5, seed),
            instances.papers_kind(300, 70, 2 + seed, seed),
        ):
            assert permute(jobs, measure=measure).proven


@pytest.mark.parametrize("spread", [0.2, 0.5])
def test_backlogs_in_which_every_job_has_the_same_spread_are_proven(spread):
    assert all(permute(instances.spread(100, spread, seed, least=spread)).proven for seed in range(3))


@both_measures
def test_a_tiny_budget_gives_an_admissible_order_and_a_valid_bound(measure):
    unproven = 0
    for seed in range(60):
        jobs = instances.spread(9, 0.7, seed) if seed % 2 else awkward(seed, most=9)
        best = oracles.largest_perimeter(jobs, measure)
        for budget in (0, 150, 300, 600, 1500):
            result = permute(jobs, measure=measure, budget=budget)
            assert oracles.is_admissible(jobs, result.order)
            assert result.perimeter - 1e-9 <= best <= result.bound + 1e-9
            assert not result.proven or result.perimeter == pytest.approx(best)
            unproven += not result.proven
    assert unproven > 50


def test_sweeping_a_block_in_pieces_changes_nothing(monkeypatch):
    backlogs = [instances.papers_kind(60, 15, 3, seed=0), instances.spread(60, 0.5, seed=0)]
    whole = [permute(jobs).perimeter for jobs in backlogs]
    monkeypatch.setattr("shopfleet_agent.planning.efficient.adjacency.CHUNK_CELLS", 50)
    monkeypatch.setattr("shopfleet_agent.planning.efficient.adjacency.CACHED_CELLS", 0)
    assert [permute(jobs).perimeter for jobs in backlogs] == pytest.approx(whole)


def test_touching_intervals_do_not_lead_a_large_search_into_tiny_segments():
    jobs = [job._replace(low=round(job.low, 1), high=round(job.high, 1)) for job in instances.spread(3000, 0.5, seed=0)]
    result = permute([job._replace(expected=job.low) for job in jobs], budget=1_500_000)
    assert result.perimeter > 0.95 * result.bound


def test_a_large_backlog_is_admissible_close_to_its_bound_and_repeats():
    jobs = instances.spread(1000, 0.5, seed=0)
    result = permute(jobs, budget=300_000)
    assert oracles.is_admissible(jobs, result.order)
    assert not result.proven
    assert 0.98 * result.bound <= result.perimeter < result.bound
    assert permute(jobs, budget=300_000) == result


@both_measures
def test_no_floating_job_could_go_anywhere_cheaper(measure):
    for seed in range(40):
        jobs = instances.spread(3 + seed % 9, 0.8, seed)
        result = permute(jobs, measure=measure)
        cost = oracles.expected_cost(jobs, result.order)
        for job in (job for job, segment in zip(result.order, result.segments, strict=True) if segment is None):
            others = [other for other in result.order if other != job]
            for order in ([*others[:at], job, *others[at:]] for at in range(len(jobs))):
                if (
                    oracles.is_admissible(jobs, order)
                    and oracles.perimeter(jobs, order, measure) >= result.perimeter - 1e-9
                ):
                    assert oracles.expected_cost(jobs, order) >= cost - 1e-6, seed


def test_where_every_perimeter_is_zero_the_order_is_the_expected_one_with_ties_by_id():
    jobs = [
        IntervalJob("c", 1, 3, 5, 1),
        IntervalJob("b", 1, 3, 5, 1),
        IntervalJob("a", 1, 4, 5, 1),
        IntervalJob("d", 1, 2, 5, 1),
    ]
    assert [jobs[at].id for at in permute(jobs).order] == ["d", "b", "c", "a"]


def test_the_order_of_arrival_does_not_change_the_efficient_sequence():
    jobs = awkward(5, most=40) + instances.spread(20, 0.5, 1)
    shuffled = random.Random(0).sample(jobs, len(jobs))
    assert [jobs[at].id for at in permute(jobs).order] == [shuffled[at].id for at in permute(shuffled).order]


@pytest.mark.parametrize(
    ("policy", "order", "stability_cost"),
    [("expected", [2, 1, 0], 0), ("cautious", [1, 0, 2], 3), ("fifo", [0, 1, 2], 4)],
)
def test_the_other_policies(policy, order, stability_cost):
    result = permute([IntervalJob("a", 4, 5, 6, 1), IntervalJob("b", 3, 4, 5, 1), IntervalJob("c", 1, 3, 9, 1)], policy)
    assert (result.order, result.stability_cost) == (order, pytest.approx(stability_cost))


def test_an_order_that_is_never_optimal_has_no_box():
    result = permute(backlog([(5, 6, 1), (1, 2, 1)]), "fifo")
    assert (result.perimeter, result.segments, result.proven) == (0, [None, None], False)


@both_measures
def test_a_warm_start_never_overstates_what_it_knows(measure):
    jobs = instances.spread(110, 0.2, seed=1)
    result, spared = permute(jobs, measure=measure), 0
    for _ in range(5):
        jobs = [jobs[at] for at in result.order[1:]]
        earlier, result = result.warm_start, permute(jobs, measure=measure, warm_start=result.warm_start)
        cold = permute(jobs, measure=measure)
        spared += result.warm_start is earlier
        assert cold.proven
        assert oracles.is_admissible(jobs, result.order)
        assert result.perimeter - 1e-9 <= cold.perimeter <= result.bound + 1e-9
    assert 0 < spared < 5


def test_newcomers_are_sequenced_exactly_from_a_warm_start():
    jobs = instances.spread(40, 0.5, seed=2)
    result = permute(jobs[5:], warm_start=permute(jobs[:30]).warm_start)
    assert (result.perimeter, result.proven) == (pytest.approx(permute(jobs[5:]).perimeter), True)
