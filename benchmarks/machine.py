"""What a benchmark ran on, and its results as a Markdown table."""

import os
import platform
from collections.abc import Sequence
from pathlib import Path


def describe() -> None:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.partition(":")[2].strip() for line in lines if "model name" in line), platform.processor())
    print(f"{model}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}\n")


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)
