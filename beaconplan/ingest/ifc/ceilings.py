"""What is over a floor and under it: where a beacon can hang, and how thick the slab is."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import shapely

from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.describe import type_name
from beaconplan.ingest.ifc.floor_pieces import FloorPiece, Floors
from beaconplan.ingest.ifc.mesh import heights, lower_than
from beaconplan.ingest.ifc.spaces import space_tops
from beaconplan.ingest.ifc.storeys import plan_length, weighted_median
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings
from beaconplan.model.building import DEFAULT_SLAB_M, HIGH_CEILING_M, Room, Surface
from beaconplan.model.shapes import EMPTY, Shape, areal, filled, rectangle_sides, union

DEFAULT_ROOM_M = 2.7
LOWEST_CEILING_M = 1.0
DEEPEST_PLENUM_M = 1.5
"""A space whose top is farther than this from the floor above does not end at a ceiling."""
_SNUG_M = 0.06
"""A space whose top is this close under a surface is taken to end at it."""
_NEAR_FLOORS_M = 20.0


class Overhead:
    """The surfaces over the floor pieces of one level."""

    def __init__(
        self, floors: Floors, own: list[FloorPiece], z: float, around: Surroundings
    ) -> None:
        self._bodies, self._z, self._around = around.bodies, z, around
        bodies, planned = around.bodies, set(own)
        upper = [p for p in floors.between(z + 1.5, z + _NEAR_FLOORS_M) if p not in planned]
        floor = union(piece.shape for piece in own)
        built = _structure_over(floor, z, bodies)
        flights = (r for r in bodies.ramps if r.kind == "stair" and z + 1.9 < r.mesh.high < z + 20)
        built += [f for ramp in flights for f in _Index(ramp.faces).over(floor, z + ROOM_HEIGHT_M)]
        built += [f for p in upper if p.carrier for f in _Index(p.carrier.faces).over(p.shape, z)]
        upper = [piece for piece in upper if piece.z > z + ROOM_HEIGHT_M and not piece.carrier]
        # Many architectural models leave the slabs to the engineer's. No ceiling is above a floor.
        implied = [
            Surface(shape, piece.z - DEFAULT_SLAB_M)
            for piece in upper
            if not (shape := floors.off_slab(piece, bodies)).is_empty
        ]
        self._upper_m = {round(piece.z, 1) for piece in upper}
        self._holes_at = cache(lambda z_m: slab_holes(z_m, bodies))
        hung = [c for c in bodies.stack("ceilings").between(z, z + 20) if c.mesh.high < z + 20]
        self._modelled = _Index(built + [face for ceiling in hung for face in ceiling.faces])
        self._implied = _Index(implied)
        walls = [wall for wall in around.walls if wall.mesh.high > z + ROOM_HEIGHT_M]
        tops, lengths = [wall.mesh.high for wall in walls], [plan_length(w) for w in walls]
        self._wall_top = weighted_median(tops, lengths) if tops else z + DEFAULT_ROOM_M
        self.too_high: list[Shape] = []
        self.stairwells: list[Shape] = []
        """Areas under a hole in the next floor that a space is drawn across."""
        self.no_hold: list[Shape] = []
        """Areas under the sky, or under a hole in a higher floor whose ceiling is that floor's."""
        self.unknown: list[tuple[Room, Shape]] = []
        """The rooms whose ceiling is assumed, each with the area where that is so."""

    def room(self, piece: FloorPiece, shape: Shape) -> Room:
        """Make a room of ``shape``, the free part of a floor piece, and find its ceiling.

        The ceiling is the lowest surface that the model has. Only where it has none is that the
        space's top, the floor above or the top of the walls: a space's height is often a default.
        """
        lowest, space = piece.z + LOWEST_CEILING_M, piece.space
        space = space if space and space.mesh.high > piece.z + 1.5 else None
        by_walls_m = min(self._wall_top, piece.z + HIGH_CEILING_M - 0.5)
        ceiling_m = space.mesh.high if space else by_walls_m
        surfaces = self._modelled.over(shape, lowest)
        sky = areal(shape.difference(union(surface.shape for surface in surfaces)), 0.01)
        implied = [
            Surface(part, slab.z_m)
            for slab in self._implied.over(shape, lowest)
            if (part := _less(slab.shape, surfaces, slab.z_m + DEFAULT_SLAB_M))
        ]
        under_floor = union(surface.shape for surface in implied)
        holes = [s.shape.intersection(self._holes_at(s.z_m + DEFAULT_SLAB_M)) for s in implied]
        self.stairwells.append(well := areal(union(map(areal, holes)), 0.2))
        open_air = areal(sky.difference(under_floor), 0.01) if implied else sky
        if open_air and 1 - sky.area / shape.area > (0.5 if self._bodies.roofless else 0.25):
            self.no_hold.append(open_air)
            open_air = EMPTY
        if space:
            level = (surface for surface in surfaces if math.hypot(*surface.slope) < 1e-6)
            flat = [surface for surface in level if 0 < surface.z_m - ceiling_m <= _SNUG_M]
            plenum = [s for s in implied if s.z_m < ceiling_m + DEEPEST_PLENUM_M]
            unsaid = union([sky.difference(under_floor), *(s.shape for s in plenum)])
            tops = _Index(space_tops(space))
            surfaces += tops.over(unsaid, lowest) if unsaid else []
            surfaces += tops.over(union(s.shape for s in flat), ceiling_m - 1e-3) if flat else []
        surfaces += implied
        self._note_too_high(surfaces, piece.z + HIGH_CEILING_M)
        is_ours = piece.space and piece.space.linked is None
        source_id = f"#{piece.space.element.id()}" if piece.space and is_ours else ""
        free_hanging = areal(under_floor.intersection(self._around.cover)) if implied else EMPTY
        assumed = union([open_air, areal(under_floor.difference(well.intersection(free_hanging)))])
        room = Room(
            shape,
            piece.name,
            piece.z,
            ceiling_m,
            source_id or piece.storey.source_id,
            tuple(surfaces),
            type_name(piece.space.element) if piece.space else "",
            free_hanging,
            ceiling_assumed=assumed.area > shape.area / 2,
        )
        if assumed:
            self.unknown.append((room, assumed))
        return room

    def _note_too_high(self, surfaces: list[Surface], reach_m: float) -> None:
        """Record where no ladder reaches the ceiling, and where that is seen through a hole."""
        high = union(s.shape for s in surfaces if heights(s).max() > reach_m + 1e-6)
        if high := _less(high, surfaces, reach_m, 0.2):
            self.too_high.append(high)
            self.no_hold += [areal(high.intersection(self._holes_at(m))) for m in self._upper_m]

    def in_the_way(self, group: str, rooms: Sequence[Room]) -> Shape:
        """Return where the bodies of a group, such as "beams", fill the place under a ceiling."""
        return union(outline for _, outline in self.bodies_in_the_way(group, rooms))

    def bodies_in_the_way(self, group: str, rooms: Sequence[Room]) -> list[tuple[Body, Shape]]:
        """Return the parts of `in_the_way`, each with its body."""
        if not self._bodies.stack(group).between(self._z + 1.5, self._z + 20):
            return []
        # Most walls only touch the rooms, and are passed over at once.
        tree = shapely.STRtree(shapely.buffer([room.shape for room in rooms], -1e-3, quad_segs=1))
        tops = [max([r.ceiling_m, *(heights(s).max() for s in r.overhead)]) for r in rooms]
        top = min(self._z + 20, max([self._z, *tops]))
        ceilings, outlines = cache(lambda i: _Index(list(rooms[i].overhead))), []
        start = self._z + (1.8 if group == "walls" else 1.5)
        for body in self._bodies.stack(group).between(start, top + 0.05):
            low, reach = body.mesh.low + 0.01, body.mesh.high + 0.1
            if group == "stairs":
                outline, reach = body.mesh.hull, math.inf
            elif group in ("services", "skylights"):
                # A light that is flush with the ceiling takes its place too.
                outline, low, reach = _service_outline(body), low - 0.06, reach + 0.1
            else:
                outline = body.mesh.footprint
            for i in tree.query(outline, "intersects"):
                if low < tops[i] and (inside := areal(rooms[i].shape.intersection(outline), 0.005)):
                    over, default_m = ceilings(i).meeting(inside), rooms[i].ceiling_m
                    below = partial(_ceiling_below, over, default_m, inside)
                    outlines.append((body, below(reach).difference(below(low))))
        return outlines


