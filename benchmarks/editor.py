"""How soon the editor's map and figures follow a dropped beacon, in Chromium.

python -m benchmarks.editor
"""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from playwright.sync_api import Browser, Page

import beaconplan
from beaconplan.model.building import Building
from beaconplan.model.shapes import union
from benchmarks.browser import chromium, editor, laptop, on_screen, settled
from benchmarks.common import corpus_files, measured, print_table
from benchmarks.large_models import Size, write_model

DROPS = 9
PITCH_M = 6.0
"""Of the lattice of beacons: about as many as a plan for navigation has, or more."""
_WATCH = """() => {
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const until = async (isSo) => { while (!isSo()) await frame(); await frame(); };
    const image = document.querySelector("#maps image");
    window.timed = new Promise((done) => addEventListener("pointerup", async ({ timeStamp }) => {
        await until(() => !image.isConnected || !document.getElementById("message").hidden);
        if (image.isConnected) done(document.getElementById("message").textContent);
        await document.querySelector("#maps image").decode();
        const map = performance.now() - timeStamp;
        await until(() => !document.querySelector("#verdict.stale"));
        done([map, performance.now() - timeStamp]);
    }, { once: true, capture: true }));
}"""


def _lattice(building: Building) -> list[tuple[int, float, float]]:
    """Places that have a metre of floor all around."""
    places = []
    for index, level in enumerate(building.levels):
        floor = union(room.shape.buffer(-1.0) for room in level.rooms)
        floor = floor.difference(level.no_mount.buffer(1.0))
        west, south, east, north = level.built.bounds
        x, y = np.meshgrid(np.arange(west + 2, east, PITCH_M), np.arange(south + 2, north, PITCH_M))
        points = shapely.points(x.ravel(), y.ravel())
        near = shapely.shortest_line(points[shapely.dwithin(floor, points, 1.4)], floor)
        places += [(index, x, y) for line in near for x, y in line.coords[1:]]
    return places


def _drops(page: Page, places: list[tuple[int, float, float]]) -> list[list[float]]:
    """Drag beacons of the lowest level to a neighbour's side, and time each drop."""
    own, times = [place[1:] for place in places if place[0] == 0], []
    for index in np.linspace(0, len(own) - 2, DROPS).astype(int):
        page.mouse.move(*on_screen(page, *own[index]))
        page.mouse.down()
        page.mouse.move(*on_screen(page, own[index + 1][0], own[index + 1][1] + 0.5), steps=2)
        page.evaluate(_WATCH)
        page.mouse.up()
        if isinstance(timed := page.evaluate("window.timed"), str):
            raise SystemExit(timed)
        times.append(timed)
        page.keyboard.press("Control+z")
        settled(page).wait_for_selector("#verdict:not(.stale)")
    return times


def rows(browser: Browser, folder: Path) -> Iterator[tuple[object, ...]]:
    """A row for each building and purpose."""
    models = {
        "digitalhub": corpus_files()["digitalhub"],
        "one floor": write_model(folder / "floor.ifc", Size(1, 8, 48)),
    }
    for name, model in models.items():
        places = _lattice(building := beaconplan.read(model))
        lines = [f"{level},{x:.3f},{y:.3f}" for level, x, y in places]
        (folder / "beacons.csv").write_text("\n".join(["level,x,y", *lines]))
        for purpose in ("navigation", "minimum"):
            (settings := folder / "settings.toml").write_text(
                f'purpose = "{purpose}"\nkeep = "beacons.csv"\n'
            )
            with editor(model, "--config", settings, "-o", folder / f"{name} {purpose}") as address:
                page = laptop(browser, address)
                page.wait_for_selector("#verdict:not(.stale)")
                quick, whole = zip(*_drops(page, places), strict=True)
                page.close()
            listed = ["--beacons", folder / "beacons.csv", "--purpose", purpose, "--formats", "csv"]
            check_s = measured("check", model, *listed, "-o", folder / "out").seconds
            yield (
                *(name, f"{building.floor_area_m2:,.0f}", len(places), purpose),
                f"{statistics.median(quick):.0f} ({max(quick):.0f})",
                f"{statistics.median(whole):,.0f}",
                f"{1000 * check_s / statistics.median(quick):.0f}",
            )


if __name__ == "__main__":
    columns = (
        "Building",
        "m²",
        "Beacons",
        "Purpose",
        "Map and share, ms (worst)",
        "All figures, ms",
        "Times quicker than `check`",
    )
    with chromium() as started, tempfile.TemporaryDirectory() as scratch:
        print_table(columns, rows(started, Path(scratch)))
