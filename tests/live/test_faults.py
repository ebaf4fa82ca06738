"""An order that Redis has acknowledged is never lost and never made twice."""

from collections import Counter

import pytest

from shopfleet_shared.runtime.server import Server
from tests.support.faults import survive
from tests.support.histories import run_history


@pytest.mark.live
@pytest.mark.slow
def test_through_sigkill_of_each_process(server, tmp_path):
    recoveries = survive(server, tmp_path, orders=2000, kills=5, seed=1)
    assert sorted(victim for victim, _ in recoveries) == ["a", "b", "c", "coordinator", "server"]


@pytest.mark.live
@pytest.mark.slow
def test_through_sigkill_with_routed_orders(server, tmp_path):
    assert len(survive(server, tmp_path, orders=400, kills=5, seed=3, routed=True)) == 5


@pytest.mark.live
@pytest.mark.slow
def test_with_two_coordinators_and_two_agents_of_one_name(server, tmp_path):
    assert len(survive(server, tmp_path, orders=300, kills=3, seed=2, twins=True)) == 3


@pytest.mark.live
@pytest.mark.parametrize("first_seed", [0, 40])
def test_through_seeded_histories_of_every_command_and_fault(server, first_seed):
    server.client.config_set("appendonly", "no")
    connection = Server(server.url, "shopfleet")
    seen = sum((run_history(connection, seed) for seed in range(first_seed, first_seed + 40)), Counter())
    kinds = ["order_changed", "order_paused", "progress_reported", "report_undone", "order_pinned", "order_unpinned"]
    kinds += ["rebalanced", "downtime_changed", "absence_changed", "order_cancelled", "a coordinator was overtaken"]
    kinds += ["a coordinator died with a draft", "an agent was overtaken", "an agent died with a reply"]
    assert [kind for kind in kinds if not seen[kind]] == []
