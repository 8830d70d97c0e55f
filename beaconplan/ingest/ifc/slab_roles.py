"""Tell the slabs that are not level floors: false ceilings, raked seating and sloping decks."""

import math
from dataclasses import replace

import shapely

from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.describe import material_names, type_name
from beaconplan.ingest.ifc.mesh import heights, lower_than
from beaconplan.ingest.ifc.storeys import AT_STOREY_M, Storey, storey_at
from beaconplan.model.shapes import Shape, areal, rectangle_sides, share_inside, union

BAND_M = 0.5
"""A sloping deck is planned in bands that each rise this much at most."""
_THICKEST_CEILING_M = 0.2
_THINNEST_FLOOR_M = 0.12
_BOARDS = {"drywall", "framing", "metal", "light", "finish"}
_TIER_WIDTHS_M = (0.6, 3.0)


def sort_slabs(bodies: Bodies, storeys: list[Storey]) -> Bodies:
    """Return the bodies with false ceilings and tiers taken out of the slabs, and ramps listed."""
    floors = [slab for slab in bodies.slabs if slab.kind == "slab"]
    flights = [s for s in bodies.stairs if any(map(s.element.is_a, ("IfcRamp", "IfcRampFlight")))]
    ramps = [slab for slab in floors if _rise_m(slab) > AT_STOREY_M]
    ramps += [flight for flight in flights if flight.treads]
    flat = [slab for slab in floors if slab.is_flat and slab not in ramps]
    unlisted = {s for s in flat if not storey_at(storeys, s.mesh.high, s, AT_STOREY_M)}
    ceilings = [slab for slab in flat if _is_ceiling(slab, bodies, listed=slab not in unlisted)]
    tiers = _tiers([s for s in flat if s in unlisted and s not in ceilings], bodies, unlisted)
    gone = {*ceilings, *tiers}
    slabs, ceilings = [s for s in bodies.slabs if s not in gone], bodies.ceilings + ceilings
    return replace(bodies, slabs=slabs, ceilings=ceilings, ramps=ramps, tiers=tiers)


def bands(ramp: Body) -> list[tuple[float, Shape]]:
    """Cut the top of a sloping deck into bands, and return each one's mean height and outline."""
    low = min(heights(face).min() for face in ramp.treads)
    rise_m = max(heights(face).max() for face in ramp.treads) - low
    count = max(1, math.ceil(rise_m / BAND_M - 0.01))
    found = []
    for number in range(count):
        foot, head = (low + rise_m * step / count for step in (number, number + 1))
        start, end = foot - 1e-3 * (number == 0), head + 1e-3 * (number == count - 1)
        shape = union(
            areal(lower_than(f, end).difference(lower_than(f, start))) for f in ramp.treads
        )
        if not shape.is_empty:
            found.append((float(foot + head) / 2, shape))
    return found


def _rise_m(slab: Body) -> float:
    """Return how far the sloping part of a slab's top rises."""
    if slab.mesh.high - slab.mesh.low <= AT_STOREY_M:
        return 0.0
    sloping = [heights(face) for face in slab.treads if math.hypot(*face.slope) > 1e-3]
    return max(h.max() for h in sloping) - min(h.min() for h in sloping) if sloping else 0.0


def _is_ceiling(slab: Body, bodies: Bodies, *, listed: bool) -> bool:
    """Whether a slab is a suspended ceiling, as people draw them with the floor tool.

    No door, stair or space may be on it. And it is named so, or is made of boards, or is thin and
    lies on the tops of rooms at no storey.
    """
    mesh = slab.mesh
    if mesh.high - mesh.low > _THICKEST_CEILING_M:
        return False
    stuff = [meanings("material", name) for name in material_names(slab.element)]
    is_boarded = any("drywall" in own for own in stuff) and all(x and x <= _BOARDS for x in stuff)
    is_said = is_boarded or meanings("slab", f"{slab.element.Name or ''} {type_name(slab.element)}")
    if not is_said and (listed or mesh.high - mesh.low > _THINNEST_FLOOR_M):
        return False
    near = slab.mesh.hull.buffer(0.5, 1)
    spaces = bodies.stack("spaces").at(near)
    feet = [body.mesh.low for body in spaces + bodies.stack("doors").at(near)]
    heads = [stair.mesh.high for stair in bodies.stack("stairs").at(near)]
    if any(abs(z - mesh.high) <= 0.3 for z in feet + heads):
        return False
    if is_said:
        # The screed on a storey's own slab may be of gypsum too.
        under = bodies.stack("slabs").at(mesh.hull)
        return not any(0 <= mesh.high - s.mesh.high <= 0.3 for s in under if s is not slab)
    capped = union(s.mesh.footprint for s in spaces if abs(s.mesh.high - mesh.low) <= 0.15)
    return share_inside(slab.plan, capped) > 0.8


def _tiers(candidates: list[Body], bodies: Bodies, unlisted: set[Body]) -> list[Body]:
    """Return the narrow slabs that can be climbed one after another from a storey's floor."""
    least_m, most_m = _TIER_WIDTHS_M
    narrow = [slab for slab in candidates if least_m <= rectangle_sides(slab.plan)[0] <= most_m]
    tiers: dict[Body, None] = {}
    for slab in sorted(narrow, key=lambda slab: slab.mesh.high):
        edge = slab.plan.buffer(0.1, 1)
        steps = [
            other.plan
            for other in bodies.stack("slabs").at(edge)
            if 0 <= slab.mesh.high - other.mesh.high <= AT_STOREY_M
            and other.kind == "slab"
            and (other in tiers or other not in unlisted)
        ]
        # A row meets the one before it along its length; a gallery meets a stair at one end.
        if edge.intersection(shapely.union_all(steps)).length > 0.8 * rectangle_sides(slab.plan)[1]:
            tiers[slab] = None
    return list(tiers)
