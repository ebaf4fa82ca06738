"""Formatting numbers and lists for use in sentences, and sorting names."""

import re
from collections.abc import Sequence


def figure(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}".rstrip("0").rstrip(".")


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def as_counted(name: str) -> tuple[str, str]:
    """Return a key for natural sorting, by which Mill 2 comes before Mill 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name


def comparable(name: str) -> str:
    """Return a text by which to compare names. It ignores case, leading zeros, and a whole number's ".0" or ".00"."""
    text = re.sub(r"^(\d+)[.,]00?$", r"\1", name.strip().casefold())
    return (text.lstrip("0") or "0") if text.isdecimal() else text
