"""The company's factories are chosen and built here."""

from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from zoneinfo import ZoneInfo

from shopfleet.config.calendars import downtime_of
from shopfleet.config.file import FactoryTable
from shopfleet.config.shifts import parse_week
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.errors import brief

MOST_FACTORIES = 100

FactoryChoice = int | str | Sequence[str] | None


def factory_of(name: str, table: FactoryTable, timezone: str, warnings: list[str]) -> Factory:
    """Build a factory from its table. The calendar is added later, once the start date is known."""
    factory = Factory(
        name=name,
        speed=table.speed,
        machines=table.machines,
        machine_hours={machine: parse_week(hours.items(), warnings) for machine, hours in table.machine_hours.items()},
        downtime=tuple(downtime_of(entry, ZoneInfo(timezone)) for entry in table.downtime),
    )
    if lacking := [machine for machine in machines_with_own_hours(factory) if not factory.units(machine)]:
        raise ValueError(f"it gives hours or downtime to {brief(lacking[0])}, which is not among its machines.")
    return factory


def machines_with_own_hours(factory: Factory) -> list[str]:
    """List the machines that have working hours or downtime of their own."""
    return list(dict.fromkeys([*factory.machine_hours, *(stop.machine for stop in factory.downtime if stop.machine)]))


def chosen(asked: FactoryChoice, listed: Sequence[Factory], default: int) -> tuple[Factory, ...]:
    """Choose the factories that --factories asks for.

    A number takes the factories of the config file first, and then adds default ones. A name picks the factory of that
    name from the config file, or else adds a default one.
    """
    if asked is None and (listed or not default):
        return tuple(listed)
    by_name = {factory.name: factory for factory in listed}
    names = _names(default if asked is None else asked, list(by_name))
    if not all(names):
        raise ValueError("--factories has an empty name. Write a number, or names such as north,south.")
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(f"--factories names {brief(repeated[0])} twice.")
    return tuple(by_name.get(name) or Factory(name=name) for name in names)


def _names(asked: object, listed: list[str]) -> list[str]:
    if isinstance(asked, str):
        is_number = asked.strip().removeprefix("-").isdecimal()
        asked = int(asked) if is_number else [name.strip() for name in asked.split(",")]
    if isinstance(asked, Integral):
        spare = (f"factory-{number}" for number in range(len(listed) + 1, 3 * MOST_FACTORIES))
        return [*listed, *(name for name in spare if name not in listed)][: _checked_count(int(asked))]
    if not isinstance(asked, Sequence):
        raise ValueError(f"factories {brief(asked)} must be a whole number or a list of names.")
    _checked_count(len(asked))
    return list(asked)


def _checked_count(count: int) -> int:
    if not 1 <= count <= MOST_FACTORIES:
        raise ValueError(f"--factories must be from 1 to {MOST_FACTORIES}, not {count}.")
    return count
