"""The routings in Redis. An order keeps the steps that it was given, so they are no part of the ledger's commits."""

import datetime as dt
from collections.abc import Iterable, Sequence

from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import Routing, Routings, product_wanted
from shopfleet_shared.runtime.server import Server, Superseded
from shopfleet_shared.words import as_counted, comparable

ABOUT_THE_SOURCE = {"source", "changed_at", "loaded"}


class RoutingStore:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.redis = server.redis
        self.keys = server.keys

    def is_empty(self) -> bool:
        return not self.redis.exists(self.keys.routings)

    def products(self) -> list[str]:
        return sorted((name.decode() for name in self.redis.hvals(self.keys.products)), key=as_counted)

    def of_products(self, products: Iterable[str]) -> list[Routing]:
        keys = list(dict.fromkeys(map(comparable, products)))
        stored = self.redis.hmget(self.keys.routings, keys) if keys else ()
        return [Routing.model_validate_json(it) for it in stored if it]

    def for_orders(self, orders: Iterable[Order], learns: bool) -> Routings:
        wanted = {comparable(product) for order in orders if (product := product_wanted(order))}
        found = self.of_products(wanted)
        return Routings(found, self.products() if len(found) < len(wanted) and not learns else (), learns)

    def came_last_from(self, origin: str) -> bool:
        """Say whether the last change was a `put` with this origin, so that repeating it would change nothing."""
        return bool(self.redis.get(self.keys.routings_origin) == origin.encode())

    def put(self, routings: Sequence[Routing], origin: str = "") -> list[Routing]:
        """Store routings in place of their products' earlier ones, all or none, and return them as they are stored.

        A routing that is unchanged keeps its source and its time, and a product that was once `loaded` stays so.
        """
        now = dt.datetime.fromtimestamp(self.server.now(), dt.UTC)
        try:
            with self.server.transaction(self.keys.routings) as write:
                known = {comparable(it.product): it for it in self.of_products(it.product for it in routings)}
                stored = {(key := comparable(it.product)): _replacing(known.get(key), it, now) for it in routings}
                write.multi()
                write.set(self.keys.routings_origin, origin)
                if changed := {key: it for key, it in stored.items() if it != known.get(key)}:
                    write.hset(self.keys.routings, mapping={key: it.model_dump_json() for key, it in changed.items()})
                    write.hset(self.keys.products, mapping={key: it.product for key, it in changed.items()})
        except Superseded:
            return self.put(routings, origin)
        return list(stored.values())

    def remove(self, product: str) -> None:
        with self.redis.pipeline() as write:
            write.hdel(self.keys.routings, comparable(product))
            write.hdel(self.keys.products, comparable(product))
            write.delete(self.keys.routings_origin)
            write.execute()


def _replacing(old: Routing | None, new: Routing, now: dt.datetime) -> Routing:
    loaded = new.loaded or bool(old and old.loaded)
    if old and old == new.model_copy(update={name: getattr(old, name) for name in ABOUT_THE_SOURCE}):
        return old.model_copy(update={"loaded": loaded})
    return new.model_copy(update={"loaded": loaded, "changed_at": now})
