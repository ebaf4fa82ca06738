"""The company's factories are chosen and built here."""

from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from zoneinfo import ZoneInfo

from shopfleet.config.calendars import period_of
from shopfleet.config.file import FactoryTable, faults_at
from shopfleet.config.shifts import parse_hours
from shopfleet.wording import counted
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.operators import Operator
from shopfleet_shared.domain.spelling import spelling_hint
from shopfleet_shared.errors import brief

MOST_FACTORIES = 100

FactoryChoice = int | str | Sequence[str] | None


def factory_of(
    name: str, table: FactoryTable, operators: dict[str, Operator], timezone: str, warnings: list[str]
) -> Factory:
    """Build a factory from its table. The calendar is added later, once the start date is known."""
    zone = ZoneInfo(timezone)
    hours = {}
    for machine, given in table.machine_hours.items():
        with faults_at(f"machine_hours.{machine}: "):
            hours[machine] = parse_hours(given, warnings)
    factory = Factory.model_validate(
        {
            "name": name,
            **table.model_dump(include={"speed", "machines", "attended", "tools"}),
            "machine_hours": {machine: week for machine, (week, _) in hours.items() if week is not None},
            "machine_dates": {machine: dates for machine, (_, dates) in hours.items() if dates},
            "downtime": [period_of(entry, zone) for entry in table.downtime],
            "operators": operators,
            "absences": [period_of(entry, zone) for entry in table.absences],
        }
    )
    _check_machines(factory, warnings)
    _check_absences(factory)
    return factory


def machines_with_own_hours(factory: Factory) -> list[str]:
    """List the machines that have working hours or downtime of their own."""
    stopped = (stop.machine for stop in factory.downtime if stop.machine)
    return list(dict.fromkeys([*factory.machine_hours, *factory.machine_dates, *stopped]))


def _check_machines(factory: Factory, warnings: list[str]) -> None:
    if lacking := [machine for machine in machines_with_own_hours(factory) if not factory.units(machine)]:
        hint = spelling_hint(lacking[0], factory.machines or ())
        raise ValueError(f"it gives hours or downtime to {brief(lacking[0])}, which is not among its machines.{hint}")
    for stop in factory.downtime:
        if stop.unit and not stop.machine:
            raise ValueError(f"a downtime names unit {stop.unit}, but no machine. Add the machine.")
        if stop.machine and (stop.unit or 1) > (units := factory.units(stop.machine)):
            fault = f"a downtime names unit {stop.unit} of {brief(stop.machine)}, which has {counted(units, 'unit')}."
            if factory.machines:
                raise ValueError(fault)
            warnings.append(f"At {factory.name}, {fault} Give the number of units under machines.")


def _check_absences(factory: Factory) -> None:
    for absence in factory.absences:
        name = brief(absence.operator)
        if (operator := factory.operators.get(absence.operator)) is None:
            hint = spelling_hint(absence.operator, factory.operators)
            raise ValueError(f"an absence names {name}, who is not among its operators.{hint}")
        if (absence.member or 1) > operator.count:
            raise ValueError(f"an absence names member {absence.member} of {name}, whose count is {operator.count}.")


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
