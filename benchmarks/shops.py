"""The public job-shop and flow-shop instances as order books."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

Route = list[tuple[int, int]]
"""Pairs of machine and duration."""


def read_instance(path: Path) -> tuple[list[Route], int]:
    """The routes, and the factories that the file names, or 1."""
    lines = [list(map(int, line.split())) for line in path.read_text().splitlines() if line.strip()[:1] not in "#"]
    factories = lines.pop(1)[0] if len(lines[1]) == 1 else 1
    return [list(zip(line[::2], line[1::2], strict=True)) for line in lines[1:]], factories


def known_makespans(table: Path) -> Iterator[tuple[str, int]]:
    return ((row["instance"], int(row["makespan"])) for row in csv.DictReader(table.read_text().splitlines()))


def book_of(routes: Sequence[Route], hours_a_unit: float = 1.0) -> list[dict[str, Any]]:
    return [
        {
            "id": f"J{at:02}",
            "operations": [{"machine": f"M{machine}", "hours": duration * hours_a_unit} for machine, duration in route],
        }
        for at, route in enumerate(routes)
    ]
