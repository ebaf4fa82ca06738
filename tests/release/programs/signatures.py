"""Prints how each public function and method can be called. Usage: signatures.py"""

import inspect
import json

import shopfleet


def arguments(function):
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = found[parameter.name] = {}
        if parameter.kind != parameter.KEYWORD_ONLY:
            facts["position"] = position
        if parameter.kind != parameter.POSITIONAL_ONLY:
            facts["by_name"] = True
        if parameter.default is not parameter.empty:
            facts["default"] = repr(parameter.default)
    return found


functions = {name: getattr(shopfleet, name) for name in ("read_orders", "sequence", "run", "Client")}
methods = {f"Client.{name}": getattr(shopfleet.Client, name) for name in dir(shopfleet.Client) if name[0] != "_"}
print(json.dumps({name: arguments(function) for name, function in (functions | methods).items()}))
