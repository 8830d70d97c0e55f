"""Decide which storeys are floors, and where on each a person can stand."""

import math
from collections import defaultdict
from collections.abc import Iterable

from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.floor_pieces import Evidence, FloorPiece, Floors, Why
from beaconplan.ingest.ifc.open_floor import UNLISTED_ROOM_M2, OpenFloor
from beaconplan.ingest.ifc.slab_roles import bands
from beaconplan.ingest.ifc.spaces import add_spaces, storey_of
from beaconplan.ingest.ifc.storeys import AT_STOREY_M, Storey, storey_at, weighted_median
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings, wide_parts
from beaconplan.model.shapes import (
    Scattered,
    Shape,
    areal,
    fits_a_person,
    polygons,
    share_inside,
    union,
)

_THINNEST_DECK_M = 0.08
_FARTHEST_STOREY_M = 3.0


class FloorFinder:
    """Looks for floor on every storey. ``storeys`` grows by the floors that the model omits."""

    def __init__(
        self, bodies: Bodies, storeys: list[Storey], *, headroom_m: float, forced: list[Storey]
    ) -> None:
        self.floors = Floors()
        self.storeys = list(storeys)
        self._bodies, self.headroom_m = bodies, headroom_m
        self._around: dict[Storey, Surroundings] = {}
        gross = self._add_spaces()
        self._slabs = self._add_slabs(gross)
        self._add_enclosed(forced)
        real = [storey for storey in self.storeys if storey.entity or self.floors.on(storey)]
        _add_slopes(self.floors, real, bodies)
        self.storeys = sorted(real, key=lambda storey: storey.z)

    def around(self, storey: Storey) -> Surroundings:
        """Return the walls and roofs around a storey's finished floor."""
        if storey not in self._around:
            self._around[storey] = Surroundings(self._bodies, storey, storey.z)
        return self._around[storey]

    def main_storey(self, storeys: list[Storey]) -> Storey:
        """Return the one of a level's storeys that has the most floor."""
        return max(storeys, key=lambda s: sum(piece.shape.area for piece in self.floors.on(s)))

    def why_no_floor(self, storey: Storey) -> str:
        """Say what a storey without floor is instead, such as a foundation or a roof."""
        around = self.around(storey)
        every = self.floors.between(-math.inf, math.inf)
        pieces = [piece for piece in every if piece.storey.building == storey.building] or every
        close = [p for p in pieces if abs(p.z - storey.z) < ROOM_HEIGHT_M]
        if pieces and storey.z < min(p.z for p in pieces) - AT_STOREY_M:
            return "a foundation: no room with standing height under the lowest floor"
        on_top = storey.z > max((p.z for p in pieces), default=storey.z - 1) + AT_STOREY_M
        if on_top and around.share_of_walls(taller_than_m=ROOM_HEIGHT_M) < 0.2:
            return "a roof: no walls of room height stand on it"
        if close:
            nearest = min(close, key=lambda piece: abs(piece.z - storey.z))
            return f"a datum or ceiling: the floor near this height is {nearest.storey.name!r}"
        deck = union(slab.plan for slab in self._slabs.get(storey, ()))
        if deck.is_empty:
            return "a roof, ceiling or void: it has no spaces, floor slab or doors"
        if share_inside(deck, around.lower_than(self.headroom_m)) > 0.5:
            return Why.TOO_LOW.value
        return "a roof or terrace: its slab is outdoors"

    def _place(self, storey: Storey | None, z: float, body: Body) -> Storey:
        if storey is None:
            storey = Storey.unlisted(z, body)
            self.storeys.append(storey)
        return storey

    def _add_spaces(self) -> dict[Storey, list[Body]]:
        spaces: dict[Storey, list[Body]] = defaultdict(list)
        for space in self._bodies.spaces:
            if not space.mesh.footprint.is_empty:
                storey = self._place(storey_of(space, self.storeys), space.mesh.low, space)
                spaces[storey].append(space)
        for storey, own in spaces.items():
            areas = [space.mesh.footprint.area for space in own]
            z = weighted_median([space.mesh.low for space in own], areas)
            self._around[storey] = Surroundings(self._bodies, storey, z)
        return {
            storey: add_spaces(self.floors, own, storey, self._around[storey], self.headroom_m)
            for storey, own in spaces.items()
        }

    def _add_slabs(self, gross: dict[Storey, list[Body]]) -> dict[Storey, list[Body]]:
        slabs: dict[Storey, list[Body]] = defaultdict(list)
        ramps = set(self._bodies.ramps)
        for slab in (slab for slab in self._bodies.slabs if slab.is_flat and slab not in ramps):
            top = slab.mesh.high
            storey = storey_at(self.storeys, top, slab, AT_STOREY_M)
            if storey or (slab.kind == "slab" and _may_be_mezzanine(slab)):
                slabs[self._place(storey, top, slab)].append(slab)
        for storey in self._listed_first({*slabs, *(s for s in gross if gross[s])}):
            own = slabs.get(storey, [])
            if own and storey not in self._around:
                z = weighted_median([s.mesh.high for s in own], [s.plan.area for s in own])
                self._around[storey] = Surroundings(self._bodies, storey, z)
            self._open_floor(storey).add_slabs(own, gross.get(storey, []))
            if storey.entity is None:
                self._drop_if_slight(storey)
        return slabs

    def _add_enclosed(self, forced: list[Storey]) -> None:
        doors: dict[Storey, list[Body]] = defaultdict(list)
        with_floor = [storey for storey in self.storeys if self.floors.on(storey)]
        homes: dict[object, Storey | None] = {}
        for door in self._bodies.doors:
            if (key := (door.mesh.low, door.storey, door.building)) not in homes:
                storey = storey_at(with_floor, door.mesh.low, door, 0.2)
                homes[key] = storey or storey_at(self.storeys, door.mesh.low, door, AT_STOREY_M)
            if storey := homes[key]:
                doors[storey].append(door)
        # Where two storeys could claim one cell, the doors' sills show which is the floor.
        for storey in sorted(self.storeys, key=lambda s: (not doors[s], s.z)):
            if storey.entity or self.floors.on(storey) or len(self.storeys) == 1:
                has_slabs = any(slab.kind == "slab" for slab in self._slabs.get(storey, ()))
                self._open_floor(storey).add_enclosed(
                    doors[storey], has_slabs=has_slabs, forced=storey in forced
                )
                beside = (s for s in with_floor if abs(s.z - storey.z) < AT_STOREY_M)
                if storey not in with_floor + forced and any(beside):
                    self._drop_if_slight(storey)

    def _drop_if_slight(self, storey: Storey) -> None:
        """Drop a storey's floor if it is a few square metres with no space, like a stray slab."""
        pieces = self.floors.on(storey)
        if sum(p.shape.area for p in pieces) < UNLISTED_ROOM_M2:
            self.floors.pieces[storey] = [piece for piece in pieces if piece.space]

    def _listed_first(self, storeys: Iterable[Storey]) -> list[Storey]:
        return sorted(
            storeys, key=lambda s: (s.entity is None, not self.floors.on(s), self.storeys.index(s))
        )

    def _open_floor(self, storey: Storey) -> OpenFloor:
        # A slab that no storey vouches for may be only the ceiling under a loft.
        vouched = storey.entity is not None or self.floors.on(storey)
        headroom_m = self.headroom_m if vouched else max(self.headroom_m, ROOM_HEIGHT_M)
        return OpenFloor(self.floors, storey, self.around(storey), headroom_m)