def _service_outline(body: Body) -> Shape:
    """Return a service's outline. For a straight run or a small fitting the hull will do."""
    hull = body.mesh.hull
    return hull if rectangle_sides(hull)[0] < 1.0 else body.mesh.footprint


def _structure_over(floor: Shape, z: float, bodies: Bodies) -> list[Surface]:
    """Return the faces of the slabs and roofs over a floor, as far up as any can be seen."""
    faces, start = [], -math.inf
    for end in (z + 5, z + 10, z + 20, z + 40, math.inf):
        shapely.prepare(floor)
        # A stage, a ramp or the ground outside a basement is no ceiling.
        slabs = [
            slab
            for slab in bodies.stack("slabs").between(z + LOWEST_CEILING_M, end)
            if slab.mesh.low > start
            and (slab.mesh.low > z + 1.5 or bodies.is_roof(slab))
            and floor.intersects(slab.plan)
        ]
        faces += [face for slab in slabs for face in slab.faces]
        hiding = union(slab.plan for slab in slabs if slab.mesh.high <= end)
        if (floor := areal(floor.difference(hiding), 0.01)).is_empty:
            break
        start = end
    return faces


def _less(area: Shape, surfaces: list[Surface], z: float, min_area_m2: float = 0.01) -> Shape:
    """Return the part of an area that has none of the surfaces below height ``z``."""
    if area.is_empty:
        return EMPTY
    return areal(area.difference(union(lower_than(s, z) for s in surfaces)), min_area_m2)


