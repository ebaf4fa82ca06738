"""What the programs share. They use only the public names, because every version runs them."""

import json
import time
import warnings
from pathlib import Path


def read_json(file):
    return json.loads(Path(file).read_text())


def document(result):
    """Returns the JSON form of a result, and checks that each of its keys is an attribute too."""
    if isinstance(result, list):
        return [document(item) for item in result]
    dump = result.model_dump(mode="json")
    _check_attributes(result, dump)
    return dump


def _check_attributes(result, dump):
    if isinstance(result, list | tuple):
        for item, inner in zip(result, dump, strict=True):
            _check_attributes(item, inner)
    elif isinstance(dump, dict) and not isinstance(result, dict):
        for key, inner in dump.items():
            if key.isidentifier():
                _check_attributes(getattr(result, key), inner)


def with_warnings(function, *arguments, **keywords):
    """Calls a function, and returns its result's document together with its warnings."""
    with warnings.catch_warnings(record=True, action="always") as issued:
        result = function(*arguments, **keywords)
    texts = [str(warning.message) for warning in issued if issubclass(warning.category, UserWarning)]
    return {"result": document(result), "warnings": texts}


def refusal(call):
    try:
        call()
    except ValueError:
        return "ValueError"
    except RuntimeError:
        return "RuntimeError"
    return None


def settle(client):
    """Waits until every message is handled. Otherwise timing decides which messages are taken together."""
    while client.status().queue_lag:
        time.sleep(0.01)
    while any(factory.inbox_lag for factory in client.status().factories):
        time.sleep(0.01)


class Notes(dict):
    """The results of a client's calls, by name. Each call's effects are complete before the next call is made."""

    def __init__(self, client):
        self.client = client

    def __call__(self, name, result):
        assert name not in self, f"Two results are named {name}."
        self[name] = document(result)
        settle(self.client)
