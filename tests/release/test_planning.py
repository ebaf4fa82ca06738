"""`sequence`, `run` and `compare` give what each release gave, for the books that every release can plan."""

import copy
import csv
from functools import cache

import pytest

from tests.release.books import PLAIN, ROUTED, write_csv
from tests.release.comparing import TOLERANCE, assert_kept, missing_keys, without_advised_plan
from tests.release.versions import FIRST, RELEASES

# test_same_plans.py holds routed plans and `compare` to the last release, and more strictly.
first_release_only = pytest.mark.parametrize("release", [FIRST], indirect=True)


@cache
def document(version, command, book, flags):
    return version.json(command, *book.arguments(version.folder), *flags.split())


@pytest.fixture
def both(release, current):
    def documents(command, book, flags):
        return [copy.deepcopy(document(version, command, book, flags)) for version in (release, current)]

    return documents


@pytest.mark.parametrize(
    ("book", "flags"),
    [
        ("example", ""),
        ("spring-nights", "--policy cautious --measure weighted"),
        ("easter", "--policy fifo"),
    ],
)
def test_sequence_of_plain_orders(both, book, flags):
    assert_kept(*both("sequence", PLAIN[book], flags))


@pytest.mark.parametrize(
    ("book", "factory", "flags"),
    [
        ("easter", "north", "--measure weighted"),
        ("spring-nights", "north", ""),
        ("autumn-nights", "south", "--policy expected --criterion makespan"),
    ],
)
def test_sequence_for_one_factory(release, current, tmp_path, book, factory, flags):
    """The first release also planned the orders of other factories, which was wrong. So it is not given those."""
    file, *config = PLAIN[book].arguments(tmp_path)
    arguments = ["sequence", file, *config, "--factory", factory, *flags.split()]
    new = current.json(*arguments)
    if release.name == FIRST:
        rows = csv.DictReader(file.read_text().splitlines())
        write_csv(file, [row for row in rows if not row["factories"] or factory in row["factories"]])
    assert_kept(release.json(*arguments), new)


@pytest.mark.parametrize(
    ("release", "book", "flags"),
    [
        *((release, "example", "") for release in RELEASES),
        *((release, "spring-nights", "--measure weighted --criterion makespan") for release in RELEASES),
        (FIRST, "easter", "--policy expected"),
        (FIRST, "autumn-nights", "--policy cautious"),
        (FIRST, "easter", "--policy fifo --criterion makespan"),
    ],
    indirect=["release"],
)
def test_run_of_plain_orders(both, book, flags):
    old, new = both("run", PLAIN[book], flags)
    assert_kept(without_advised_plan(old), without_advised_plan(new))


@first_release_only
@pytest.mark.parametrize(
    ("book", "flags"),
    [
        ("example", "--scenarios 2 --seed 7"),
        ("spring-nights", "--factories 2,3"),
        ("easter", "--measure weighted --criterion makespan"),
    ],
)
def test_compare_of_plain_orders(both, book, flags):
    old, new = both("compare", PLAIN[book], flags)
    known = {result["policy"] for result in old["trials"][0]["policies"]}
    free = set()
    for trial in new["trials"]:
        results = trial["policies"]
        trial["policies"] = [result for result in results if result["policy"] in known]
        if trial["policies"] != results:
            free.add("verdict")
        if results[0]["policy"] not in known:
            free.add("against_best")
    if new["best"] not in known:
        free.update(["best", "what_if"])
    assert_kept(old, new, free)


@first_release_only
@pytest.mark.parametrize("criterion", ["profit", "makespan"])
def test_sequence_of_routed_orders_is_no_worse(both, criterion):
    old, new = both("sequence", ROUTED, f"--factory north --criterion {criterion}")
    assert missing_keys(old, new) == []
    assert sorted(new["sequence"]) == sorted(old["sequence"])
    assert new["objective"] <= old["objective"] * (1 + TOLERANCE)


@first_release_only
def test_run_of_routed_orders_keeps_its_keys(both):
    old, new = both("run", ROUTED, "--effort 0.1")
    assert missing_keys(old, new) == []
    assert sorted(order["id"] for order in new["orders"]) == sorted(order["id"] for order in old["orders"])


@first_release_only
def test_compare_of_routed_orders_keeps_its_keys(both):
    old, new = both("compare", ROUTED, "--effort 0.01 --scenarios 1")
    assert missing_keys(old, new) == []
