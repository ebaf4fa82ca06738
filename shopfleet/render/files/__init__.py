"""A schedule as files: CSV, XLSX and the HTML report."""

import os
from pathlib import Path

from shopfleet.reading.options import DecimalMark
from shopfleet.render.files.report import render_report
from shopfleet.render.files.sheets import write_csv, write_workbook
from shopfleet.schedule import Schedule
from shopfleet_shared.errors import InputError


def write_outputs(schedule: Schedule, folder: str | os.PathLike[str], csv_decimal: DecimalMark = "point") -> list[Path]:
    page, workbook, table = (Path(folder) / name for name in ("report.html", "schedule.xlsx", "schedule.csv"))
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        page.write_text(render_report(schedule), encoding="utf-8")
        write_workbook(schedule, workbook)
        write_csv(schedule, table, csv_decimal)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename}: {error.strerror}. Close it, or choose another --out."
        ) from None
    return [page, workbook, table]
