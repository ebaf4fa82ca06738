"""The made-up shop's operators. They follow `next` and report their work as a real floor does, but far faster."""

import datetime as dt
import random
import time
from contextlib import suppress
from typing import NoReturn

from shopfleet.demo.book import DEMO_PRODUCTS, OrderBook, example_for
from shopfleet.queries.next_work import NextWork, read_next
from shopfleet.remote.connection import Connection
from shopfleet_shared.errors import InputError, ServiceError
from shopfleet_shared.scheduling.problem import OperationKey

ORDERS_A_DAY = 6
MOST_OPEN = 30


class Crew:
    """The crew works under the manual clock, which it advances through the times in its reports."""

    def __init__(self, connection: Connection, pause: float) -> None:
        self._connection = connection.on_behalf_of("demo crew")
        self._pause = pause
        self._rng = random.Random(0)
        self._finishes: dict[OperationKey, float] = {}
        with connection.view() as view:
            self._timeline = view.clocks.company
            self._now = view.clocks.now(view.instant)
            orders = example_for(view, DEMO_PRODUCTS)
        self._book = OrderBook(self._timeline, DEMO_PRODUCTS, first_number=201)
        self._connection.submit(orders, wait=True)
        self._connection.command("open_day")

    def work(self) -> NoReturn:
        while True:
            with suppress(InputError, ServiceError):  # a user of the board may have reported first
                self._start_what_is_next()
                time.sleep(self._pause)
                self._finish_one()
            time.sleep(0.1)

    def _answers(self) -> list[NextWork]:
        with self._connection.view() as view:
            self._now = max(self._now, *(view.clocks.now_at(name, view.instant) for name in view.factories()))
            return [answer for name in view.factories() for answer in read_next(view, name, None)]

    def _start_what_is_next(self) -> None:
        for answer in self._answers():
            if answer.action == "take" and answer.opens_at is None:
                work = answer.model_dump(include={"id", "step", "factory", "machine", "unit", "operator", "member"})
                self._connection.command("start", at=_moment(self._now), **work)

    def _finish_one(self) -> None:
        running = {OperationKey(it.id, it.step): it for it in self._answers() if it.action == "busy" and it.id}
        self._finishes = {key: self._finishes.get(key) or self._finish_of(it) for key, it in running.items()}
        key = min(self._finishes, key=self._finishes.__getitem__, default=None)
        with self._connection.view() as view:
            closing = self._timeline.closing(view.clocks.date)
        if key is None or self._finishes[key] > closing:
            self._next_day()
        else:
            self._now = max(self._now, self._finishes[key])
            self._connection.command("done", id=key.id, step=key.step, at=_moment(self._now))

    def _finish_of(self, answer: NextWork) -> float:
        with self._connection.view() as view:
            (ticket,) = view.reader.tickets([answer.id or ""])
            machine = view.clocks.site(answer.factory).machine(answer.machine or "", answer.unit)
        low, _, high = ticket.unfinished[0].only.duration.bounds
        return machine.finish_at(machine.hours_at(self._now) + self._rng.uniform(low, high))

    def _next_day(self) -> None:
        status = self._connection.status()
        room = MOST_OPEN - sum(factory.backlog + factory.started for factory in status.factories)
        orders = [self._book.new_order(self._now, soonest=3, latest=6) for _ in range(min(ORDERS_A_DAY, room))]
        self._connection.submit(orders, wait=True)
        self._connection.command("open_day")


def _moment(instant: float) -> dt.datetime:
    return dt.datetime.fromtimestamp(instant, dt.UTC)
