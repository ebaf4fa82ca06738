"""The rule of compatibility: every key that a release gave is still there, with the same value."""

import math

TOLERANCE = 1e-6
SHOWN = 30
VARYING = {"request", "also_answers", "at", "created_at", "heartbeat_age", "queue_lag_seconds"}
"""The keys of a running system whose values come from the wall clock."""
WORDED = {"late_reason", "warnings"}
"""The keys whose text may be reworded. There must be text where the release had some, and none where it had none."""
FORMAT_NUMBER = "version"
HIDDEN_TERMS = "$terms"
"""Release 5588601 put this key into dumps and messages. It must still be read, and need not be written."""


def assert_kept(old, new, free=()):
    found = list(differences(old, new, free))
    assert not found, "\n".join([f"{len(found)} differences from the release:", *found[:SHOWN]])


def differences(old, new, free=(), path="$"):
    """Where `new` breaks the rule. A key named in `free` must be there, and may have any value."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key == HIDDEN_TERMS:
                continue
            if key not in new:
                yield f"{path}.{key} is missing"
            elif key in free or key == FORMAT_NUMBER:
                continue
            elif key in WORDED:
                if _without_wording(value) != _without_wording(new[key]):
                    yield f"{path}.{key} was {value!r}, and is {new[key]!r}"
            elif key == "changes" and isinstance(value, list) and isinstance(new[key], list):
                yield from differences(_by_field(value), _by_field(new[key]), free, f"{path}.{key}")
            else:
                yield from differences(value, new[key], free, f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{path} had {len(old)} items, and has {len(new)}"
        for index, (before, after) in enumerate(zip(old, new, strict=False)):
            yield from differences(before, after, free, f"{path}[{index}]")
    elif not _same(old, new):
        yield f"{path} was {old!r}, and is {new!r}"


def missing_keys(old, new):
    """The weaker rule, for results that may change: the keys alone, at whichever place in a list."""
    return sorted(set(_key_paths(old)) - set(_key_paths(new)))


def _by_field(changes):
    """Sorts an update's changes, which are listed in the order of the order's keys."""
    return sorted(changes, key=lambda change: (change.get("step") or 0, change.get("field", "")))


def _without_wording(value):
    if isinstance(value, list):
        return {type(item) for item in value}
    return type(value), bool(value)


def _same(old, new):
    if _is_number(old) and _is_number(new):
        return math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return type(old) is type(new) and old == new


def _is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def _key_paths(value, path="$"):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _key_paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _key_paths(item, f"{path}[]")


def without_advised_plan(run):
    """The advice of a run tells of on_time, which plans orders ahead of their release, as no release does."""
    return {key: value for key, value in run.items() if key != "advice"} if len(run["assignments"]) > 1 else run
