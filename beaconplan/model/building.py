"""A building as plain vector data: metres, in one local frame, whatever file it came from."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.model.drawings import Drawings
from beaconplan.model.georeference import Georeference
from beaconplan.model.notices import Notice
from beaconplan.model.result_folder import SUMMARY
from beaconplan.model.setting_table import InputKind
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import EMPTY, Floats, Shape, polygons, rectangle_sides, union
from beaconplan.model.transitions import RoomUse, Sign, Transition

DEFAULT_SLAB_M = 0.30
HANG_M = 0.05
"""How far a beacon's centre is below the ceiling."""
PHONE_M = 1.2
"""How high a phone is held above the floor."""
_MOST_OF_A_LEVEL = 0.8
"""A drawn room that has more of its level than this is that level's undivided floor."""
HIGH_CEILING_M = 5.0
"""The ceiling height above which no ladder reaches, so a beacon hangs there as a last resort."""
_DEEPEST_LAYERS = 4
"""How many folders down the layers of an unpacked map are looked for."""


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A wall, column, door, window or panel where the level's cut passes through it."""

    shape: Shape
    material: str
    """The material class, a key of `Settings.resistance`."""
    kind: str = "wall"
    type_name: str = ""
    source_id: str = ""
    reason: str = ""
    """Why the obstacle was given its material class, in words."""
    guessed: bool = False
    top_m: float = math.inf
    """The height of the obstacle's top, in the local frame."""

    @property
    def length_m(self) -> float:
        """The obstacle's length, seen from above."""
        return sum(rectangle_sides(part)[1] for part in polygons(self.shape))


@dataclass(frozen=True, eq=False)
class Surface:
    """A plane face overhead, seen in plan."""

    shape: Shape
    z_m: float
    """The surface's height at ``origin``."""
    origin: tuple[float, float] = (0.0, 0.0)
    slope: tuple[float, float] = (0.0, 0.0)

    def height_at(self, x: float, y: float) -> float:
        """The surface's height over a point."""
        (x0, y0), (along_x, along_y) = self.origin, self.slope
        return self.z_m + along_x * (x - x0) + along_y * (y - y0)


@dataclass(frozen=True, eq=False)
class Room:
    """A piece of floor to be covered. Rooms of a level do not overlap."""

    shape: Shape
    name: str
    floor_m: float
    """Height of the finished floor in the local frame."""
    ceiling_m: float
    """Height of the ceiling in the local frame, wherever ``overhead`` has nothing."""
    source_id: str = ""
    """The room's IFC space, else its storey, as ``#number``, since GlobalIds may repeat."""
    overhead: tuple[Surface, ...] = field(default=(), repr=False)
    type_name: str = ""
    free_hanging: Shape = field(default=EMPTY, repr=False)
    """Where the ceiling is only assumed and the model's surface is higher, so a rod is needed."""
    unit_id: str = ""
    """The id that the map or the room layer gives the room."""
    level_id: str = ""
    """The id that the map or the room layer gives its level."""
    own_ceiling: bool | None = None
    """Whether a room of a map has a ceiling even where the floor above has a hole."""
    ceiling_assumed: bool = False
    """Whether neither the input nor the settings say how high most of its ceiling is."""
    use: RoomUse = RoomUse.OTHER

    def ceiling_at(self, x: float, y: float) -> float:
        """Height of the lowest surface over a point of the room."""
        above = (s for s in self.overhead if shapely.intersects_xy(s.shape, x, y))
        return min((surface.height_at(x, y) for surface in above), default=self.ceiling_m)


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The image that a level was read from."""

    rgb: NDArray[np.uint8]
    to_local: Floats
    """The 2 by 3 matrix that takes (column, row, 1) to the local frame."""


@dataclass(frozen=True, eq=False)
class Level:
    """One planned floor, with its rooms and obstacles."""

    name: str
    elevation_m: float
    rooms: tuple[Room, ...] = field(repr=False)
    obstacles: tuple[Obstacle, ...] = field(repr=False)
    slab_thickness_m: float = DEFAULT_SLAB_M
    """The summed thickness of the slabs between this level and the planned one below it."""
    floors_left_out: int = 0
    """How many real floors are not planned, down to the level below or to the ground."""
    no_mount: Shape = field(default=EMPTY, repr=False)
    """Where no beacon can hang from the ceiling: in a void, a bulkhead or a beam."""
    last_resort: Shape = field(default=EMPTY, repr=False)
    """Where a beacon is hard to hang: over stairs, or under a high ceiling."""
    floor_source: str = ""
    """What the floor was taken from, in words."""
    backdrop: Backdrop | None = field(default=None, repr=False)
    number: float | None = None
    """The value of ``level`` in the GIS layers that it was read from."""
    signs: tuple[Sign, ...] = field(default=(), repr=False)
    """What its reader saw of stairs, lifts and entrances, besides the names of rooms."""
    transitions: tuple[Transition, ...] = field(default=(), repr=False)
    """Its stairs, lift lobbies and entrances."""
    flights: Shape = field(default=EMPTY, repr=False)
    """Where there are steps or a ramp underfoot, on which no ladder stands."""
    voids: Shape = field(default=EMPTY, repr=False)
    """The holes in its floor, walled or not."""
    ducts: Shape = field(default=EMPTY, repr=False)
    """Where ducts, pipes and trays run just under the ceiling."""

    @property
    def floor_area_m2(self) -> float:
        """The area of the level's rooms, which is to be covered."""
        return float(sum(room.shape.area for room in self.rooms))

    @property
    def level_ids(self) -> list[str]:
        """The ids that a map or a room layer has for this level: one for each building or part."""
        return sorted({room.level_id for room in self.rooms} - {""})

    @property
    def built(self) -> Shape:
        """The rooms and obstacles as one shape."""
        return union([room.shape for room in self.rooms] + [o.shape for o in self.obstacles])


