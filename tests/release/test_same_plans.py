"""Every kind of book gets the sequences, times and costs that the last release gave it, but for orders that are
planned ahead of their release.
"""

import pytest

from tests.release.books import ALL_EXAMPLES, SEEDED_SHOPS
from tests.release.comparing import assert_kept, missing_keys, without_advised_plan

POLICIES = ("efficient", "on_time", "expected", "cautious", "fifo")
BOOKS = ALL_EXAMPLES | SEEDED_SHOPS
SMALL_EFFORT = 0.1
LUCK = 0.05
# `run` starts a whole system, so only these runs are always made.
# `.ci/check-release -m slow tests/release` makes the rest.
QUICK_RUNS = {
    ("orders", "on_time"),
    ("routes", "efficient"),
    ("shop", "efficient"),
    ("next-orders", "cautious"),
    ("wide-ranges", "expected"),
    ("calendars", "fifo"),
    ("everything", "on_time"),
}
DEARER_RUNS = {("calendars", "on_time"): "14%", ("everything", "expected"): "6%", ("everything", "cautious"): "6%"}


def marks_of(book, policy):
    marks = [] if (book, policy) in QUICK_RUNS else [pytest.mark.slow]
    if loss := DEARER_RUNS.get((book, policy)):
        marks.append(pytest.mark.xfail(strict=True, reason=f"Planned ahead, this run costs {loss} more."))
    return marks


def variants(book, folder):
    file, flag, settings = BOOKS[book].arguments(folder)
    common = {"orders": str(file), flag.removeprefix("--"): str(settings), "effort": SMALL_EFFORT}
    found = {policy: {"policy": policy} for policy in POLICIES} | {"makespan": {"criterion": "makespan"}}
    if book in SEEDED_SHOPS:
        common["factory"] = "north"
        found["south"] = {"factory": "south", "policy": "on_time", "criterion": "makespan"}
    else:
        found["default effort"] = {"effort": None}
    return {name: common | variant for name, variant in found.items()}


@pytest.fixture(scope="module")
def sequences(last_release, current, tmp_path_factory):
    file = current.write_json("variants", {book: variants(book, tmp_path_factory.mktemp(book)) for book in BOOKS})
    return last_release.program("sequences", file), current.program("sequences", file)


@pytest.mark.parametrize("book", BOOKS)
def test_sequence_under_every_policy(sequences, book):
    old, new = sequences
    assert_kept(old[book], new[book])


@pytest.mark.parametrize(
    ("book", "policy"),
    [pytest.param(book, policy, marks=marks_of(book, policy)) for book in BOOKS for policy in POLICIES],
)
def test_run(last_release, current, tmp_path, book, policy):
    arguments = ["run", *BOOKS[book].arguments(tmp_path), "--policy", policy, "--effort", SMALL_EFFORT]
    old, new = (without_advised_plan(version.json(*arguments)) for version in (last_release, current))
    has_later_releases = len(old["assignments"]) > 1
    if not has_later_releases or not (policy == "on_time" or any("operations" in it for it in old["orders"])):
        assert_kept(old, new)
        return
    # These orders are planned ahead of their release. On one set of actual hours, that can turn out a little worse.
    assert not missing_keys(old, new)
    assert {order["id"] for order in new["orders"]} == {order["id"] for order in old["orders"]}
    assert new["cost"] <= old["cost"] * (1 + LUCK)


@pytest.mark.parametrize("book", ["shop", "one-line", "everything"])
def test_compare_of_every_policy(last_release, current, tmp_path, book):
    arguments = ["compare", *BOOKS[book].arguments(tmp_path), "--scenarios", 1, "--effort", 0.01]
    old, new = last_release.json(*arguments), current.json(*arguments)
    if book == "shop":
        assert_kept(old, new)
        return
    # These books have later releases. Routes are planned ahead of those, and so is everything under on_time.
    assert not missing_keys(old, new)
    for before, after in zip(old["trials"], new["trials"], strict=True):
        results = {result["policy"]: result for result in after["policies"]}
        for result in before["policies"]:
            if book == "one-line" and result["policy"] != "on_time":
                assert_kept(result, results[result["policy"]], free=("against_best", "gap_to_known"))
            assert results[result["policy"]]["mean"] >= result["mean"] * 0.99
