"""What is over a floor and under it: where a beacon can hang, and how thick the slab is."""

import math
from collections.abc import Sequence
from functools import cache, reduce

import numpy as np
import shapely

from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.describe import type_name
from beaconplan.ingest.ifc.floor_pieces import FloorPiece, Floors
from beaconplan.ingest.ifc.mesh import heights, lower_than
from beaconplan.ingest.ifc.spaces import top_faces
from beaconplan.ingest.ifc.storeys import plan_length, weighted_median
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M
from beaconplan.model.building import DEFAULT_SLAB_M, HIGH_CEILING_M, Room, Surface
from beaconplan.model.shapes import Shape, areal, filled, grown, share_inside, union

DEFAULT_ROOM_M = 2.7
LOWEST_CEILING_M = 1.0
DEEPEST_PLENUM_M = 1.5
"""A space whose top is farther than this from the structure above does not end at a ceiling."""


class Overhead:
    """The surfaces over the floors of one level."""

    def __init__(self, bodies: Bodies, floors: Floors, z: float, walls: list[Body]) -> None:
        self._bodies, self._z = bodies, z
        above = [slab for slab in bodies.slabs if slab.mesh.high > z + LOWEST_CEILING_M]
        # A stage, a ramp or the ground outside a basement is no ceiling.
        built = [f for s in above if s.mesh.low > z + 1.5 or bodies.is_roof(s) for f in s.faces]
        # Many architectural models leave the slabs to the engineer's. No ceiling is above a floor.
        implied = [
            Surface(shape, piece.z - DEFAULT_SLAB_M)
            for piece in floors.pieces
            if piece.z > z + ROOM_HEIGHT_M
            and not (shape := floors.off_slab(piece, bodies.slabs)).is_empty
        ]
        self._implied_m = {surface.z_m for surface in implied}
        self._upper_m = {round(p.z, 1) for p in floors.pieces if p.z > z + ROOM_HEIGHT_M}
        self._holes_at = cache(lambda z_m: slab_holes(z_m, bodies))
        self._structure = _Index(built + implied)
        self._roofed = bool(built)
        self._hung = _Index(
            [face for c in bodies.ceilings if z < c.mesh.high < z + 20 for face in c.faces]
        )
        tops = [wall.mesh.high for wall in walls if wall.mesh.high > z + ROOM_HEIGHT_M]
        lengths = [plan_length(wall) for wall in walls if wall.mesh.high > z + ROOM_HEIGHT_M]
        self._wall_top = weighted_median(tops, lengths) if tops else z + DEFAULT_ROOM_M
        self.too_high: list[Shape] = []
        self.open_above: list[Shape] = []
        self.shafts: list[Shape] = []
        """Areas under a hole in a higher floor, where the ceiling belongs to that floor."""

    def room(self, piece: FloorPiece, shape: Shape) -> Room:
        """Make a room of ``shape``, the free part of a floor piece, and find its ceiling."""
        lowest = piece.z + LOWEST_CEILING_M
        structure = self._structure.over(shape, lowest)
        suspended = self._hung.over(shape, lowest)
        surfaces, hung = structure + suspended, union(surface.shape for surface in suspended)
        closed = union(surface.shape for surface in surfaces)
        under_structure = union(surface.shape for surface in structure)
        ceiling_m = min(self._wall_top, piece.z + HIGH_CEILING_M - 0.5)
        if piece.space and piece.space.mesh.high > piece.z + 1.5:
            ceiling_m = piece.space.mesh.high
            backed = union(lower_than(s, ceiling_m + DEEPEST_PLENUM_M) for s in surfaces)
            in_the_air = areal(under_structure.difference(grown(backed, 0.05)))
            tops = _Index(top_faces(piece.space)).over(areal(shape.difference(in_the_air)), lowest)
            surfaces += tops
        if self._roofed and share_inside(shape, under_structure) > 0.5:
            self.open_above.append(areal(shape.difference(closed), 0.2))
        for surface in (surface for surface in structure if surface.z_m in self._implied_m):
            hole = surface.shape.intersection(self._holes_at(surface.z_m + DEFAULT_SLAB_M))
            self.open_above.append(areal(areal(hole).difference(hung), 0.2))
        reachable = union(lower_than(surface, piece.z + HIGH_CEILING_M) for surface in surfaces)
        self.too_high.append(areal(union(s.shape for s in surfaces).difference(reachable), 0.2))
        if not (high := self.too_high[-1]).is_empty:
            self.shafts += [
                areal(high.intersection(self._holes_at(m))) for m in sorted(self._upper_m)
            ]
        source_id = f"#{piece.space.element.id()}" if piece.space else piece.storey.source_id
        kind = type_name(piece.space.element) if piece.space else ""
        return Room(shape, piece.name, piece.z, ceiling_m, source_id, tuple(surfaces), kind)

    def in_the_way(self, bodies: Sequence[Body], rooms: Sequence[Room]) -> Shape:
        """Return where any of ``bodies`` fills the place just under a room's ceiling."""
        tree = shapely.STRtree([room.shape for room in rooms])
        tops = [heights(s).max() for room in rooms for s in room.overhead]
        top = min(self._z + 20, max([self._z, *tops, *(room.ceiling_m for room in rooms)]))
        outlines = []
        for body in bodies:
            if body.mesh.high < self._z + 1.5 or body.mesh.low > top:
                continue
            outline = body.mesh.hull if body.kind == "stair" else body.mesh.footprint
            for room in (rooms[i] for i in tree.query(outline, "intersects")):
                inside = areal(room.shape.intersection(outline), 0.005)
                if not inside.is_empty:
                    reach = math.inf if body.kind == "stair" else body.mesh.high + 0.1
                    hidden = _under_ceiling_below(room, inside, body.mesh.low + 0.01)
                    outlines.append(_under_ceiling_below(room, inside, reach).difference(hidden))
        return union(outlines)


