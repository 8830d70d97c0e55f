"""How time, memory and beacons grow with the building. Each figure is of the whole command.

``python -m benchmarks.scale [area|airport|unbroken|file|apart|navigation]``, or ``against FOLDER``,
where FOLDER is a checkout of another version.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Cost, measured, print_table
from benchmarks.large_models import Size, write_model

SHAPES = {
    "tower": (Size(5, 3, 13), Size(50, 3, 13)),
    "terminal": (Size(1, 7, 27), Size(1, 21, 90)),
}
HEADINGS = (
    "Building",
    "Area m²",
    "Beacons",
    "Short m²",
    "Per 1,000 m²",
    "Seconds",
    "Processor seconds",
    "Peak GB",
)


def _figures(cost: Cost) -> list[float]:
    area, beacons = cost.summary["floor_area_m2"], cost.summary["beacons"]
    return [
        area,
        beacons,
        cost.summary["uncovered_m2"],
        1000 * beacons / area,
        cost.seconds,
        cost.cpu_seconds,
        cost.peak_gb,
    ]


def _compared(
    folder: Path, name: str, models: dict[str, Path], source: Path | None = None
) -> Iterator[tuple[str, ...]]:
    """A row for each of two models, and their ratio. The version in ``source`` plans the first."""
    found: list[list[float]] = []
    for label, model in models.items():
        cost = measured("plan", model, "-o", folder / label, source=None if found else source)
        print(label, cost.summary["seconds"], file=sys.stderr)
        found.append(_figures(cost))
        yield label, *(f"{v:,.{d}f}" for v, d in zip(found[-1], (0, 0, 2, 2, 1, 1, 2), strict=True))
    yield f"**{name}**", *(f"**{b / a:.2f}**" if a else "" for a, b in zip(*found, strict=True))


def area(folder: Path) -> Iterator[tuple[str, ...]]:
    """Ten times the area, upward and sideways."""
    for shape, sizes in SHAPES.items():
        labels = f"small {shape}", f"large {shape}"
        models = {
            n: write_model(folder / f"{n}.ifc", s) for n, s in zip(labels, sizes, strict=True)
        }
        yield from _compared(folder, "ratio", models)


def airport(folder: Path) -> Iterator[tuple[str, ...]]:
    """The large terminal, and a building of ten such wings."""
    models = {
        label: write_model(folder / f"{label}.ifc", SHAPES["terminal"][1]._replace(wings=wings))
        for label, wings in (("large terminal", 1), ("airport", 10))
    }
    yield from _compared(folder, "ratio", models)


def unbroken(folder: Path) -> Iterator[tuple[str, ...]]:
    """The large terminal, and one floor of ten times its area."""
    sizes = {"large terminal": SHAPES["terminal"][1], "unbroken": Size(1, 70, 270)}
    models = {label: write_model(folder / f"{label}.ifc", size) for label, size in sizes.items()}
    yield from _compared(folder, "ratio", models)


def against(folder: Path, other: Path) -> Iterator[tuple[str, ...]]:
    """The large terminal, planned by the version in ``other`` and by this one."""
    model = write_model(folder / "terminal.ifc", SHAPES["terminal"][1])
    measured("plan", folder / "first.ifc", "-o", folder / "other first", source=other)
    yield from _compared(folder, "ratio", {"other version": model, "this version": model}, other)


def apart(folder: Path) -> Iterator[tuple[str, ...]]:
    """One tower, and two of them 2 km apart in one file."""
    models = {
        label: write_model(folder / f"{label}.ifc", SHAPES["tower"][0], wests_m=wests_m)
        for label, wests_m in (("one tower", (0,)), ("two, 2 km apart", (0, 2000)))
    }
    yield from _compared(folder, "ratio", models)


def navigation(folder: Path) -> Iterator[tuple[str, ...]]:
    """Four times the area, planned for navigation."""
    found = []
    for label, size in (("small", Size(1, 4, 24)), ("large", Size(1, 8, 48))):
        model = write_model(folder / f"{label}.ifc", size)
        cost = measured("plan", model, "-o", folder / label, "--purpose", "navigation")
        area_m2, beacons = cost.summary["floor_area_m2"], cost.summary["beacons"]
        simulating = cost.summary["seconds"]["simulate"]
        found.append((area_m2, beacons, cost.seconds, simulating, cost.peak_gb))
        yield label, *(f"{v:,.{d}f}" for v, d in zip(found[-1], (0, 0, 1, 2, 2), strict=True))
    yield "**ratio**", *(f"**{b / a:.2f}**" for a, b in zip(*found, strict=True))


def file(folder: Path) -> Iterator[tuple[str, ...]]:
    """Reading the two towers, with furniture as ballast."""
    found = []
    for size in SHAPES["tower"]:
        model = write_model(folder / "furnished.ifc", size, facets=260)
        cost = measured("inspect", model)
        found.append((model.stat().st_size / 1e6, cost.summary["seconds"]["ingest"], cost.peak_gb))
        yield (
            f"{size.floors} floors",
            *(f"{v:.{d}f}" for v, d in zip(found[-1], (0, 1, 2), strict=True)),
        )
    yield "**ratio**", *(f"**{b / a:.2f}**" for a, b in zip(*found, strict=True))


if __name__ == "__main__":
    parts = {
        "area": area,
        "airport": airport,
        "unbroken": unbroken,
        "apart": apart,
        "file": file,
        "navigation": navigation,
    }
    own_headings = {
        "file": ("Tower", "File MB", "Ingest s", "Peak GB"),
        "navigation": ("Terminal", "Area m²", "Beacons", "Seconds", "Simulating", "Peak GB"),
    }
    with tempfile.TemporaryDirectory() as scratch:
        # The kernels are compiled before any clock runs.
        first = write_model(Path(scratch, "first.ifc"), Size(2, 1, 8))
        for purpose in ("minimum", "navigation"):
            measured("plan", first, "-o", Path(scratch, purpose), "--purpose", purpose)
        if sys.argv[1:2] == ["against"]:
            print_table(HEADINGS, against(Path(scratch), Path(sys.argv[2]).resolve()))
        else:
            for part in sys.argv[1:] or parts:
                print_table(own_headings.get(part, HEADINGS), parts[part](Path(scratch)))