@dataclass(frozen=True, eq=False)
class Zone:
    """An area of a level with a rule of its own."""

    shape: Shape
    level: int
    kind: str
    """``skip``, ``no-mount`` or ``require``."""
    min_beacons: int = 0


NO_FLOOR = ("under walls and columns", "too narrow to stand in")
"""The reasons for leaving out a part of a slab that nobody would take for floor."""
OPEN_SKY = "open to the sky"
NOT_ASKED_FOR = "not in --levels"


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A part of a walkable slab or of a space that is not planned, and why."""

    shape: Shape
    reason: str
    level: int
    """The index of the level that it lies on, or else of the next one below it, or else 0."""
    elevation_m: float
    on_level: bool = True
    """False if it lies at a height that is no planned level."""
    name: str = ""
    source_id: str = ""


@dataclass(frozen=True)
class SkippedStorey:
    """A storey of the source that is not planned, and why."""

    name: str
    elevation_m: float
    reason: str


@dataclass(frozen=True)
class Source:
    """An input file, with the hash of its content."""

    path: Path
    sha256: str

    @classmethod
    def of(cls, path: Path) -> Self:
        """Hash a file, or those in a folder, as it is now, and return it with its absolute path."""
        if path.is_dir():
            return cls(path.resolve(), _folder_hash(path))
        with path.open("rb") as file:
            return cls(path.resolve(), hashlib.file_digest(file, "sha256").hexdigest())


def _folder_hash(folder: Path) -> str:
    """Hash the layer files in a folder; if it has none, those in the nearest subfolders.

    Subfolders that hold our own results do not count.
    """
    endings = ("json", "gpkg", "shp", "dbf", "prj", "cpg", "osm", "pbf", "gdbtable")
    for depth in range(_DEEPEST_LAYERS + 1):
        files = [
            file
            for file in sorted(folder.glob("*/" * depth + "[!.]*"))
            if file.name.lower().endswith(endings) and file.is_file()
            if not depth or not (file.parent / SUMMARY).exists()
        ]
        if files:
            break
    return hashlib.sha256("".join(Source.of(f).sha256 for f in files).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Building:
    """A building, whatever it was read from. Levels are in order, lowest first."""

    name: str
    levels: tuple[Level, ...]
    georeference: Georeference
    warnings: tuple[Notice, ...] = ()
    skipped: tuple[SkippedStorey, ...] = ()
    source: Source | None = None
    """The IFC model that the beacons are added to. Without one, a model is made."""
    settings: Settings = field(default_factory=Settings, repr=False)
    """The settings that the building was read with."""
    seconds: float = 0.0
    """How long reading took."""
    inputs: tuple[Source, ...] = ()
    """Every file that was read."""
    identity: str = ""
    """A key that tells the building from others, and survives revisions if the input allows."""
    has_beacons: bool = False
    """Whether the IFC model holds beacons of an earlier plan."""
    left_out: tuple[LeftOut, ...] = field(default=(), repr=False)
    """Every part of an IFC model's walkable slabs and spaces, or of a map, that is in no room."""
    found_m2: float | None = None
    """The area of the rooms and of `left_out` together, each place counted once."""
    drawings: Drawings | None = field(default=None, repr=False)
    """The layers and views of the CAD drawings or PDF sheets that it was read from."""

    @property
    def kind(self) -> InputKind:
        """What it was read from."""
        if self.source or self.drawings:
            return InputKind.IFC if self.source else InputKind.DRAWING
        return InputKind.LAYER if self.from_layers else InputKind.IMAGE

    @property
    def from_layers(self) -> bool:
        """Whether it was read from GIS layers."""
        return any(level.number is not None for level in self.levels)

    @property
    def has_map_ids(self) -> bool:
        """Whether its rooms have the ids of a map or a room layer, which results then carry."""
        return any(room.unit_id or room.level_id for x in self.levels for room in x.rooms)

    @property
    def floor_area_m2(self) -> float:
        """The area to be covered, on all levels."""
        return sum(level.floor_area_m2 for level in self.levels)

    def true_rooms(self) -> list[Room]:
        """The rooms that a position can name, as against floor that nobody has divided.

        In a model those are its spaces. Elsewhere walls must part a room from much of its level.
        """
        if self.source:
            return [room for level in self.levels for room in level.rooms if room.name]
        return [
            room
            for level, floor_m2 in ((each, each.floor_area_m2) for each in self.levels)
            for room in level.rooms
            if room.shape.area < _MOST_OF_A_LEVEL * floor_m2
        ]

    def floor_number(self, index: int) -> int:
        """The index that a level would have if all floors were planned."""
        return floor_numbers(self.levels)[index]


def floor_numbers(levels: Iterable[Level]) -> list[int]:
    """The index that each level would have if ``--levels`` had left no floor out."""
    return [count - 1 for count in accumulate(1 + level.floors_left_out for level in levels)]


def guessed_share(levels: Iterable[Level]) -> float:
    """The share of the wall length whose material is a guess."""
    walls = [o for level in levels for o in level.obstacles if o.kind in ("wall", "curtain_wall")]
    total_m = sum(wall.length_m for wall in walls)
    return sum(wall.length_m for wall in walls if wall.guessed) / total_m if total_m else 0.0
