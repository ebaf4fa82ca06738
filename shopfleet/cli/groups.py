"""A Typer command may take a dataclass of options, so that a group of flags is declared only once."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

Handler = Callable[..., None]


def with_groups(command: Handler) -> Handler:
    """Wrap a command so that Typer sees each field of a dataclass parameter as a flag, while the command receives the
    dataclass.
    """
    parameters: list[inspect.Parameter] = []
    groups = {}
    for parameter in inspect.signature(command).parameters.values():
        if dataclasses.is_dataclass(group := parameter.annotation) and isinstance(group, type):
            groups[parameter.name] = group
            parameters += inspect.signature(group).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
        command(**values)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    gathered.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return gathered
