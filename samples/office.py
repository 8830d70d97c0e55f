"""Make the sample: a three-storey office with two concrete cores and an atrium.

Run ``python -m samples.office [FILE.ifc]`` in the project's folder. The building is invented; it
is placed near Cottbus, in UTM zone 33N, and turned by 18 degrees.
"""

import sys
from itertools import pairwise
from pathlib import Path

import shapely
from shapely import box

from samples.drafting import Drawing, Entity, Layers, Point, Shape, Wall

LENGTH, DEPTH = 50.0, 22.0
STOREY, SLAB, CEILING = 3.5, 0.3, 2.9
WALL_TYPES: dict[str, Layers] = {
    "Facade": (("Facing brick", 0.1), ("Mineral wool", 0.14), ("Concrete", 0.16)),
    "Core wall": (("Reinforced concrete", 0.25),),
    "Partition": (("Plasterboard", 0.025), ("Steel studs", 0.075), ("Plasterboard", 0.025)),
    "Glass partition": (("Laminated glass", 0.012),),
}
ATRIUM = box(20, 8.2, 30, 13.8)

# The rooms along each long facade, west to east: where each ends, and its name. A room without a
# name is open to the corridor.
Row = list[tuple[float, str]]
OFFICES_NORTH: Row = [(x, "Office") for x in (5, 10, 15, 20)]
OFFICES_NORTH += [(35, "Open-plan office"), (40, "Office"), (45, "Office"), (50, "Office")]
OFFICES_SOUTH: Row = [(7.5, "Team room"), (12.5, "Office"), (17.5, "Office"), (22.5, "Office")]
OFFICES_SOUTH += [
    (27.5, ""),
    (32.5, "Office"),
    (37.5, "Office"),
    (42.5, "Office"),
    (50, "Team room"),
]
GROUND_SOUTH: Row = [(17.5, "Café"), (32.5, ""), (42.5, "Training room"), (50, "Post room")]
GROUND_NORTH: Row = [(5, "First aid"), (10, "Store"), (20, "Workshop"), (35, "Auditorium")]
GROUND_NORTH += [(40, "Server room"), (45, "Office"), (50, "Office")]


