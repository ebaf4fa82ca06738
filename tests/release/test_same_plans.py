"""Every kind of book gets the sequences, times and costs that the last release gave it."""

import json

import pytest

from tests.release.books import ALL_EXAMPLES, SEEDED_SHOPS
from tests.release.comparing import assert_kept

POLICIES = ("efficient", "on_time", "expected", "cautious", "fifo")
BOOKS = ALL_EXAMPLES | SEEDED_SHOPS
SMALL_EFFORT = 0.1


@pytest.mark.parametrize("book", BOOKS)
def test_sequence_under_every_policy(last_release, current, tmp_path, book):
    file, flag, settings = BOOKS[book].arguments(tmp_path)
    variants = {policy: {"policy": policy} for policy in POLICIES} | {"makespan": {"criterion": "makespan"}}
    common = {flag.removeprefix("--"): str(settings)}
    if book in SEEDED_SHOPS:
        common |= {"factory": "north", "effort": SMALL_EFFORT}
        variants["south"] = {"factory": "south", "policy": "on_time", "criterion": "makespan"}
    arguments = json.dumps({name: common | variant for name, variant in variants.items()})
    assert_kept(last_release.program("sequences", file, arguments), current.program("sequences", file, arguments))


@pytest.mark.parametrize(
    ("book", "policy"),
    [
        *((book, policy) for book in ALL_EXAMPLES for policy in POLICIES),
        ("wide-ranges", "expected"),
        ("waits-and-alternatives", "cautious"),
        ("calendars", "fifo"),
        ("one-line", "efficient"),
        ("everything", "efficient"),
        ("everything", "on_time"),
    ],
)
def test_run(last_release, current, tmp_path, book, policy):
    arguments = ["run", *BOOKS[book].arguments(tmp_path), "--policy", policy, "--effort", SMALL_EFFORT]
    assert_kept(last_release.json(*arguments), current.json(*arguments))


@pytest.mark.parametrize("book", ["changeovers", "everything"])
def test_compare(last_release, current, tmp_path, book):
    arguments = ["compare", *BOOKS[book].arguments(tmp_path), "--scenarios", 1, "--effort", 0.02]
    assert_kept(last_release.json(*arguments), current.json(*arguments))
