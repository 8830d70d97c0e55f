"""Floor between the storeys: on sloping decks and ramps, and on the tiers of raked seating."""

from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.floor_pieces import Evidence, FloorPiece, Floors, Why
from beaconplan.ingest.ifc.slab_roles import bands
from beaconplan.ingest.ifc.storeys import Storey, storey_at
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, wide_parts
from beaconplan.model.shapes import Scattered, Shape, areal, fits_a_person, polygons, union

_FARTHEST_STOREY_M = 3.0


def add_slopes(floors: Floors, storeys: list[Storey], bodies: Bodies) -> None:
    """Add the roofed bands of each ramp to the nearest storey, and tiers to the one below.

    A narrow ramp counts only if it leads on from planned floor, or from another such ramp.
    """
    with_floor = [storey for storey in storeys if floors.on(storey)]
    for ramp in sorted(bodies.ramps, key=lambda ramp: ramp.mesh.low):
        roofed = [(z, _under_roof(shape, z, ramp, bodies)) for z, shape in bands(ramp)]
        whole = union(shape for _, shape in roofed)
        if whole.is_empty:
            continue
        joins = any(
            Scattered(p.shape for p in floors.between(z - 1.0, z + 1.0)).is_near(shape, 0.5)
            for z, shape in (roofed[0], roofed[-1])
        )
        if not joins and wide_parts(whole).is_empty:
            continue
        for z, shape in roofed:
            nearest = (storey_at(own, z, ramp, _FARTHEST_STOREY_M) for own in (with_floor, storeys))
            if storey := next(filter(None, nearest), None):
                _add(floors, shape, storey, z, ramp)
    for tier in bodies.tiers:
        z = tier.mesh.high
        lower = [storey for storey in with_floor if storey.z < z]
        if storey := storey_at(lower, z, tier, 2 * _FARTHEST_STOREY_M):
            _add(floors, _under_roof(tier.plan, z, tier, bodies), storey, z, tier)


def _under_roof(shape: Shape, z: float, own: Body, bodies: Bodies) -> Shape:
    """Return the part of an area at height ``z`` that has a roof, and room to stand under it."""
    near = [b for group in ("slabs", "ceilings") for b in bodies.stack(group).at(shape)]
    over = [body for body in near if body is not own and body.mesh.high > z + 1.0]
    low = union(b.plan for b in over if b.is_flat and z + 0.3 < b.mesh.low < z + 1.0)
    return areal(shape.intersection(union(b.mesh.footprint for b in over)).difference(low))


def _add(floors: Floors, shape: Shape, storey: Storey, z: float, carrier: Body) -> None:
    """Add the part of a band or tier that is not floor already, on this storey or just under it."""
    settled = floors.on(storey) + floors.between(z - ROOM_HEIGHT_M / 2, z + ROOM_HEIGHT_M / 2)
    omitted = [o for o in floors.omissions.get(storey, ()) if o.source_id and o.why is not Why.VOID]
    taken = Scattered([piece.shape for piece in settled] + [o.shape for o in omitted])
    for part in polygons(shape.difference(taken.at(shape)), 0.5):
        if fits_a_person(part):
            floors.add(FloorPiece(part, storey, z, Evidence.SLABS, carrier=carrier))
