"""How soon the board is usable, how smoothly it pans, and how soon a report from the floor shows on it."""

import argparse
import shutil
import statistics
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks import machine
from benchmarks.freshness import NAMES
from benchmarks.instances import order
from benchmarks.throughput import fresh_server
from tests.support.processes import wait_for
from tests.support.screens import DESK, Screens
from tests.support.web import WebDeployment

STEPS = 4
REPORTS = 7
OPENINGS = 3
PAN = """async (move) => {
  const moveTo = eval(move);
  const frames = [];
  let before = await new Promise(requestAnimationFrame);
  for (let frame = 1; frame <= 180; frame++) {
    moveTo(frame / 40);
    const now = await new Promise(requestAnimationFrame);
    frames.push(now - before);
    before = now;
  }
  return frames;
}"""
"""Three seconds' worth of frames, over four and a half widths of the view."""
OUR_MOVE = "(views) => { const it = document.getElementById('scroller'); it.scrollLeft = views * it.clientWidth; }"
PEERS_MOVE = "(views) => timeline.setWindow(views * span, (views + 1) * span, { animation: false })"
PEERS_CHART = """([chart, hours]) => new Promise((resolve) => {
  window.span = hours * 3600e3;
  const groups = chart.rows.map((row, id) => ({ id, content: row.machine }));
  const items = chart.bars.map((bar) => (
    { group: bar.row, content: chart.orders[bar.order].id, start: bar.x.start * 3600e3, end: bar.x.finish * 3600e3 }
  ));
  const options = { stack: false, start: 0, end: span, onInitialDrawComplete: resolve };
  window.timeline = new vis.Timeline(document.body, items, groups, options);
})"""


def panning(page: Page, move: str) -> str:
    median, slow = np.percentile(page.evaluate(PAN, move), [50, 95])
    return f"{median:.0f} / {slow:.0f}"


def await_plans(system: WebDeployment) -> None:
    wait_for(
        lambda: all(it.plan_state == "current" and not it.inbox_lag for it in system.client.status().factories), 900
    )


def open_board(system: WebDeployment, screens: Screens) -> tuple[Page, float]:
    """In a new browser profile, and after new plans at every factory, so that the service has nothing ready."""
    system.client.replan()
    await_plans(system)
    time.sleep(2)
    page = screens.board(system)
    page.locator("#canvas .bar").first.wait_for()
    return page, page.evaluate("new Promise(requestAnimationFrame)") / 1000


def seconds_until_seen(system: WebDeployment, board: Page, floor: Page) -> float:
    """From the tap on Start until the board shows the work as running."""
    button = floor.locator(".station.take .primary").first
    id = button.get_attribute("aria-label").removeprefix("Start ").split(",")[0]
    floor.wait_for_timeout(2000)
    button.tap()
    began = time.perf_counter()
    board.wait_for_function("id => document.getElementById('canvas').textContent.includes(`▶ ${id}`)", arg=id)
    seconds = time.perf_counter() - began
    system.client.undo(id)
    board.locator("#canvas .bar", has_text="▶").wait_for(state="detached")
    await_plans(system)
    return seconds


def peer(system: WebDeployment, screens: Screens, board: Page, script: Path) -> tuple[float, str]:
    """The same bars at the same zoom, with its data at hand and nothing else to draw."""
    chart = system.planner().get("/page/board").json()["chart"]
    share = board.evaluate("byId('scroller').clientWidth / byId('canvas').clientWidth")
    page = screens.browser.new_page(**DESK)
    page.add_script_tag(path=script)
    data = page.evaluate_handle("it => it", [chart, min(share, 1) * chart["width"]])
    began = time.perf_counter()
    page.evaluate(PEERS_CHART, data)
    seconds = time.perf_counter() - began
    frames = panning(page, PEERS_MOVE)
    page.close()
    return seconds, frames


def measure(screens: Screens, operations: int, script: Path | None) -> None:
    with fresh_server() as server, WebDeployment(server, server.folder) as system:
        system.launch(NAMES, "--clock", "manual")
        system.client.submit([order(number, True, STEPS) for number in range(operations // STEPS)])
        system.client.next_day()
        loads = []
        for _ in range(OPENINGS):
            screens.close()
            board, seconds = open_board(system, screens)
            loads.append(seconds)
        frames = panning(board, OUR_MOVE)
        board.evaluate(f"({OUR_MOVE})(0)")
        floor = screens.floor(system, NAMES[0])
        delays = [seconds_until_seen(system, board, floor) for _ in range(REPORTS)]
        delay = f"{statistics.median(delays):.1f} / {max(delays):.1f}"
        machine.row("The board", f"{operations:,}", f"{statistics.median(loads):.1f}", frames, delay)
        if script:
            seconds, frames = peer(system, screens, board, script)
            machine.row("vis-timeline", f"{operations:,}", f"{seconds:.1f}", frames, "")
        screens.close()
    assert not screens.trouble, screens.trouble


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, nargs="+", default=[200, 5000])
    parser.add_argument("--vis-timeline", type=Path, metavar="FILE", help="its standalone UMD script, to compare with")
    options = parser.parse_args()
    machine.describe()
    machine.header("", "Operations", "s until usable", "ms a frame: p50 / p95", "s until a report shows: median / most")
    with sync_playwright() as playwright:
        screens = Screens(playwright.chromium.launch(executable_path=shutil.which("chromium")))
        for operations in options.operations:
            measure(screens, operations, options.vis_timeline)


if __name__ == "__main__":
    main()
