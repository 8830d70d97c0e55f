"""Start Chromium and the editor, and point at the plan. The tests use this too."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright


def find_chromium() -> str | None:
    """The path of an installed Chromium or Chrome."""
    return next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


@contextmanager
def chromium() -> Iterator[Browser]:
    """A headless browser."""
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=find_chromium(), args=["--disable-background-networking"]
        )


@contextmanager
def editor(*arguments: object) -> Iterator[str]:
    """Run ``beaconplan edit``, and yield its address. At the end it is killed without warning."""
    command = [sys.executable, "-m", "beaconplan", "edit", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def laptop(browser: Browser, address: str) -> Page:
    """The editor in a window of a small laptop's size, once it has loaded."""
    page = browser.new_page(viewport={"width": 1366, "height": 680})
    page.set_default_timeout(600_000)
    page.goto(address)
    return settled(page)


def settled(page: Page) -> Page:
    """Wait until every change that was asked for has been made and drawn."""
    page.evaluate("new Promise((done) => setTimeout(done, 30))")
    page.wait_for_selector('body[data-waiting="0"]', state="attached")
    return page


def on_screen(page: Page, x: float, y: float) -> tuple[float, float]:
    """The pixel of the window that shows a place of the building."""
    return page.evaluate(
        """async ([x, y]) => {
            const [west, north] = (await import("./store.js")).store.sheet.origin;
            const matrix = document.getElementById("canvas").getScreenCTM();
            const at = new DOMPoint((x - west) * 100, (north - y) * 100).matrixTransform(matrix);
            return [at.x, at.y];
        }""",
        [x, y],
    )