class Floor:
    """Draws one storey. Spaces are drawn last, so that they can stop at the walls' faces."""

    def __init__(self, drawing: Drawing, number: int, name: str) -> None:
        self.drawing, self.number = drawing, number
        self.storey = drawing.storey(name, number * STOREY)
        self.solid: list[Shape] = []
        self.rooms: list[tuple[Shape, str]] = []
        self.holes: list[Shape] = []

    def draw(self) -> None:
        """All of the storey."""
        ground = self.number == 0
        self._facade()
        self._row(GROUND_SOUTH if ground else OFFICES_SOUTH, facade_y=0, corridor_y=6)
        self._row(GROUND_NORTH if ground else OFFICES_NORTH, facade_y=DEPTH, corridor_y=16)
        self._core(5, "west")
        self._core(38, "east")
        self._glass_room(12.5, 17.5, "Meeting room west")
        self._glass_room(32.5, 37.9, "Meeting room east")
        for x in (20, 25, 30):
            for y in (8, 14):
                column = self.drawing.add("IfcColumn", "Column 400", self.storey)
                self.solid.append(box(x - 0.2, y - 0.2, x + 0.2, y + 0.2))
                self.drawing.prism(column, self.solid[-1], 0, STOREY - SLAB)
                self.drawing.made_of(column, "Reinforced concrete")
        slab = self.drawing.slab(self.storey, box(-0.2, -0.2, LENGTH + 0.2, DEPTH + 0.2), SLAB)
        for hole in () if ground else (ATRIUM, *self.holes):
            self.drawing.opening(slab, hole, -SLAB - 0.1, 0.1)
        self._spaces()

    def _wall(self, start: Point, end: Point, type_name: str) -> Wall:
        height = STOREY if type_name == "Facade" else STOREY - SLAB
        layers = WALL_TYPES[type_name]
        wall = self.drawing.wall(self.storey, start, end, type_name, layers, (0, height))
        self.solid.append(wall.axis.buffer(wall.thickness / 2, cap_style="square"))
        return wall

    def _facade(self) -> None:
        for y in (0.0, DEPTH):
            wall = self._wall((0, y), (LENGTH, y), "Facade")
            for bay in range(20):
                if self.number == 0 and y == 0 and bay in (9, 10):
                    self.drawing.door(wall, 1.25 + 2.5 * bay, 1.8, "Glass")
                else:
                    self.drawing.window(wall, 1.25 + 2.5 * bay, 1.7)
        for x in (0.0, LENGTH):
            wall = self._wall((x, 0), (x, DEPTH), "Facade")
            for y in (3, 9.5, 12.5, 19):
                self.drawing.window(wall, y, 2.2)

    def _row(self, row: Row, facade_y: float, corridor_y: float) -> None:
        for (west, _), (east, name) in pairwise([(0.0, ""), *row]):
            if east < LENGTH:
                self._wall((east, facade_y), (east, corridor_y), "Partition")
            if name:
                front = self._wall((west, corridor_y), (east, corridor_y), "Partition")
                self.drawing.door(front, 1.0)
                self.rooms.append((box(west, facade_y, east, corridor_y).normalize(), name))

    def _core(self, x: float, side: str) -> None:
        """Stairs on the west, and a lift and toilets beside them."""
        south = self._wall((x, 8), (x + 7.4, 8), "Core wall")
        north = self._wall((x, 14), (x + 7.4, 14), "Core wall")
        for at in (0, 7.4):
            self._wall((x + at, 8), (x + at, 14), "Core wall")
        self._wall((x, 10.8), (x + 7.4, 10.8), "Core wall")
        self._wall((x + 2.6, 10.8), (x + 2.6, 14), "Core wall")
        self._wall((x + 5, 10.8), (x + 5, 14), "Partition")
        self.drawing.door(south, 0.8, 1.0)
        self.drawing.door(north, 1.3, 1.1, "Stainless steel")
        for at in (3.8, 6.2):
            self.drawing.door(north, at)
        lift = box(x, 10.8, x + 2.6, 14)
        self.rooms += [
            (box(x, 8, x + 7.4, 10.8), f"Stairs {side}"),
            (lift, f"Lift shaft {side}"),
            (box(x + 2.6, 10.8, x + 5, 14), "WC"),
            (box(x + 5, 10.8, x + 7.4, 14), "WC"),
        ]
        self.holes += [lift.buffer(-0.125), box(x + 1.3, 9.5, x + 6.1, 10.675)]
        if self.number < 2:
            going, rise = 4.8 / 20, STOREY / 20
            steps = [(x + 1.3 + going * i, rise * (i + up)) for i in range(20) for up in (0, 1)]
            underside = [(x + 6.1, STOREY), (x + 6.1, STOREY - 0.3), (x + 1.7, 0.0)]
            flight = self.drawing.add("IfcStairFlight", "Flight", self.storey)
            self.drawing.profile_along_y(flight, steps + underside, 9.5, 10.675)

    def _glass_room(self, west: float, east: float, name: str) -> None:
        """Three glass walls against a core."""
        self.drawing.door(self._wall((west, 8), (east, 8), "Glass partition"), 1.0, 0.9, "Glass")
        self._wall((west, 14), (east, 14), "Glass partition")
        free_side = east if west < LENGTH / 2 else west
        self._wall((free_side, 8), (free_side, 14), "Glass partition")
        self.rooms.append((box(west, 8, east, 14), name))

    def _spaces(self) -> None:
        rest = box(0, 0, LENGTH, DEPTH).difference(shapely.union_all([r for r, _ in self.rooms]))
        self.rooms.append((rest.difference(ATRIUM), "Corridor" if self.number else "Foyer"))
        if self.number == 0:
            self.rooms.append((ATRIUM, "Atrium"))
        solid = shapely.union_all(self.solid)
        for count, (outline, name) in enumerate(self.rooms, 1):
            clear = max(shapely.get_parts(outline.difference(solid)), key=lambda part: part.area)
            height = 3 * STOREY - SLAB if name == "Atrium" else CEILING
            number = f"{self.number}.{count:02d}"
            space: Entity = self.drawing.space(self.storey, clear, number, height)
            space.LongName = name


def draw_office() -> Drawing:
    """The sample, in millimetres as most exports are."""
    drawing = Drawing("Sample office", unit="mm")
    drawing.georeference("EPSG:25833", 452_300, 5_736_900, turn_deg=18)
    for number, name in enumerate(("Ground floor", "First floor", "Second floor")):
        Floor(drawing, number, name).draw()
    roof = drawing.storey("Roof", 3 * STOREY)
    drawing.slab(roof, box(-0.2, -0.2, LENGTH + 0.2, DEPTH + 0.2), SLAB, kind="ROOF")
    return drawing


if __name__ == "__main__":
    print(draw_office().save(Path(sys.argv[1] if sys.argv[1:] else "samples/office.ifc")))
