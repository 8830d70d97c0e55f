"""The pieces of floor found so far, and those left out on purpose."""

from dataclasses import dataclass, field

from beaconplan.ingest.ifc.bodies import Body
from beaconplan.ingest.ifc.storeys import AT_STOREY_M, Storey
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings
from beaconplan.model.shapes import Scattered, Shape, areal, grown, union


@dataclass(frozen=True, eq=False)
class FloorPiece:
    """An area of one storey where a person can stand, at height ``z``."""

    shape: Shape
    storey: Storey
    z: float
    origin: str
    """The evidence for this floor: "spaces", "slabs" or "walls"."""
    name: str = ""
    space: Body | None = None


@dataclass(frozen=True, eq=False)
class Omission:
    """An area that looks like floor but is not planned, such as a shaft, with the reason."""

    shape: Shape
    storey: Storey
    low: float
    high: float
    why: str
    name: str = ""
    source_id: str = ""


@dataclass
class Floors:
    """All floor found so far. Spaces add to it first, then slabs, then walls: the best first."""

    pieces: list[FloorPiece] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    _off_slab: dict[FloorPiece, Shape] = field(default_factory=dict)

    def on(self, storey: Storey) -> list[FloorPiece]:
        """Return the floor pieces of one storey."""
        return [piece for piece in self.pieces if piece.storey is storey]

    def off_slab(self, piece: FloorPiece, slabs: list[Body]) -> Shape:
        """Return the part of a piece that no slab carries; if that is all, out under its walls."""
        if piece not in self._off_slab:
            near = [slab.plan for slab in slabs if abs(slab.mesh.high - piece.z) <= AT_STOREY_M]
            under = union(plan for plan in near if plan.intersects(piece.shape))
            rest = areal(piece.shape.difference(under), 0.01)
            is_bare = rest.area > 0.95 * piece.shape.area
            self._off_slab[piece] = grown(piece.shape, 0.4) if is_bare else rest
        return self._off_slab[piece]

    def taken(self, z: float) -> Scattered:
        """Return the areas that are settled at height ``z``, as floor or as left out."""
        return Scattered(
            [piece.shape for piece in self.pieces if abs(piece.z - z) < ROOM_HEIGHT_M]
            + [o.shape for o in self.omissions if o.low - 1.0 < z < o.high - 0.5]
        )

    def beneath(self, z: float) -> Scattered:
        """Return the floor pieces that lie at least a room's height below ``z``."""
        return Scattered(piece.shape for piece in self.pieces if piece.z <= z - ROOM_HEIGHT_M)

    def next_below(self, around: Surroundings) -> Shape:
        """Return the floor of the highest storey that lies under the walls of ``around``."""
        lower = (piece for piece in self.pieces if piece.z <= around.z - ROOM_HEIGHT_M)
        under = [piece for piece in lower if piece.shape.intersects(around.hull)]
        storey = max(under, key=lambda piece: piece.z).storey if under else None
        return union(piece.shape for piece in self.pieces if piece.storey is storey)
