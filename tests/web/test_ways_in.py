"""`up` and `demo` print a link that opens the board, signed in."""

import json
import stat
import subprocess

import httpx
import psutil
import pytest
from playwright.sync_api import expect

from shopfleet import Client
from tests.support.processes import SHOPFLEET, environment, logged, started, wait_for


@pytest.mark.slow
def test_ups_link_signs_one_browser_in_and_its_token_outlasts_a_restart(tmp_path, screens):
    data, log = tmp_path / "data", tmp_path / "up.jsonl"
    command = [*SHOPFLEET, "up", "--data", data, "--factories", "north"]

    def way_in():
        return [(data / name).read_text().strip() for name in ("web-url", "token")]

    with started(command, log, env=environment()):
        (announced,) = wait_for(lambda: logged(log, "board_link"))
        url, token = way_in()
        page = screens.open(announced["link"])
        expect(page.locator("#who")).to_have_text("up (planner)")
        assert page.url == f"{url}/"
        expect(screens.open(announced["link"]).locator("#sign-in-note")).to_contain_text("has been used")

        psutil.Process(logged(log, "web_ready")[0]["pid"]).kill()
        wait_for(lambda: len(logged(log, "web_ready")) == 2)

    with started(command, log, env=environment()):
        wait_for(lambda: len(logged(log, "board_link")) == 2)
        assert way_in() == [url, token]
        headers = {"Authorization": f"Bearer {token}"}
        httpx.post(f"{url}/api/v1/orders", json={"id": "A", "hours": 1}, headers=headers, trust_env=False)
        expect(page.locator("#canvas .bar")).to_have_text(["A"])
        page.close()
    assert stat.S_IMODE((data / "token").stat().st_mode) == 0o600
    assert token not in log.read_text()
    screens.excuse_failed_requests()


@pytest.mark.slow
def test_the_demo_shop_works_by_itself(screens):
    command = [*SHOPFLEET, "demo", "--pause", "0.1", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as demo:
        try:
            details = json.loads(demo.stdout.readline())
            page = screens.open(details["link"])
            expect(page.locator("#names .person")).to_have_count(7)
            expect(page.locator("#canvas .bar", has_text="▶").first).to_be_visible()
            realised = page.locator("#tiles div", has_text="Realised")
            expect(realised).not_to_have_text(realised.text_content())
            with Client(data=details["data"]) as client:
                assert {bool(status.operators) for status in client.export() if status.state == "done"} == {True}
            page.close()
        finally:
            demo.terminate()
    assert demo.returncode == 0
