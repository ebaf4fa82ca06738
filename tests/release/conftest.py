import os
import sys
from functools import cache
from pathlib import Path

import pytest

from tests.release.books import EXAMPLES
from tests.release.versions import RELEASES, SOURCES, Version

# Read on import, because SHOPFLEET_* variables are removed before each test.
INSTALLED = os.environ.get("SHOPFLEET_RELEASES")


def warmed_up(version):
    """Has the version compile its search, which would otherwise make a running system's first plan late."""
    version.text("sequence", EXAMPLES / "routes.csv", "--effort", "0.01")
    return version


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Gives a function that finds a release by its name."""
    if not INSTALLED:
        pytest.skip("SHOPFLEET_RELEASES does not name a folder with the releases. .ci/check-release makes one.")

    @cache
    def find(name):
        python = Path(INSTALLED).absolute() / name / "bin" / "python"
        return warmed_up(Version(name, python, tmp_path_factory.mktemp(f"{name}-")))

    return find


@pytest.fixture(scope="session", params=RELEASES)
def release(request, installed):
    return installed(request.param)


@pytest.fixture(scope="session")
def last_release(installed):
    return installed(RELEASES[-1])


@pytest.fixture(scope="session")
def current(installed, tmp_path_factory):
    """Asks for `installed`, so that no work is done for a test that is skipped."""
    return warmed_up(Version("current", Path(sys.executable), tmp_path_factory.mktemp("current"), SOURCES))
