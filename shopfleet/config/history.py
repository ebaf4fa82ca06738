"""A file of finished work, and what is learnt from it."""

import hashlib
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property

from shopfleet.reading.history import HistoryRecords, read_history
from shopfleet.reading.options import ReadOptions
from shopfleet_coordinator.store.learning import RECORDS, Seed
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import brief
from shopfleet_shared.learning.fitting import fit
from shopfleet_shared.learning.model import FEWEST_RECORDS, Model
from shopfleet_shared.learning.records import PRODUCT, Record, traits_of


class History:
    def __init__(
        self, path: str | os.PathLike[str], columns: Mapping[str, str], like: Sequence[str], reading: ReadOptions
    ) -> None:
        """`reading` holds the options for the order file.

        `columns` are further column mappings for the history alone.
        """
        self.path = path
        self.like = tuple(like)
        self._options = ReadOptions(columns=columns).over(reading)

    @cached_property
    def past(self) -> HistoryRecords:
        return read_history(self.path, self._options, self.like)

    def seed(self) -> Seed:
        records = self.past.records
        digest = hashlib.blake2b(RECORDS.dump_json(records) + repr(self.like).encode(), digest_size=12).hexdigest()
        return Seed(digest, records, self.like)

    def model_for(self, orders: Collection[Order]) -> tuple[Model, list[str]]:
        """Fit a model for planning these orders, and return it with any warnings for the user."""
        records = self.records_apart_from(orders)
        model = fit(records, self.like)
        return model, [*self.past.warnings, *self._warnings(records, orders, model)]

    def records_apart_from(self, orders: Collection[Order]) -> list[Record]:
        """Leave out the records of `orders`, since a replay must not be planned with its own actual hours."""
        own = {(order.id, order.actual_hours) for order in orders}
        own |= {
            (order.id, option.actual_hours) for order in orders for step in order.operations for option in step.options
        }
        return [record for record in self.past.records if (record.id, record.actual_hours) not in own]

    def _warnings(self, records: Sequence[Record], orders: Collection[Order], model: Model) -> Iterator[str]:
        name = os.fspath(self.path)
        if shared := len(self.past.records) - len(records):
            yield f"{name}: nothing is learnt from the rows that are the planned orders' own ({shared:,})."
        if model.unaided is None:
            yield f"{name} has {len(records)} records, and learning takes {FEWEST_RECORDS}. The stated hours stand."
            return
        if model.left_out:
            yield f"{name}: nothing is learnt from the rows with absurd hours ({model.left_out:,})."
        planned = [traits for order in orders for modes in traits_of(order, self.like) for traits in modes]
        for label in self.like if planned else ():
            in_history = any(label in record.traits.labels for record in records)
            if in_history != any(label in traits.labels for traits in planned):
                side = "the orders lack" if in_history else "the history lacks"
                remedy = "Name its column with --column product=HEADER." if label == PRODUCT else "Check --like."
                yield f"Work is alike by {brief(label)}, which {side}, so the ranges are wider. {remedy}"
        if planned and {it.machine for it in planned}.isdisjoint(record.traits.machine for record in records):
            yield f"{name} has none of the orders' machines, so the estimates rest on the shop as a whole."
