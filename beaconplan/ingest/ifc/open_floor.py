"""Floor where no space says so: from slabs, and failing those from the walls that enclose it."""

import math

import shapely

from beaconplan.ingest.ifc.bodies import Body
from beaconplan.ingest.ifc.floor_pieces import Evidence, FloorPiece, Floors, Omission, Why
from beaconplan.ingest.ifc.spaces import space_name
from beaconplan.ingest.ifc.storeys import Storey
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings, wide_parts
from beaconplan.model.shapes import (
    EMPTY,
    Scattered,
    Shape,
    areal,
    filled,
    grown,
    overlaid,
    polygons,
    share_inside,
    standable,
    union,
)

LARGEST_CAVITY_M2 = 4.0
"""A smaller cell with no door is a shaft or a cavity, in a model that has doors."""
UNLISTED_ROOM_M2 = 10.0
"""Beside modelled spaces, a cell with no door must be this large to count as a forgotten room."""
_AT_DOOR_M = 0.2
_WALLED_SHARE = 0.7
"""Beside spaces, a room that lacks a door or a side has walls along this much of its edge."""


class OpenFloor:
    """Finds the floor of one storey that is in no space."""

    def __init__(
        self, floors: Floors, storey: Storey, around: Surroundings, headroom_m: float
    ) -> None:
        self._floors, self._storey, self._around = floors, storey, around
        self._bodies, self._headroom_m = around.bodies, headroom_m
        self._has_spaces = any(piece.space for piece in floors.on(storey))

    def add_slabs(self, slabs: list[Body], gross: list[Body]) -> None:
        """Take the part of the storey's slabs, or of its gross-area spaces, that is indoors."""
        around = self._around
        deck = union(body.plan for body in slabs or gross)
        indoors = areal(deck.intersection(around.enclosure))
        only_roof = all(slab.kind == "roof" for slab in slabs) and bool(slabs)
        sheltered = areal(deck.difference(around.enclosure).intersection(around.cover))
        if self._storey.entity is None and not self._has_spaces:
            # Paving that runs on under the building is the ground, and no storey of its own.
            is_paving = share_inside(deck, around.cover) < 0.3 and indoors.area < 0.3 * deck.area
            if is_paving and not self._floors.beneath(around.z).at(deck):
                sheltered = EMPTY
        if self._has_spaces or indoors.area >= 1.5 * sheltered.area:
            indoors = union([indoors, *self._open_sided(sheltered)])
        else:
            # The walls enclose too little to be the facade, which is then in another model.
            indoors = union([indoors, sheltered])
        if not self._has_spaces:
            stairs = self._bodies.stack("stairs").between(around.z - 0.7, around.z + 1)
            rising = (s.mesh.hull for s in stairs if -0.7 < s.mesh.low - around.z < 1)
            if around.lacks_facade and not only_roof and self._roofless(around.hull):
                partitioned = (p for p in polygons(deck) if share_inside(p, around.hull) > 0.3)
                indoors = union([indoors, *partitioned])
            if not indoors.is_empty and not only_roof:
                indoors = union([indoors, union(rising).intersection(around.enclosure)])
        own = set(slabs)
        cells = self._under_roof(self._cells(indoors), indoors, only_roof)
        if not (self._has_spaces or self._bodies.has_roofs):
            cells += self._cells(self._wings_without_roof(areal(deck.difference(indoors))))
        elif self._has_spaces and not only_roof and self._roofless(around.hull):
            cells += self._cells(self._rooms_lacking_a_side(areal(deck.difference(indoors))))
        for cell in cells:
            near = (slab for slab in self._bodies.stack("slabs").at(cell) if slab in own)
            under = [slab.mesh.high for slab in near if share_inside(cell, slab.plan) > 0.3]
            self._add(cell, max(under, default=around.z), Evidence.SLABS)

    def add_enclosed(self, doors: list[Body], *, has_slabs: bool, forced: bool) -> None:
        """Take the walled cells that have no slab, where there is other evidence of a floor.

        A cell over a lower floor is a void, unless the model leaves out such slabs altogether.
        """
        around = self._around
        walls_start = around.share_of_walls(starting_here=True, taller_than_m=ROOM_HEIGHT_M) > 0.3
        if not (doors or walls_start or forced):
            return
        alone = not self._floors.on(self._storey)
        beneath = self._floors.beneath(around.z)
        loose = (alone and not doors) or (around.lacks_facade and not self._has_spaces)
        lacks_doors = self._bodies.doors and not doors
        if lacks_doors and share_inside(around.hull, beneath.at(around.hull)) > 0.5:
            loose = forced  # A wall or two on a roof; any real floor up here would have doors.
        outline = around.enclosure
        if loose:
            outline = around.loose_enclosure(self._floors.next_below(around))
        leaves = Scattered(door.mesh.hull for door in doors)
        slabs_modelled = any(body.kind == "slab" for body in self._bodies.slabs)
        slabless = self._floors.beneath(around.z, origin=Evidence.WALLS)
        for cell in self._under_roof(self._cells(outline), outline, only_roof=False):
            on_ground = share_inside(cell, beneath.at(cell)) < 0.3
            if leaves.is_near(cell, _AT_DOOR_M):
                is_floor = on_ground or not has_slabs
            elif not self._bodies.doors and share_inside(cell, slabless.at(cell)) > 0.7:
                is_floor = walls_start  # The floor below has no slab either, so none is missed.
            elif slabs_modelled or not alone:
                low = around.lower_than(ROOM_HEIGHT_M)
                is_floor = walls_start and on_ground and alone and share_inside(cell, low) < 0.5
            else:
                is_floor = walls_start
            if is_floor or (forced and alone):
                self._add(cell, around.z, Evidence.WALLS)
            elif cell.area >= UNLISTED_ROOM_M2:
                # It has no height, so that another storey may still find floor there.
                why = Why.NO_SLAB if on_ground else Why.VOID
                self._floors.add(Omission(cell, self._storey, math.inf, math.inf, why))

    def _open_sided(self, sheltered: Shape) -> list[Shape]:
        """Return the roofed floor outside the walls that is planned all the same.

        That is a room that lacks a door or a side, and any hall such as a garage or a concourse.
        """
        smallest_m2 = UNLISTED_ROOM_M2 if self._has_spaces else 2.0
        pieces = polygons(standable(areal(sheltered, smallest_m2)), smallest_m2)
        lined, kept = _WALLED_SHARE if self._has_spaces else 0.6, []
        for piece in pieces:
            hall = wide_parts(piece)
            is_whole = hall.area > 0.6 * piece.area or self._around.lined_share(piece) >= lined
            kept.append(piece if is_whole else hall)
        return kept

    def _wings_without_roof(self, rest: Shape) -> Shape:
        """Return the parts of a slab that have a facade with windows, but no roof in the model.

        The roofs are then another trade's. A terrace has walls on fewer sides, and a courtyard
        lies within the building.
        """
        around = self._around
        windows = [shape for body, shape in around.near_cut if body.kind == "window"]
        if len(windows) < 2:
            return EMPTY
        return union(
            part
            for part in polygons(standable(areal(rest, UNLISTED_ROOM_M2)), UNLISTED_ROOM_M2)
            if shapely.dwithin(part, around.hull.boundary, 1.0)
            and shapely.dwithin(part, windows, 0.5).sum() >= 2
            and around.lined_share(part) >= 0.6
        )

    def _rooms_lacking_a_side(self, rest: Shape) -> Shape:
        """Return the wide parts of a slab that walls of room height nearly enclose.

        That is for a storey whose spaces have no roof either, so that open sky tells nothing.
        """
        around = self._around
        tall = (
            shape for body, shape in around.near_cut if body.mesh.high > around.z + ROOM_HEIGHT_M
        )
        walls = Scattered(tall)

        def is_walled(part: Shape) -> bool:
            outline = shapely.boundary(filled(part))
            along = outline.intersection(grown(walls.at(grown(part, 0.4)), 0.4))
            return bool(along.length >= _WALLED_SHARE * outline.length)

        parts = polygons(standable(areal(rest, UNLISTED_ROOM_M2)), UNLISTED_ROOM_M2)
        return union(part for part in parts if wide_parts(filled(part)) and is_walled(part))

    def _cells(self, area: Shape) -> list[Shape]:
        """Return the rooms into which walls divide an area, less those settled already."""
        around = self._around
        taken = self._floors.taken(around.z)
        free = overlaid(shapely.difference, area, around.barrier_in(area))
        free = overlaid(shapely.difference, free, around.lower_than(self._headroom_m))
        at_hand, cells = around.doors, []
        # Most cells are rooms that spaces have settled, so they are looked at no further.
        unsettled = (p for p in polygons(free, 0.3) if p.difference(taken.at(p)).area > 0.3)
        for whole in (cell for part in unsettled for cell in polygons(standable(part), 0.3)):
            rest = areal(whole.difference(taken.at(whole)))
            adjoins_floor = rest.area < 0.99 * whole.area
            if adjoins_floor:
                # What a space or a floor at nearly this height leaves over is mostly slivers.
                rest = areal(grown(grown(rest, -0.35), 0.35).intersection(rest), 1.5)
            for cell in polygons(rest):
                smallest = UNLISTED_ROOM_M2 if self._has_spaces else LARGEST_CAVITY_M2
                no_doors_to_go_by = not at_hand and not self._has_spaces
                has_way_in = adjoins_floor or no_doors_to_go_by or at_hand.is_near(cell, _AT_DOOR_M)
                if has_way_in or cell.area >= smallest:
                    cells.append(cell)
        return cells

    def _under_roof(self, cells: list[Shape], area: Shape, only_roof: bool) -> list[Shape]:
        """Drop courtyards and roof terraces, but not the top floor of a model without a roof."""
        around = self._around
        if not cells:
            return []
        roofless = not only_roof and self._roofless(area)
        kept = []
        for cell in cells:
            if roofless:
                kept.append(cell)
            elif share_inside(cell, around.cover) > 0.3:
                kept += self._without_terraces(cell)
            elif cell.area >= UNLISTED_ROOM_M2:
                self._omit_as_open(cell)
        return kept

    def _without_terraces(self, cell: Shape) -> list[Shape]:
        """Return what is left of a partly roofed cell once its wide open parts are left out."""
        terraces = wide_parts(areal(cell.difference(self._around.cover)))
        if terraces.is_empty:
            return [cell]
        self._omit_as_open(terraces)
        return polygons(standable(areal(cell.difference(terraces))), 1.5)

    def _roofless(self, area: Shape) -> bool:
        tall = self._around.share_of_walls(taller_than_m=ROOM_HEIGHT_M) > 0.5
        if not tall or self._bodies.roofless:
            return tall
        # If the rooms of this storey have their roof, as a stair head has, the rest is open air.
        cover, rooms = self._around.cover, self._around.enclosure
        return share_inside(area, cover) < 0.3 and share_inside(rooms, cover) < 0.7

    def _add(self, cell: Shape, z: float, origin: Evidence) -> None:
        # A stairwell is often one space through all storeys.
        passing = (
            space_name(space)
            for space in self._bodies.stack("spaces").at(cell)
            if space.mesh.low < z + 1.2 < space.mesh.high
            and share_inside(cell, space.mesh.footprint) > 0.8
        )
        self._floors.add(FloorPiece(cell, self._storey, z, origin, next(passing, "")))

    def _omit_as_open(self, shape: Shape) -> None:
        z = self._around.z
        self._floors.add(Omission(shape, self._storey, z + 0.7, z + 0.8, Why.NO_ROOF))
