"""Small buildings for tests: as IFC drawings, and as plain `Building`s."""

from itertools import pairwise

import numpy as np
import shapely
from shapely import box

from beaconplan.model.building import Building, Level, Obstacle, Room
from beaconplan.model.georeference import Georeference
from samples.drafting import Drawing


def ring(drawing, storey, width=10, depth=6, x=0, y=0, **wall):
    """Four walls, south first, whose inner faces are the given box. They are 0.2 m thick."""
    west, south, east, north = x - 0.1, y - 0.1, x + width + 0.1, y + depth + 0.1
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return [drawing.wall(storey, a, b, **wall) for a, b in pairwise(corners)]


def house(storeys=1, spaces=True, roof=True, **frame):
    """One room of 10 by 6 m on each storey, 3 m apart, with a door and a window to the south."""
    drawing = Drawing(**frame)
    drawing.storeys, drawing.walls, drawing.slabs, drawing.spaces = [], [], [], []
    for number in range(storeys):
        storey = drawing.storey(f"Level {number}", 3.0 * number)
        walls = ring(drawing, storey)
        drawing.door(walls[0], 2.1, 1.0)
        drawing.window(walls[0], 6.1, 2.0)
        drawing.storeys.append(storey)
        drawing.walls.append(walls)
        drawing.slabs.append(drawing.slab(storey, box(-0.2, -0.2, 10.2, 6.2), 0.25))
        if spaces:
            drawing.spaces.append(drawing.space(storey, box(0, 0, 10, 6), f"Room {number}"))
    if roof:
        drawing.slab(storey, box(-0.2, -0.2, 10.2, 6.2), 0.25, top=3.0, kind="ROOF")
    return drawing


def two_rooms(partition_x=8, name="West"):
    """A house of 20 by 10 m with one partition."""
    drawing = Drawing()
    storey = drawing.storey("Ground", 0)
    ring(drawing, storey, 20, 10)
    drawing.wall(storey, (partition_x, 0), (partition_x, 10), "Partition", [("Plasterboard", 0.1)])
    drawing.slab(storey, box(-0.2, -0.2, 20.2, 10.2), 0.25)
    drawing.slab(storey, box(-0.2, -0.2, 20.2, 10.2), 0.25, top=3.0, kind="ROOF")
    drawing.space(storey, box(0, 0, partition_x - 0.05, 10), name)
    drawing.space(storey, box(partition_x + 0.05, 0, 20, 10), "East")
    return drawing


def warning(result, code):
    """The one warning with this code."""
    (found,) = (notice for notice in result.warnings if notice.code == code)
    return found


def codes(result):
    return {notice.code for notice in result.warnings}


def areas(building):
    return {level.name: round(level.floor_area_m2, 1) for level in building.levels}


def level(floor, obstacles=(), elevation_m=0.0, **more):
    """A level with one room; obstacles are pairs of a shape and a material."""
    room = Room(floor, "Hall", elevation_m, elevation_m + 2.7)
    walls = tuple(Obstacle(shape, material) for shape, material in obstacles)
    return Level(f"At {elevation_m:g}", elevation_m, (room,), walls, **more)


def row_of_rooms(count, side=5.0, material="solid", thickness=0.2):
    """Square rooms from west to east, named "1 Office" and so on, with walls all around."""
    insides = [box(i * side + thickness, thickness, (i + 1) * side, side) for i in range(count)]
    walls = box(0, 0, count * side + thickness, side + thickness) - shapely.union_all(insides)
    rooms = tuple(
        Room(s, f"{i} Office", 0, 2.7, str(i), (), "Cell") for i, s in enumerate(insides, 1)
    )
    return building(Level("Ground", 0, rooms, (Obstacle(walls, material),)))


def building(*levels):
    place = Georeference.at("anchor", (8.0, 50.0), pivot=(0, 0), bearing=0, centre=(0, 0))
    return Building("test", levels, place)


def random_building(seed, floors=2, side=14.0, walls=7):
    """Walls of random materials at random places."""
    rng = np.random.default_rng(seed)

    def wall():
        x, y = rng.uniform(0, side, 2)
        size = rng.permutation([rng.uniform(2, 8), rng.uniform(0.02, 0.4)])
        return box(x, y, x + size[0], y + size[1]), str(rng.choice(["drywall", "solid", "glass"]))

    floor = box(0, 0, side, side)
    return building(*(level(floor, [wall() for _ in range(walls)], 3.0 * i) for i in range(floors)))


def booth(side):
    """A hall with a square glass booth of this inner size in the middle."""
    inside = box(8, 8, 8 + side, 8 + side)
    glass = inside.buffer(0.02, join_style="mitre").difference(inside)
    return building(level(box(0, 0, 20, 20), [(glass, "glass")])), inside
