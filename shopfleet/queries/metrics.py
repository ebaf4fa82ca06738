"""`status` as Prometheus metrics. Each scrape reads Redis, so the figures survive restarts and failovers."""

from collections.abc import Iterator

import redis
from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from shopfleet.queries.status import Status, read_status
from shopfleet.queries.view import View
from shopfleet_coordinator.alerts import ALERT_CODES, OF_A_FACTORY
from shopfleet_shared.errors import InputError, ServiceError, brief
from shopfleet_shared.learning.accuracy import Accuracy
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.runtime.settings import Settings

COMPANY_GAUGES = {
    "day": ("day", "The working day that opened last."),
    "coordinator_active": ("coordinator_active", "1 while a coordinator holds the lease."),
    "queue_lag_messages": ("queue_lag", "Messages that the coordinator has yet to handle."),
    "queue_lag_seconds": ("queue_lag_seconds", "How long the oldest of them has waited."),
    "waiting_orders": ("waiting", "Orders that wait for their release or for a factory."),
}
FACTORY_GAUGES = {
    "heartbeat_age_seconds": ("heartbeat_age", "Since the agent was last heard."),
    "backlog_orders": ("backlog", "Assigned and not started."),
    "started_orders": ("started", "Started and not done."),
    "load_hours": ("load_hours", "Expected working hours of all that it holds."),
    "inbox_lag_messages": ("inbox_lag", "Instructions that the agent has yet to answer."),
    "realised_profit": ("realised_profit", "Of all orders done."),
}
ACCURACY_GAUGES = {
    "measured_operations": ("operations", "The latest with measured hours, on which the others of this kind rest."),
    "within_bounds_ratio": ("within_bounds", "The share of them that fell within their bounds."),
    "actual_to_expected_ratio": ("ratio", "Their actual hours over their expected ones."),
    "promises": ("promises", "The orders among them that had a promised finish."),
    "promises_kept": ("promises_kept", "Those that kept it."),
}


def serve_metrics(address: str, server: Server, settings: Settings) -> None:
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(f"--metrics {brief(address)} must be PORT or HOST:PORT.")
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_StatusCollector(server, settings))
    try:
        start_http_server(int(port), host.strip("[]") or "127.0.0.1", registry)
    except OSError as error:
        raise ServiceError(f"Cannot serve metrics at {address}: {error.strerror}.") from None


class _StatusCollector(Collector):
    def __init__(self, server: Server, settings: Settings) -> None:
        self.server = server
        self.settings = settings

    def collect(self) -> Iterator[Metric]:
        try:
            status = read_status(View(self.server), self.settings)
        except (redis.RedisError, ServiceError):
            status = None
        yield GaugeMetricFamily("shopfleet_server_up", "1 if the server answered this scrape.", status is not None)
        if status:
            yield from _metrics(status)


def _metrics(status: Status) -> Iterator[Metric]:
    for name, (field, meaning) in COMPANY_GAUGES.items():
        yield GaugeMetricFamily(f"shopfleet_{name}", meaning, getattr(status, field))
    yield CounterMetricFamily("shopfleet_rejected_messages", "Messages rejected.", status.rejected)
    yield CounterMetricFamily("shopfleet_cancelled_orders", "Orders cancelled.", status.cancelled)

    yield _alerts(status)
    if status.learnt_from is not None:
        yield GaugeMetricFamily("shopfleet_learnt_records", "Behind the learnt durations.", status.learnt_from)
    if status.accuracy:
        yield from _accuracy(status.accuracy)

    gauges = {
        field: GaugeMetricFamily(f"shopfleet_factory_{name}", meaning, labels=["factory"])
        for name, (field, meaning) in FACTORY_GAUGES.items()
    }
    up = GaugeMetricFamily("shopfleet_factory_up", "1 if it takes new orders.", labels=["factory"])
    done = CounterMetricFamily("shopfleet_factory_done_orders", "Orders done.", labels=["factory"])
    profit = GaugeMetricFamily("shopfleet_factory_planned_profit", "The last plan's.", labels=["factory", "case"])
    for state in status.factories:
        for field, gauge in gauges.items():
            if (value := getattr(state, field)) is not None:
                gauge.add_metric([state.factory], value)
        up.add_metric([state.factory], state.status == "up")
        done.add_metric([state.factory], state.done)
        for case in ("worst", "expected", "best") if state.profit else ():
            profit.add_metric([state.factory, case], getattr(state.profit, case))
    yield from (*gauges.values(), up, done, profit)


def _alerts(status: Status) -> Metric:
    """Report every possible alert, with 0 if it is not raised, so that a monitoring rule can tell no alert from a
    failed scrape.
    """
    raised = {(alert.code, alert.factory or "") for alert in status.alerts}
    names = [state.factory for state in status.factories]
    gauge = GaugeMetricFamily("shopfleet_alert", "1 while the alert is raised.", labels=["code", "factory"])
    for code in ALERT_CODES:
        for factory in names if code in OF_A_FACTORY else [""]:
            gauge.add_metric([code, factory], (code, factory) in raised)
    return gauge


def _accuracy(accuracy: Accuracy) -> Iterator[Metric]:
    for name, (field, meaning) in ACCURACY_GAUGES.items():
        yield GaugeMetricFamily(f"shopfleet_{name}", meaning, getattr(accuracy, field))
    most_off = GaugeMetricFamily("shopfleet_most_off_ratio", "Actual over expected hours.", labels=["kind", "name"])
    for outlier in accuracy.most_off:
        most_off.add_metric([outlier.kind, outlier.name], outlier.ratio)
    yield most_off
