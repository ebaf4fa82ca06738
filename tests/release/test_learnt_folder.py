"""What the last release has learnt, from a history and from reports, outlasts the upgrade."""

import shutil

from tests.release.books import EXAMPLES
from tests.release.comparing import VARYING, assert_kept

SETTINGS = ["--config", EXAMPLES / "routes.toml", "--clock", "manual", "--start", "2027-04-26", "--effort", "0.05"]


def views(version, data):
    queries = version.documents(["status", "orders", "schedule"], "--data", data)
    return queries | version.program("look_at_changes", data)


def go_on(version, original):
    data = shutil.copytree(original, version.folder / "data")
    with version.up(data):
        return views(version, data), version.program("learn", data, "second")


def test_learnt_durations_are_kept_and_learning_goes_on(last_release, current):
    release = last_release.within("learns")
    data = release.folder / "data"
    with release.up(data, *SETTINGS, "--learn", "--history", EXAMPLES / "history.csv"):
        release.text("factory", "down", "south", "--data", data)
        release.program("learn", data, "first")
        before = views(release, data)
    assert before["quote"]["learnt"]
    assert before["status"]["accuracy"]["operations"] == 1

    after, later = go_on(current.within("learns-on"), data)
    assert_kept(before, after, free=VARYING)
    assert later["status"]["learnt_from"] == before["status"]["learnt_from"] + 1
    _, later_in_release = go_on(last_release.within("learns-on"), data)
    assert_kept(later_in_release, later, free=VARYING)