def _ceiling_below(over: list[Surface], default_m: float, part: Shape, z: float) -> Shape:
    """Return where, within ``part`` of a room, the ceiling is lower than ``z``."""
    low = [areal(part.intersection(lower_than(surface, z))) for surface in over]
    if default_m < z:
        low.append(part.difference(union(surface.shape for surface in over)))
    return union(low)


class _Index:
    """Surfaces that can be looked up by their place in plan, the lowest first."""

    def __init__(self, surfaces: list[Surface]) -> None:
        lows = [heights(surface).min() for surface in surfaces]
        self._lows = sorted(lows)
        self._surfaces = [surfaces[i] for i in np.argsort(lows, kind="stable")]
        self._tree = shapely.STRtree([surface.shape for surface in self._surfaces])

    def meeting(self, shape: Shape) -> list[Surface]:
        """Return the surfaces that meet a shape in plan."""
        return [self._surfaces[i] for i in sorted(self._tree.query(shape, "intersects"))]

    def over(self, shape: Shape, lowest: float) -> list[Surface]:
        """Return the surfaces seen from ``shape``, cut to it, less their parts below ``lowest``."""
        found, hiding_m = [], math.inf
        hiding: list[Shape] = []
        for i in sorted(self._tree.query(shape, "intersects")):
            surface = self._surfaces[i]
            # Level surfaces hide those above them. The tiles of one ceiling do so all at once.
            if self._lows[i] > hiding_m + 1e-3:
                shape, hiding, hiding_m = areal(shape.difference(union(hiding)), 1e-3), [], math.inf
                if shape.is_empty:
                    break
            part = surface.shape.intersection(shape)
            if self._lows[i] < lowest:
                part = part.difference(lower_than(surface, lowest))
            if (part := areal(part)).area > 1e-3:
                found.append(Surface(part, surface.z_m, surface.origin, surface.slope))
                if abs(surface.slope[0]) + abs(surface.slope[1]) < 1e-6:
                    hiding.append(surface.shape)
                    hiding_m = min(hiding_m, self._lows[i])
        return found


def slab_holes(z: float, bodies: Bodies) -> Shape:
    """Return the holes in the slab at height ``z``, where no ladder can stand."""
    slabs = [slab for slab in bodies.stack("slabs").topped_near(z, 0.3) if slab.is_flat]
    deck = union(slab.plan for slab in slabs)
    return areal(union([filled(deck), *(slab.voids for slab in slabs)]).difference(deck), 1.0)


def slab_thickness_m(rooms: Sequence[Room], bodies: Bodies) -> float:
    """Return the thickness of slab and screed under the typical room, or else the default."""
    thicknesses, areas = [], []
    for room in rooms:
        point = room.shape.representative_point()
        spans = sorted(
            (slab.mesh.low, slab.mesh.high)
            for slab in bodies.stack("slabs").at(point)
            if -1.0 < slab.mesh.high - room.floor_m < 0.3
            and slab.is_flat
            and slab.plan.intersects(point)
        )
        # Slabs may overlap or be exported twice.
        reached, total = -np.inf, 0.0
        for low, high in spans:
            total += max(0.0, high - max(low, reached))
            reached = max(reached, high)
        if total >= 0.08:
            thicknesses.append(total)
            areas.append(room.shape.area)
    return round(weighted_median(thicknesses, areas), 4) if areas else DEFAULT_SLAB_M
