"""Room-and-corridor buildings of any size, as IFC4.

They are written as text, since `ifcopenshell.api` would take minutes for each. A *band* is a
corridor between two rows of rooms. Bands lie back to back along concrete walls, and are joined by
cross corridors. Partitions are drywall, but for a seeded tenth of masonry.
"""

import math
import random
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TextIO

import ifcopenshell.guid

ROOM_M, DEEP_M, CORRIDOR_M, STOREY_M, SLAB_M = 4.0, 6.0, 2.0, 3.5, 0.3
BAND_M = 2 * DEEP_M + CORRIDOR_M
CROSSING = 12
"""One bay in so many is a cross corridor."""
LAYOUTS = 5
"""Floors repeat after so many, so that a tall tower has the same share of masonry as a low one."""
WINGS_APART_M = 90.0
THICKNESS_M = {"Concrete": 0.24, "Brick": 0.18, "Gypsum board": 0.1}
Box = tuple[float, float, float, float]


class Size(NamedTuple):
    """Of one building."""

    floors: int
    bands: int
    bays: int
    wings: int = 1
    """So many alike stand in a row, `WINGS_APART_M` apart, and share their storeys."""


def write_model(
    path: Path, size: Size, *, wests_m: Sequence[float] = (0,), facets: int = 0
) -> Path:
    """A building at each of ``wests_m``. Each room has a cabinet of so many facets, as ballast."""
    with path.open("w", encoding="ascii") as file:
        model = _Model(file, facets)
        buildings = [model.building(size, west_m) for west_m in wests_m]
        model.finish(buildings)
    return path


def _listed(items: Iterable[object]) -> str:
    return f"({','.join(map(str, items))})"