def _under_ceiling_below(room: Room, part: Shape, z: float) -> Shape:
    """Return where, within ``part`` of a room, the ceiling is lower than ``z``."""
    over = [surface for surface in room.overhead if surface.shape.intersects(part)]
    low = [areal(part.intersection(lower_than(surface, z))) for surface in over]
    if room.ceiling_m < z:
        low.append(reduce(shapely.difference, (surface.shape for surface in over), part))
    return union(low)


class _Index:
    def __init__(self, surfaces: list[Surface]) -> None:
        self._surfaces = sorted(surfaces, key=lambda surface: heights(surface).min())
        self._tree = shapely.STRtree([surface.shape for surface in self._surfaces])

    def over(self, shape: Shape, lowest: float) -> list[Surface]:
        """Return the surfaces seen from ``shape``, cut to it, less their parts below ``lowest``."""
        found = []
        for surface in (self._surfaces[i] for i in sorted(self._tree.query(shape, "intersects"))):
            part = areal(surface.shape.intersection(shape).difference(lower_than(surface, lowest)))
            if part.area > 1e-3:
                found.append(Surface(part, surface.z_m, surface.origin, surface.slope))
                if abs(surface.slope[0]) + abs(surface.slope[1]) < 1e-6:
                    shape = areal(shape.difference(surface.shape), 1e-3)
            if shape.is_empty:
                break
        return found


def slab_holes(z: float, bodies: Bodies) -> Shape:
    """Return the holes in the slab at height ``z``, where no ladder can stand."""
    slabs = [slab for slab in bodies.slabs if slab.is_flat and abs(slab.mesh.high - z) <= 0.3]
    deck = union(slab.plan for slab in slabs)
    return areal(union([filled(deck), *(slab.voids for slab in slabs)]).difference(deck), 1.0)


def slab_thickness_m(rooms: Sequence[Room], bodies: Bodies) -> float:
    """Return the thickness of slab and screed under the typical room, or else the default."""
    thicknesses, areas = [], []
    flat = [slab for slab in bodies.slabs if slab.is_flat]
    tree = shapely.STRtree([slab.mesh.hull for slab in flat])
    for room in rooms:
        point = room.shape.representative_point()
        spans = sorted(
            (slab.mesh.low, slab.mesh.high)
            for slab in (flat[i] for i in tree.query(point))
            if -1.0 < slab.mesh.high - room.floor_m < 0.3 and slab.plan.intersects(point)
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
