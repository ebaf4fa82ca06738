"""Random books in random forms are read back, and damaged files are read or refused."""

import json
import random
import tomllib
from contextlib import suppress

import pytest

from shopfleet.config.file import CompanyFile
from shopfleet.reading import ReadOptions, read_book
from shopfleet.reading.orders import assembly, bulk
from shopfleet.reading.orders.fast_path import fast_order, fast_step
from shopfleet.reading.report import ReadingReport
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.errors import InputError
from tests.support.forms import Export
from tests.support.workbooks import unzipped, zipped

SPLINTERS = (b'"', b",", b";", b"\n", b"\0", b"9" * 30, b"-", b"<", b"\xff\xff\xff\x7f", b"1e999", b"|", b"{", b"99999")


def options_for(export, write):
    routings = export.routings and str(write(export.routings, "routings"))
    return ReadOptions(**export.options, routings=routings)


def summary(order):
    hours = [(step.only.machine, round(step.only.duration.expected, 6)) for step in order.route]
    return order.id, order.due, hours


@pytest.mark.parametrize("first_seed", range(0, 400, 100))
def test_a_random_book_in_a_random_form_is_read_back(write, first_seed):
    for seed in range(first_seed, first_seed + 100):
        export = Export(seed)
        path = write(export.content, f"seed-{seed}")
        options = options_for(export, write)
        book = read_book(path, options)
        assert list(map(summary, book.orders)) == export.expected, seed

        section = CompanyFile.model_validate(tomllib.loads(ReadingReport.of(book, options).reading)).reading
        assert read_book(path, ReadOptions().over(section.options())).orders == book.orders, seed


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        size = rng.choice([0, 1, 1, 4, 40])
        data[at : at + size] = rng.choice([b"", rng.randbytes(size), rng.choice(SPLINTERS), data[at : at + size] * 3])
    return bytes(data)


def damaged(content, rng):
    """Damage to an archive's own bytes seldom gets past its checksums."""
    if not content.startswith(b"PK") or rng.random() < 0.1:
        return mutated(content, rng)
    parts = unzipped(content)
    path = rng.choice([path for path in parts if path.startswith(("xl/", "content")) and "theme" not in path])
    return zipped(parts | {path: mutated(parts[path], rng)})


@pytest.mark.parametrize(
    "first_seed", [0, 30, *(pytest.param(it, marks=pytest.mark.slow) for it in range(60, 600, 30))]
)
def test_a_damaged_file_is_read_or_refused(write, first_seed):
    read = 0
    for seed in range(first_seed, first_seed + 30):
        rng = random.Random(seed)
        export = Export(seed)
        options = options_for(export, write)
        records = [it.model_dump(mode="json") for it in read_book(write(export.content), options).orders]
        as_json = rng.choice([json.dumps(records), "\n".join(map(json.dumps, records))]).encode()
        for content, own in [(export.content, options)] * 12 + [(as_json, ReadOptions())] * 4:
            with suppress(InputError):
                read += bool(read_book(write(damaged(content, rng)), own).orders)
    assert 30 < read < 30 * 16


def test_the_quick_way_makes_what_validation_makes():
    rng = random.Random(0)
    numeric = (1, 2, 2.5, 0.1, 0.2, 3.0, 7, 0, -1, 1e-12, 1e5, 1e6, 1e13, True, "2", float("nan"), [1, 2])
    names = ("A", "A", "A", "007", "10", " A", "a|b", "a\nb", "", "x" * 201, 7)
    made = 0
    for _ in range(6000):
        times = rng.choice([["hours"], ["min_hours", "max_hours"], ["min_hours", "max_hours", "expected_hours"]])
        times += rng.sample(["actual_hours", "hours", "max_hours", "expected_hours"], rng.random() < 0.2)
        fields = {name: rng.choice(numeric[:7] if rng.random() < 0.8 else numeric) for name in times}
        own = {"id": rng.choice(names), rng.choice(["weight", "revenue"]): rng.choice(numeric)}
        own |= {"factories": rng.choice(names)} if rng.random() < 0.3 else {}
        of_step = {"step": rng.choice(["1", "20", "0", "1.0"]), "machine": rng.choice(names)}
        for model, quick, more in ((Order, fast_order, own), (RouteStep, fast_step, of_step)):
            if found := quick(fields | more, {"note": "x"}):
                slow = model.model_validate({**fields, **more, "note": "x"})
                assert (found, found.model_dump_json()) == (slow, slow.model_dump_json())
                made += 1
    assert made > 1000


def test_reading_in_bulk_gives_what_reading_row_by_row_gives(write, monkeypatch):
    rng = random.Random(0)
    sound = {"min_hours": ["0.1", "1", "0.1234567"], "expected_hours": ["1.5", "2"], "max_hours": ["2.2", "7.05"]}
    sound |= {"hours": ["3", "0.3"], "weight": ["2", ""], "due": ["2027-03-15", "2027-03-15 10:00", ""]}
    sound |= {"actual_hours": ["4", ""], "note": ["x", ""], "status": ["open", "open", "done"]}
    odd = ["", "0", "-1", "9", "1e9", "4-6", "J0", "soon", "1|2"]
    results = []

    def outcome(path, fewest_rows):
        monkeypatch.setattr(bulk, "MIN_ROWS", fewest_rows)
        try:
            book = read_book(path, ReadOptions())
        except InputError as error:
            return error.faults
        return book.warnings, [(order.model_dump_json(), order.model_fields_set) for order in book.orders]

    def watched(*columns):
        results.append(bulk.orders_in_bulk(*columns))
        return results[-1]

    monkeypatch.setattr(assembly, "orders_in_bulk", watched)
    for _ in range(300):
        names = rng.choice([["hours"], ["min_hours", "max_hours"], ["min_hours", "expected_hours", "max_hours"]])
        names += rng.sample(["weight", "due", "actual_hours", "note", "status"], 3)
        rows = [[f"J{number}", *(rng.choice(sound[name]) for name in names)] for number in range(5)]
        if rng.random() < 0.5:
            rng.choice(rows)[rng.randrange(len(names) + 1)] = rng.choice(odd)
        path = write("\n".join(map(",".join, [["id", *names], *rows])))
        assert outcome(path, 1) == outcome(path, 1000)
    assert sum(map(bool, results)) > 100
