"""What is around and above a floor at one height: its walls, its roof, its headroom."""

from functools import cached_property

import numpy as np
import shapely

from beaconplan.ingest.ifc import obstacles
from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.mesh import Mesh, lower_than
from beaconplan.ingest.ifc.storeys import AT_STOREY_M, Storey, plan_length
from beaconplan.model.shapes import (
    EMPTY,
    Floats,
    Scattered,
    Shape,
    areal,
    filled,
    grown,
    polygons,
    share_inside,
    union,
)

ROOM_HEIGHT_M = 1.9
"""Lower walls are parapets, and floors closer together than this cannot lie over each other."""
DOORWAY_M = 1.2
"""Gaps up to this wide do not keep walls from enclosing a room."""
_WIDER_GAPS_M = (3.0, 6.0, 10.0)
_HIGHEST_ROOF_M = 60.0
_LARGEST_STAGE_M2 = 10.0
_NARROWEST_HALL_M = 3.5
_SMALLEST_HALL_M2 = 30.0


class Surroundings:
    """The walls and roofs around a floor at height ``z``, each worked out when first asked for."""

    def __init__(self, bodies: Bodies, storey: Storey, z: float) -> None:
        self.bodies, self._storey, self.z = bodies, storey, z
        self._shares: dict[tuple[bool, float], float] = {}

    @cached_property
    def cut(self) -> obstacles.Cut:
        """The obstacles at the height of the cut."""
        return obstacles.cut(self.bodies, self.z + obstacles.CUT_M)

    @cached_property
    def barrier(self) -> Shape:
        """The obstacles at the height of the cut, as one shape."""
        return union(shape for _, shape in self.cut)

    @cached_property
    def _grounds(self) -> Shape | None:
        return self.bodies.grounds(self._storey.building)

    @cached_property
    def near_cut(self) -> obstacles.Cut:
        """The same as `cut`, without other buildings that stand well apart from the storey's."""
        if self._grounds is None:
            return self.cut
        return obstacles.cut(self.bodies, self.z + obstacles.CUT_M, self._grounds)

    def _is_far(self, area: Shape) -> bool:
        return self._grounds is None or not (area.is_empty or self._grounds.covers(area))

    def barrier_in(self, area: Shape) -> Shape:
        """Return `barrier`, or at least as much of it as lies in an area."""
        return self.barrier if self._is_far(area) else self._near_barrier

    @cached_property
    def _near_barrier(self) -> Shape:
        return union(shape for _, shape in self.near_cut)

    @cached_property
    def walls(self) -> list[Body]:
        """The walls of the storey's own building that are in the cut."""
        own = (body for body, _ in self.near_cut if self._storey.may_hold(body))
        return [body for body in own if body.kind in ("wall", "curtain_wall")]

    @cached_property
    def hull(self) -> Shape:
        """The convex hull of the storey's own walls in the cut."""
        own = set(self.walls)
        shapes = [shape for body, shape in self.near_cut if body in own]
        return areal(shapely.GeometryCollection(shapes).convex_hull)

    @cached_property
    def _fence(self) -> Shape:
        """The obstacles that can close a room in, and lintels, which show where a wall goes on."""
        above = self.bodies.stack("walls").between(self.z + obstacles.CUT_M, self.z + 2.399)
        lintels = [wall for wall in above if wall.kind == "wall"]
        if self._grounds is not None:
            near = set(self.bodies.stack("walls").at(self._grounds))
            lintels = [wall for wall in lintels if wall in near]
        # What stands in a wall adds nothing to the wall's outline, and is slow to join to it.
        whole = {wall.mesh for wall in lintels if _is_plain(wall.mesh)}
        rest = [
            shape
            for body, shape in self.near_cut
            if body.kind != "column" and body.mesh not in whole and body.host not in whole
        ]
        return union(rest + [wall.mesh.footprint for wall in lintels])

    @cached_property
    def enclosure(self) -> Shape:
        """The area that lies within the outer faces of the walls."""
        shapely.prepare(outline := self._closed(DOORWAY_M))
        return outline

    @property
    def lacks_facade(self) -> bool:
        """Whether the walls enclose little of the area that they spread over."""
        return self.enclosure.area < 0.35 * self.hull.area

    def loose_enclosure(self, beneath: Shape) -> Shape:
        """Return the enclosed area even if facades are missing, as in a model of bearing walls.

        Over a lower floor that is as much of ``beneath`` as the walls spread over, or all of
        it if they are too few to tell. On the ground, gaps are bridged no wider than it takes to
        enclose most of what can be enclosed.
        """
        if self.lacks_facade and share_inside(self.hull, beneath) > 0.5:
            outline = grown(grown(beneath, 0.5), -0.5)
            spread = areal(self.hull.intersection(outline))
            return spread if spread.area > 0.5 * outline.area else outline
        outlines = [self.enclosure, *map(self._closed, _WIDER_GAPS_M)]
        most = max(outline.area for outline in outlines)
        return next(outline for outline in outlines if outline.area >= 0.7 * most)

    def _closed(self, gap_m: float) -> Shape:
        # Filled first, since the time to offset a shape grows with the square of its holes.
        solid = filled(self._fence)
        outline = union([solid, grown(filled(grown(solid, gap_m / 2)), -gap_m / 2)])
        # A house may lean on its neighbour's wall, but the neighbour's rooms are not its own.
        if not all(self._storey.may_hold(body) for body, _ in self.near_cut):
            return areal(outline.intersection(self.hull))
        return outline

    @cached_property
    def cover(self) -> Shape:
        """The area that has a slab, roof or ceiling overhead."""
        overhead = [
            body
            for group in ("slabs", "ceilings")
            for body in self.bodies.stack(group).between(self.z + 1.0, self.z + _HIGHEST_ROOF_M)
        ]
        # The storeys of a tower repeat one outline.
        outlines = {body.mesh.outline_key: body.mesh.footprint for body in overhead}
        # Growing and shrinking closes the joints between the panes of a glass roof.
        return grown(grown(union(outlines.values()), 0.15), -0.15)

    @cached_property
    def doors(self) -> Scattered:
        """The outlines of the doors that are in the cut."""
        in_cut = self.bodies.stack("doors").between(self.z + 1.2, self.z + 1.2)
        return Scattered(door.mesh.hull for door in in_cut)

    @cached_property
    def deck(self) -> Shape:
        """The area that has a slab at about this height."""
        return union(slab.plan for slab in self.bodies.stack("slabs").topped_near(self.z, 0.5))

    @cached_property
    def _obstacles(self) -> Scattered:
        return Scattered(shape for _, shape in self.cut)

    @cached_property
    def _near_obstacles(self) -> Scattered:
        return Scattered(shape for _, shape in self.near_cut)

    def lower_than(self, headroom_m: float, *, roofs_only: bool = False) -> Shape:
        """Return where a roof, or the slab of a higher floor, leaves less than ``headroom_m``.

        Finishes, small platforms and ramps do not count: people stand on those.
        """
        top = self.z + headroom_m
        parts = []
        for body in self.bodies.stack("slabs").between(self.z + AT_STOREY_M, top - 1e-9):
            is_roof = self.bodies.is_roof(body)
            if body in self.bodies.ramps and not is_roof:
                continue
            if is_roof or (not roofs_only and body.is_flat and body.plan.area >= _LARGEST_STAGE_M2):
                for face in body.faces:
                    beneath = lower_than(face, self.z + (0.05 if is_roof else AT_STOREY_M))
                    parts.append(lower_than(face, top).difference(beneath))
        return union(parts) if headroom_m else EMPTY

    def lined_share(self, shape: Shape) -> float:
        """Return the share of a shape's outline that runs along obstacles."""
        outline = shapely.boundary(filled(shape))
        window = grown(shape.envelope, 1)
        found = self._obstacles if self._is_far(window) else self._near_obstacles
        near = shapely.clip_by_rect(found.at(window), *window.bounds).buffer(0.4, 2)
        return outline.intersection(near).length / outline.length

    def share_of_walls(self, *, starting_here: bool = False, taller_than_m: float = 0.0) -> float:
        """Return the share, by length, of the cut walls that start here or are this tall."""
        if (key := (starting_here, taller_than_m)) not in self._shares:
            low, high, length = self._wall_sizes
            chosen = high > self.z + taller_than_m
            if starting_here:
                chosen &= np.abs(low - self.z) <= AT_STOREY_M
            self._shares[key] = float(length[chosen].sum() / max(length.sum(), 1e-9))
        return self._shares[key]

    @cached_property
    def _wall_sizes(self) -> Floats:
        sizes = [(wall.mesh.low, wall.mesh.high, plan_length(wall)) for wall in self.walls]
        return np.array(sizes).reshape(-1, 3).T


def _is_plain(mesh: Mesh) -> bool:
    """Whether a wall's outline from above is sure to hold its cross-section."""
    middle = (mesh.low + mesh.high) / 2
    return mesh.is_prism and mesh.footprint.area >= 0.999 * mesh.section(middle).area


def wide_parts(area: Shape) -> Shape:
    """Return the parts of an area that are wide and large enough to be a place of their own.

    Under a roof those are garages and concourses, as against balconies and the ground under eaves.
    """
    radius = _NARROWEST_HALL_M / 2
    parts = polygons(area, _SMALLEST_HALL_M2)
    cores = union(grown(grown(part, -radius), radius + 1e-3) for part in parts)
    return areal(cores.intersection(union(parts)), _SMALLEST_HALL_M2)
