"""The pieces of floor found so far, and those left out on purpose."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum

from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.storeys import AT_STOREY_M, Storey
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings
from beaconplan.model.building import OPEN_SKY
from beaconplan.model.shapes import Scattered, Shape, areal, grown, union

_OFF_STOREY_M = 6.0
"""No piece of floor lies farther than this above or below its storey."""


class Evidence(StrEnum):
    """What shows that there is floor."""

    SPACES = "spaces"
    SLABS = "slabs"
    WALLS = "walls"


class Why(StrEnum):
    """Why an area that looks like floor is none."""

    SHAFT = "shaft"
    VOID = "void"
    OUTDOORS = "outdoors"
    TOO_LOW = "too low to stand in"
    NO_ROOF = OPEN_SKY
    NO_SLAB = "walled, but with no slab"


@dataclass(frozen=True, eq=False)
class FloorPiece:
    """An area of one storey where a person can stand, at height ``z``."""

    shape: Shape
    storey: Storey
    z: float
    origin: Evidence
    name: str = ""
    space: Body | None = None
    carrier: Body | None = None
    """The ramp or tier that this floor lies on, if it does."""


@dataclass(frozen=True, eq=False)
class Omission:
    """An area that looks like floor but is not planned, such as a shaft, with the reason."""

    shape: Shape
    storey: Storey
    low: float
    high: float
    why: Why
    name: str = ""
    source_id: str = ""


@dataclass
class Floors:
    """All floor found so far. Spaces add to it first, then slabs, then walls: the best first."""

    pieces: dict[Storey, list[FloorPiece]] = field(default_factory=lambda: defaultdict(list))
    omissions: dict[Storey, list[Omission]] = field(default_factory=lambda: defaultdict(list))
    _off_slab: dict[FloorPiece, Shape] = field(default_factory=dict)

    def add(self, found: FloorPiece | Omission) -> None:
        """Record a piece of floor, or an area that is left out."""
        if isinstance(found, FloorPiece):
            self.pieces[found.storey].append(found)
        else:
            self.omissions[found.storey].append(found)

    def on(self, storey: Storey) -> list[FloorPiece]:
        """Return the floor pieces of one storey."""
        return self.pieces.get(storey, [])

    def between(self, low: float, high: float) -> list[FloorPiece]:
        """Return the floor pieces above one height and below another."""
        low_m, high_m = low - _OFF_STOREY_M, high + _OFF_STOREY_M
        near = (own for storey, own in self.pieces.items() if low_m < storey.z < high_m)
        return [piece for own in near for piece in own if low < piece.z < high]

    def off_slab(self, piece: FloorPiece, bodies: Bodies) -> Shape:
        """Return the part of a piece that no slab carries; if that is all, out under its walls."""
        if piece not in self._off_slab:
            near = bodies.stack("slabs").at(piece.shape)
            under = union(s.plan for s in near if abs(s.mesh.high - piece.z) <= AT_STOREY_M)
            rest = areal(piece.shape.difference(under), 0.01)
            is_bare = rest.area > 0.95 * piece.shape.area
            self._off_slab[piece] = grown(piece.shape, 0.4) if is_bare else rest
        return self._off_slab[piece]

    def taken(self, z: float) -> Scattered:
        """Return the areas that are settled at height ``z``, as floor or as left out."""
        omitted = (o for own in self.omissions.values() for o in own)
        return Scattered(
            [piece.shape for piece in self.between(z - ROOM_HEIGHT_M, z + ROOM_HEIGHT_M)]
            + [o.shape for o in omitted if o.low - 1.0 < z < o.high - 0.5]
        )

    def beneath(self, z: float, origin: Evidence | None = None) -> Scattered:
        """Return the floor pieces that lie a room's height below ``z``, of one origin or any."""
        return Scattered(piece.shape for piece in self._under(z) if origin in (None, piece.origin))

    def next_below(self, around: Surroundings) -> Shape:
        """Return the floor of the highest storey that lies under the walls of ``around``."""
        lower = sorted(self._under(around.z), key=lambda piece: -piece.z)
        storey = next((p.storey for p in lower if p.shape.intersects(around.hull)), None)
        return union(piece.shape for piece in (self.on(storey) if storey else ()))

    def _under(self, z: float) -> list[FloorPiece]:
        return self.between(z - 60.0, z - ROOM_HEIGHT_M + 1e-9)