def _may_be_mezzanine(slab: Body) -> bool:
    thickness = slab.mesh.high - slab.mesh.low
    return thickness >= _THINNEST_DECK_M and slab.plan.area >= UNLISTED_ROOM_M2


def _add_slopes(floors: Floors, storeys: list[Storey], bodies: Bodies) -> None:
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
                _add_carried(floors, shape, storey, z, ramp)
    for tier in bodies.tiers:
        z = tier.mesh.high
        lower = [storey for storey in with_floor if storey.z < z]
        if storey := storey_at(lower, z, tier, 2 * _FARTHEST_STOREY_M):
            _add_carried(floors, _under_roof(tier.plan, z, tier, bodies), storey, z, tier)


def _under_roof(shape: Shape, z: float, own: Body, bodies: Bodies) -> Shape:
    """Return the part of an area at height ``z`` that has a roof, and room to stand under it."""
    near = [b for group in ("slabs", "ceilings") for b in bodies.stack(group).at(shape)]
    over = [body for body in near if body is not own and body.mesh.high > z + 1.0]
    low = union(b.plan for b in over if b.is_flat and z + 0.3 < b.mesh.low < z + 1.0)
    return areal(shape.intersection(union(b.mesh.footprint for b in over)).difference(low))


def _add_carried(floors: Floors, shape: Shape, storey: Storey, z: float, carrier: Body) -> None:
    """Add the part of a band or tier that is not floor already, on this storey or just under it."""
    settled = floors.on(storey) + floors.between(z - ROOM_HEIGHT_M / 2, z + ROOM_HEIGHT_M / 2)
    omitted = [o for o in floors.omissions.get(storey, ()) if o.source_id and o.why is not Why.VOID]
    taken = Scattered([piece.shape for piece in settled] + [o.shape for o in omitted])
    for part in polygons(shape.difference(taken.at(shape)), 0.5):
        if fits_a_person(part):
            floors.add(FloorPiece(part, storey, z, Evidence.SLABS, carrier=carrier))
