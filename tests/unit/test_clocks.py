"""Believing the server's clock, and hearing the agents, with all times given by the test."""

import pytest

from shopfleet_coordinator.clock_watch import ClockReading, ClockWatch
from shopfleet_coordinator.listener import Listener
from shopfleet_shared.domain.calendar import DAY, HOUR
from shopfleet_shared.messages.heartbeats import Heartbeat
from tests.support.works import Works

NOW = 1.8e9


@pytest.mark.parametrize(("jump", "holds"), [(120 * DAY, 900), (-120 * DAY, 900), (9 * HOUR, 15)])
def test_a_jump_is_believed_once_it_has_held(jump, holds):
    watch = ClockWatch(None, NOW, NOW, 0)
    for ticks in (1, holds):
        reading = watch.read(NOW + jump + ticks, ticks)
        assert (reading.instant, reading.jump) == (NOW + ticks, jump)
    assert watch.read(NOW + jump + holds + 1, holds + 1).jump == 0


@pytest.mark.parametrize(
    ("server", "own", "is_doubted"),
    [(3, 3, False), (0, 400, False), (3, 400, False), (120, 0, True), (3, 0, True), (120, 120, True), (-9, -9, True)],
)
def test_after_a_stop_the_machines_own_clock_is_the_witness(server, own, is_doubted):
    watch = ClockWatch(ClockReading(instant=NOW, believed=NOW), NOW + server * DAY, NOW + own * DAY, 0)
    reading = watch.read(NOW + server * DAY, 0)
    assert (bool(reading.jump), reading.instant) == (is_doubted, NOW + (own if is_doubted else server) * DAY)


def test_days_that_a_wrong_clock_opened_are_taken_back():
    works = Works()
    assert works.at("2027-03-25T09:00").opened() == [(4, "2027-03-25")]
    works.at("2027-03-22T10:00").send()
    assert [(event.type, event.day) for event in works.events] == [("day_rewound", 1)]
    assert works.at("2027-03-23T08:00").opened() == [(2, "2027-03-23")]


def test_silence_counts_only_while_the_coordinator_listens():
    state = Works().ledger.state
    listener = Listener(10, 0)
    beats = {"a": Heartbeat(factory="a", at=NOW)}
    assert [bool(listener.heard(state, beats, NOW + ticks, ticks)) for ticks in (0, 60, 60.2)] == [True] * 3
    heard = [bool(listener.heard(state, beats, NOW, 60.2 + tenths / 10)) for tenths in range(1, 120)]
    assert 90 <= sum(heard) <= 95