class _Model:
    def __init__(self, file: TextIO, facets: int) -> None:
        self._file, self._facets, self._count = file, facets, 0
        self._made_of: dict[str, list[str]] = {}
        file.write(
            "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
            "FILE_NAME('','',(''),(''),'','','');\nFILE_SCHEMA(('IFC4'));\nENDSEC;\nDATA;\n"
        )
        self._up, self._axes = self._add("DIRECTION((0.,0.,1.))"), self._axes_at(0, 0, 0)
        self._context = self._add(
            f"GEOMETRICREPRESENTATIONCONTEXT($,'Model',3,1.E-5,{self._axes},$)"
        )

    def _add(self, entity: str) -> str:
        self._count += 1
        self._file.write(f"#{self._count}=IFC{entity};\n")
        return f"#{self._count}"

    def _root(self, kind: str, name: str, rest: str) -> str:
        guid = ifcopenshell.guid.compress(uuid.uuid5(uuid.NAMESPACE_OID, str(self._count)).hex)
        return self._add(f"{kind}('{guid}',$,'{name}',$,{rest})")

    def _point(self, *xyz: float) -> str:
        return self._add(f"CARTESIANPOINT({_listed(f'{value:.4f}' for value in xyz)})")

    def _axes_at(self, x: float, y: float, z: float) -> str:
        return self._add(f"AXIS2PLACEMENT3D({self._point(x, y, z)},$,$)")

    def _placed(self, x: float, y: float, z: float) -> str:
        return self._add(f"LOCALPLACEMENT($,{self._axes_at(x, y, z)})")

    def _body(self, kind: str, item: str) -> str:
        shape = self._add(f"SHAPEREPRESENTATION({self._context},'Body','{kind}',({item}))")
        return self._add(f"PRODUCTDEFINITIONSHAPE($,$,({shape}))")

    def _block(self, kind: str, name: str, box: Box, low: float, high: float, unset: int) -> str:
        """``unset`` is how many attributes the class has after its shape."""
        west, south, east, north = box
        profile = self._add(
            f"RECTANGLEPROFILEDEF(.AREA.,$,$,{east - west:.4f},{north - south:.4f})"
        )
        solid = self._add(f"EXTRUDEDAREASOLID({profile},{self._axes},{self._up},{high - low:.4f})")
        place = self._placed((west + east) / 2, (south + north) / 2, low)
        return self._root(kind, name, f"$,{place},{self._body('SweptSolid', solid)}{',$' * unset}")

    def building(self, size: Size, west_m: float) -> str:
        storeys = [self._storey(size, floor, west_m) for floor in range(size.floors)]
        building = self._root("BUILDING", "Block", f"$,{self._placed(0, 0, 0)}{',$' * 6}")
        self._root("RELAGGREGATES", "", f"{building},{_listed(storeys)}")
        return building

    def _storey(self, size: Size, floor: int, west: float) -> str:
        self._z = z = floor * STOREY_M
        self._elements: list[str] = []
        self._spaces: list[str] = []
        for wing in range(size.wings):
            self._wing(size, floor, west + wing * (size.bays * ROOM_M + WINGS_APART_M))
        rest = f"$,{self._placed(0, 0, z)},$,$,$,{z:.4f}"
        storey = self._root("BUILDINGSTOREY", f"Level {floor}", rest)
        self._root("RELCONTAINEDINSPATIALSTRUCTURE", "", f"{_listed(self._elements)},{storey}")
        self._root("RELAGGREGATES", "", f"{storey},{_listed(self._spaces)}")
        return storey

    def _wing(self, size: Size, floor: int, west: float) -> None:
        rng, z = random.Random(floor % LAYOUTS), self._z
        east, north = west + size.bays * ROOM_M, size.bands * BAND_M
        for top in (z, z + STOREY_M)[: 1 + (floor == size.floors - 1)]:
            outline = west - 0.2, -0.2, east + 0.2, north + 0.2
            self._elements.append(self._block("SLAB", "Slab", outline, top - SLAB_M, top, 2))
        for x in (west, east):
            self._wall("Concrete", (x, 0, x, north))
        for band in range(size.bands):
            south = band * BAND_M
            self._space(
                f"{floor}.{band} Corridor", (west, south + DEEP_M, east, south + BAND_M - DEEP_M)
            )
            for bay in range(size.bays):
                self._bay(size, band, bay, west + bay * ROOM_M, f"{floor}.{band}.{bay}", rng)

    def _bay(
        self, size: Size, band: int, bay: int, x: float, name: str, rng: random.Random
    ) -> None:
        """The two rooms that face each other across a corridor."""
        is_crossing = bay % CROSSING == CROSSING // 2
        for side, back in enumerate((band * BAND_M, (band + 1) * BAND_M)):
            front = back + DEEP_M * (1 - 2 * side)
            low, high = sorted((back, front))
            self._space(
                f"{name}{'ab'[side]} {'Passage' if is_crossing else 'Office'}",
                (x, low, x + ROOM_M, high),
            )
            if bay:
                self._wall("Brick" if rng.random() < 0.1 else "Gypsum board", (x, low, x, high))
            if not is_crossing:
                self._fill(
                    "DOOR", self._wall("Gypsum board", (x, front, x + ROOM_M, front)), x, front
                )
                self._cabinet(x + 2, (low + high) / 2)
            if band + side in (0, size.bands):
                self._fill("WINDOW", self._wall("Concrete", (x, back, x + ROOM_M, back)), x, back)
            elif side and not is_crossing:
                self._wall("Concrete", (x, back, x + ROOM_M, back))

    def _space(self, name: str, box: Box) -> None:
        self._spaces.append(self._block("SPACE", name, box, self._z, self._z + 2.8, 4))

    def _wall(self, material: str, axis: Box) -> str:
        half = THICKNESS_M[material] / 2
        box = axis[0] - half, axis[1] - half, axis[2] + half, axis[3] + half
        wall = self._block("WALL", material, box, self._z, self._z + STOREY_M - SLAB_M, 2)
        self._made_of.setdefault(material, []).append(wall)
        self._elements.append(wall)
        return wall

    def _fill(self, kind: str, wall: str, x: float, y: float) -> None:
        width, low, material = (0.9, 0.0, "Oak") if kind == "DOOR" else (2.4, 0.9, "Glass")
        heights, west = (self._z + low, self._z + 2.2), x + 0.8
        opening = self._block(
            "OPENINGELEMENT", "", (west, y - 0.2, west + width, y + 0.2), *heights, 2
        )
        leaf = self._block(
            kind, kind.title(), (west, y - 0.02, west + width, y + 0.02), *heights, 6
        )
        self._root("RELVOIDSELEMENT", "", f"{wall},{opening}")
        self._root("RELFILLSELEMENT", "", f"{opening},{leaf}")
        self._made_of.setdefault(material, []).append(leaf)
        self._elements.append(leaf)

    def _cabinet(self, x: float, y: float) -> None:
        if not self._facets:
            return
        turns = [2 * math.pi * i / self._facets for i in range(self._facets)]
        low, high = (
            [self._point(math.cos(t) / 2, math.sin(t) / 2, z) for t in turns] for z in (0, 1)
        )
        sides = [[low[i - 1], low[i], high[i], high[i - 1]] for i in range(len(turns))]
        loops = (self._add(f"POLYLOOP({_listed(loop)})") for loop in (low[::-1], high, *sides))
        faces = [self._add(f"FACE(({self._add(f'FACEOUTERBOUND({loop},.T.)')}))") for loop in loops]
        body = self._body(
            "Brep", self._add(f"FACETEDBREP({self._add(f'CLOSEDSHELL({_listed(faces)})')})")
        )
        self._elements.append(
            self._root("FURNITURE", "Cabinet", f"$,{self._placed(x, y, self._z)},{body},$,$")
        )

    def finish(self, buildings: list[str]) -> None:
        for name, elements in self._made_of.items():
            material = self._add(f"MATERIAL('{name}',$,$)")
            self._root("RELASSOCIATESMATERIAL", "", f"{_listed(elements)},{material}")
        units = self._add(f"UNITASSIGNMENT(({self._add('SIUNIT(*,.LENGTHUNIT.,$,.METRE.)')}))")
        project = self._root("PROJECT", "Campus", f"$,$,$,({self._context}),{units}")
        self._root("RELAGGREGATES", "", f"{project},{_listed(buildings)}")
        self._file.write("ENDSEC;\nEND-ISO-10303-21;\n")
