"""How the time to read an IFC model grows when one thing in it grows tenfold.

``python -m benchmarks.growth [NAME...]``. The target is at most twelve times the time.
"""

import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import shapely
from shapely import box

import beaconplan
from benchmarks.common import print_table
from samples.drafting import Drawing, Entity, Wall


def hall(drawing: Drawing, z: float, width: float, depth: float) -> tuple[Entity, list[Wall]]:
    """Add a storey with a slab and four walls."""
    storey = drawing.storey(f"At {z:g}", z)
    drawing.slab(storey, box(0, 0, width, depth))
    corners = [(0.0, 0.0), (width, 0.0), (width, depth), (0.0, depth), (0.0, 0.0)]
    return storey, [drawing.wall(storey, a, b) for a, b in pairwise(corners)]


def offices(drawing: Drawing, z: float, count: int, *, spaces: bool = True) -> Entity:
    """Add a storey of about ``count`` rooms of 4 by 4 m, each with two walls and a door."""
    side = round(math.sqrt(count))
    storey, _ = hall(drawing, z, 4 * side, 4 * (count // side))
    for x, y in product(range(0, 4 * side, 4), range(0, 4 * (count // side), 4)):
        drawing.door(drawing.wall(storey, (x + 4, y), (x + 4, y + 4)), 2)
        drawing.wall(storey, (x, y + 4), (x + 4, y + 4))
        if spaces:
            drawing.space(storey, box(x + 0.1, y + 0.1, x + 3.9, y + 3.9), f"Room {x} {y}")
    return storey


def dome(count: int) -> list[list[tuple[float, float, float]]]:
    """Return about ``count`` triangles that arch over a square of 20 m."""
    steps = np.linspace(0, 20, round(math.sqrt(count / 2)) + 1).tolist()
    faces = []
    for (x0, x1), (y0, y1) in product(pairwise(steps), pairwise(steps)):
        a, b, c, d = (
            (x, y, 3 + 2 * math.sin(math.pi * x / 20) * math.sin(math.pi * y / 20))
            for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y1))
        )
        faces += [[a, b, c], [a, c, d]]
    return faces


def space_faces(drawing: Drawing, count: int) -> None:
    """Draw one room with a domed top."""
    storey, _ = hall(drawing, 0, 20, 20)
    floor = [(0.0, 0.0, 0.0), (20.0, 0.0, 0.0), (20.0, 20.0, 0.0), (0.0, 20.0, 0.0)]
    drawing.faces(drawing.add("IfcSpace", "Hall", storey), [floor, *dome(count)])


def roof_faces(drawing: Drawing, count: int) -> None:
    """Draw one room under a domed roof."""
    storey, _ = hall(drawing, 0, 20, 20)
    drawing.space(storey, box(0.1, 0.1, 19.9, 19.9), "Hall")
    drawing.faces(drawing.add("IfcSlab", "Dome", storey, "ROOF"), dome(count))


def wall_faces(drawing: Drawing, count: int) -> None:
    """Draw a round room, whose wall has many sides."""
    storey, disc = drawing.storey("Ground", 0), shapely.Point(0, 0).buffer(20, count // 4)
    drawing.prism(drawing.add("IfcWall", "Round", storey), disc.buffer(0.2, 1) - disc, 0, 2.7)
    drawing.space(storey, disc, "Hall")


def rooms(drawing: Drawing, count: int, *, spaces: bool = True) -> None:
    """Draw one storey of rooms under a roof."""
    storey, side = offices(drawing, 0, count, spaces=spaces), round(math.sqrt(count))
    drawing.slab(storey, box(0, 0, 4 * side, 4 * (count // side)), top=3, kind="ROOF")


def openings(drawing: Drawing, count: int) -> None:
    """Draw a long hall with windows in one wall and holes in its roof."""
    storey, walls = hall(drawing, 0, 2 * count + 2, 6)
    drawing.space(storey, box(0.1, 0.1, 2 * count + 1.9, 5.9), "Hall")
    roof = drawing.slab(storey, box(0, 0, 2 * count + 2, 6), top=3, kind="ROOF")
    for at in range(2, 2 * count + 2, 2):
        drawing.window(walls[0], at, 1.0)
        drawing.opening(roof, box(at, 2, at + 0.5, 2.5), 2.5, 3.5)


def layers(drawing: Drawing, count: int) -> None:
    """Draw ten walls that each have many layers."""
    storey, _ = hall(drawing, 0, 22, 6)
    drawing.space(storey, box(0.1, 0.1, 21.9, 5.9), "Hall")
    stack = [(f"{('Brick', 'Gypsum')[n % 2]} {n}", 0.3 / count) for n in range(count)]
    for x in range(2, 22, 2):
        drawing.wall(storey, (x, 0), (x, 4), "Layered", stack)


def storeys(drawing: Drawing, count: int) -> None:
    """Draw a tower with four rooms on each storey."""
    for number in range(count):
        offices(drawing, 3 * number, 4)


def ceiling_tiles(drawing: Drawing, count: int) -> None:
    """Draw one room with a tiled ceiling, and a light under each tile."""
    side = round(math.sqrt(count))
    storey, _ = hall(drawing, 0, side, count // side)
    drawing.space(storey, box(0.1, 0.1, side - 0.1, count // side - 0.1), "Hall")
    for x, y in product(range(side), range(count // side)):
        tile, light = box(x, y, x + 1, y + 1), box(x + 0.4, y + 0.4, x + 0.6, y + 0.6)
        drawing.prism(drawing.add("IfcCovering", "Tile", storey, "CEILING"), tile, 2.5, 2.52)
        drawing.prism(drawing.add("IfcLightFixture", "Light", storey), light, 2.45, 2.5)


MODELS: dict[str, tuple[Callable[[Drawing, int], None], int]] = {
    "space_faces": (space_faces, 512),
    "roof_faces": (roof_faces, 512),
    "wall_faces": (wall_faces, 200),
    "rooms": (rooms, 36),
    "rooms_without_spaces": (lambda drawing, count: rooms(drawing, count, spaces=False), 36),
    "openings": (openings, 40),
    "layers": (layers, 50),
    "storeys": (storeys, 8),
    "ceiling_tiles": (ceiling_tiles, 64),
}


def seconds_to_read(name: str, count: int, folder: Path) -> float:
    """Draw a model, and return the least processor time of three readings."""
    drawing = Drawing()
    MODELS[name][0](drawing, count)
    path, times = drawing.save(folder / f"{name}-{count}.ifc"), []
    for _ in range(3):
        started = time.process_time()
        beaconplan.read(path)
        times.append(time.process_time() - started)
    return min(times)


def rows(names: list[str]) -> Iterator[tuple[object, ...]]:
    """Yield, for each model, its two sizes, their times and the ratio."""
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            count = MODELS[name][1]
            small, large = (seconds_to_read(name, n, Path(folder)) for n in (count, 10 * count))
            yield (
                name,
                f"{count} and {10 * count:,}",
                f"{small:.2f} s",
                f"{large:.2f} s",
                f"{large / small:.1f}",
            )


if __name__ == "__main__":
    print_table(("Grows", "Sizes", "Small", "Large", "Ratio"), rows(sys.argv[1:] or list(MODELS)))
