"""The examples in the README and the docs are run, and their links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from shopfleet import read_orders
from shopfleet.config import CompanyOptions, Setup
from tests.support.processes import EXAMPLES, ROOT, SHOPFLEET, cli, environment, started, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def commands(block):
    return [shlex.split(line, comments=True)[1:] for line in block.splitlines() if line.startswith("shopfleet ")]


def examples_with_output():
    """Yield each console block of each page. Those outside the README are left to the slow run."""
    for page in PAGES:
        for number, block in enumerate(blocks(page, "console"), 1):
            marks = [] if page.name == "README.md" else [pytest.mark.slow]
            yield pytest.param(page, block, id=f"{page.name}-{number}", marks=marks)


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment(), check=True, capture_output=True)


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    return tmp_path


@pytest.mark.slow
def test_the_readmes_first_commands_work(folder):
    screens = [cli(*command, cwd=folder).stdout for command in commands(blocks("README.md", "sh")[1])]
    assert [bool(screen) for screen in screens] == [True] * 4
    assert (folder / "out" / "report.html").exists()


def test_the_readmes_python_works(folder):
    assert b"factory-2" in python(blocks("README.md", "python")[0], folder).stdout


@pytest.mark.slow
def test_the_live_examples_work(folder):
    up, *rest = commands(blocks("README.md", "sh")[2])
    with started([*SHOPFLEET, *up], folder / "log", cwd=folder, env=environment()):
        wait_for((folder / "shopfleet-data" / "url").exists)
        assert all(cli(*command, cwd=folder).stdout for command in rest)
        assert float(python(blocks("docs/commands.md", "python")[0], folder).stdout) < 0


@pytest.mark.slow
def test_a_days_work_can_be_followed_from_top_to_bottom(folder):
    lines = re.findall(r"(?:^|`)(shopfleet [^`\n]+)", (ROOT / "docs" / "daily-work.md").read_text(), re.MULTILINE)
    up, *rest = commands("\n".join(lines))
    with started([*SHOPFLEET, *up], folder / "log", cwd=folder, env=environment()):
        wait_for((folder / "shopfleet-data" / "url").exists)
        screens = [cli(*command, cwd=folder).stdout for command in rest]
    assert all(screens)
    assert "WO-102 is paused" in screens[-1]


@pytest.mark.slow
def test_the_mornings_sync_prints_what_its_page_shows(folder):
    up, *rest = commands("".join(blocks("docs/erp.md", "sh")[:2]))
    with started([*SHOPFLEET, *up], folder / "log", cwd=folder, env=environment()):
        wait_for((folder / "shopfleet-data" / "url").exists)
        screens = [cli(*command, cwd=folder).stdout for command in rest]
    assert all(screen.startswith(blocks("docs/erp.md", "text")[0]) for screen in screens[-2:])


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed.")
@pytest.mark.slow
def test_the_http_example_works(folder):
    settings = environment() | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    with started([*SHOPFLEET, "up", "--factories", "north"], folder / "log", cwd=folder, env=settings):
        wait_for((folder / "shopfleet-data" / "url").exists)
        printed = subprocess.check_output(["sh", "-ec", blocks("docs/http.md", "sh")[0]], cwd=folder, env=settings)
    assert b'"state":"started"' in printed


def test_the_example_files_in_the_docs_are_read(write):
    config = write(blocks("docs/configuration.md", "toml")[0], "company.toml")
    assert len(Setup(CompanyOptions(config=config), 1).company(None).factories) == 2
    assert [len(read_orders(write(blocks("docs/routes.md", form)[0]))[0].operations) for form in ("csv", "json")] == [
        3,
        2,
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text().partition("## The manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in manual] == []


@pytest.mark.parametrize(("page", "block"), list(examples_with_output()))
def test_the_examples_print_what_they_show(folder, page, block):
    for name, content in re.findall(r"```(?:csv|toml) title=(\S+)\n(.*?)```", page.read_text(), re.DOTALL):
        (folder / name).write_text(content)
    for session in block.split("$ shopfleet ")[1:]:
        command, *shown = session.splitlines()
        printed = [line.rstrip() for line in cli(*shlex.split(command), cwd=folder).stdout.splitlines()]
        assert [line for line in shown if line not in ("...", *printed)] == []
