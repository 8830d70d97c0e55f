"""The elements that matter to a plan, with their meshes, sorted by the part that they play."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from beaconplan.ifc.file import Entity
from beaconplan.ingest.ifc import relations
from beaconplan.ingest.ifc.mesh import Mesh, top_faces
from beaconplan.model.building import Surface
from beaconplan.model.shapes import Floats, Shape, areal, grown, share_inside, union

GROUPS = ("obstacles", "spaces", "slabs", "ceilings", "beams", "stairs", "services", "transport")
"""The lists of `Bodies` that hold bodies."""
STEEPEST_FLOOR = 0.25
THICKEST_SLAB_M = 0.8
_GROUNDS_M = 30.0
"""Another building's walls that are farther off than this close in no room of this one."""


@dataclass(frozen=True, eq=False)
class Body:
    """An element with its mesh. A door or window in an opening has the opening's mesh."""

    element: Entity
    kind: str
    mesh: Mesh
    """The element's whole shape, before its openings are taken out."""
    holes: tuple[Mesh, ...] = ()
    pierced: Mesh | None = None
    """The mesh with its openings taken out in 3-D. Only ``--geometry exact`` makes it."""
    host: Mesh | None = None
    """For a door or window, the mesh of the wall that holds its opening."""
    unit_m: float = 1.0
    """The length unit of the element's file."""
    linked: Floats | None = None
    """For an element of a further file, the matrix that took it into the first file's frame."""

    def linked_by(self, matrix: Floats) -> "Body":
        """Return this body of a further file, moved into the first file's frame."""
        return replace(
            self,
            mesh=self.mesh.moved(matrix),
            holes=tuple(hole.moved(matrix) for hole in self.holes),
            pierced=self.pierced and self.pierced.moved(matrix),
            host=self.host and self.host.moved(matrix),
            linked=matrix,
        )

    @cached_property
    def wholes(self) -> list[Entity]:
        """The assemblies, spaces and storeys that hold the element, from the nearest outward."""
        return relations.wholes(self.element)

    @cached_property
    def storey(self) -> Entity | None:
        """The storey that the model files the element under, which need not be where it is."""
        return relations.nearest(self.wholes, "IfcBuildingStorey")

    @cached_property
    def building(self) -> Entity | None:
        """The IfcBuilding of the first file that the element belongs to."""
        return relations.nearest(self.wholes, "IfcBuilding") if self.linked is None else None

    @cached_property
    def is_flat(self) -> bool:
        """Whether the body lies level, as a floor slab does and a ramp or pitched roof does not."""
        return self.mesh.high - self.mesh.low <= THICKEST_SLAB_M or not any(
            abs(face.slope[0]) + abs(face.slope[1]) > 0.05 for face in self.mesh.faces
        )

    @cached_property
    def voids(self) -> Shape:
        """The outline, seen from above, of the openings that go right through the body."""
        middle = (self.mesh.low + self.mesh.high) / 2
        return union(h.footprint for h in self.holes if not self.is_flat or h.low < middle < h.high)

    @cached_property
    def plan(self) -> Shape:
        """The body's outline from above, less the openings that go right through it."""
        outline = self.mesh.footprint
        return outline if self.voids.is_empty else areal(outline.difference(self.voids))

    @cached_property
    def faces(self) -> list[Surface]:
        """The body's top and bottom faces, less the openings that go right through it."""
        if self.voids.is_empty:
            return self.mesh.faces
        return [
            Surface(shape, face.z_m, face.origin, face.slope)
            for face in self.mesh.faces
            if not (shape := areal(face.shape.difference(self.voids))).is_empty
        ]

    @cached_property
    def treads(self) -> list[Surface]:
        """The faces on top of the body that are level enough to walk on."""
        return [f for f in top_faces(self.faces) if math.hypot(*f.slope) <= STEEPEST_FLOOR]

    def work_ahead(self) -> None:
        """Work out now what will be asked for later, while other cores are still meshing."""
        if self.kind in ("wall", "space", "slab", "roof"):
            _ = self.mesh.footprint, self.storey, self.building
        if self.kind in ("space", "slab", "roof"):
            _ = self.plan, self.faces
        for mesh in (self.mesh, *self.holes) if self.kind == "wall" else ():
            if mesh.is_prism:
                mesh.section((mesh.low + mesh.high) / 2)

    def section(self, z: float) -> Shape:
        """Return the body's cross-section at height ``z``, with its openings taken out."""
        if self.pierced:
            return self.pierced.section(z)
        cut = self.mesh.section(z)
        holes = [opening_section(hole, z) for hole in self.holes if hole.low <= z < hole.high]
        return areal(cut.difference(union(holes)), 1e-6) if holes else cut


def opening_section(opening: Mesh, z: float) -> Shape:
    """Return an opening's cross-section, a hair too large so that no film of wall is left."""
    return grown(opening.section(z), 1e-4)


class Stack:
    """Bodies that can be looked up by their height, and by their place in plan."""

    def __init__(self, bodies: Iterable[Body]) -> None:
        self._bodies = list(bodies)
        self._boxes = np.array([body.mesh.box for body in self._bodies]).reshape(-1, 2, 3)
        self._lows, self._highs = self._boxes[:, 0, 2].copy(), self._boxes[:, 1, 2].copy()

    def between(self, low: float, high: float) -> list[Body]:
        """Return the bodies that reach above ``low`` and start at or below ``high``."""
        return [self._bodies[i] for i in np.flatnonzero((self._highs > low) & (self._lows <= high))]

    def topped_near(self, z: float, within_m: float) -> list[Body]:
        """Return the bodies whose top is this close to a height."""
        return [self._bodies[i] for i in np.flatnonzero(np.abs(self._highs - z) <= within_m)]

    def at(self, place: Shape) -> list[Body]:
        """Return the bodies, at any height, whose box meets that of a place."""
        return [self._bodies[i] for i in np.sort(self._tree.query(place))]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.box(*self._boxes[:, :, :2].reshape(-1, 4).T))


@dataclass
class Bodies:
    """All the geometry that is read from a model."""

    obstacles: list[Body] = field(default_factory=list)
    """Walls, columns, doors, windows and the parts of curtain walls."""
    spaces: list[Body] = field(default_factory=list)
    slabs: list[Body] = field(default_factory=list)
    """Slabs and roofs, flat or not, with the glazing of roofs."""
    ceilings: list[Body] = field(default_factory=list)
    beams: list[Body] = field(default_factory=list)
    stairs: list[Body] = field(default_factory=list)
    services: list[Body] = field(default_factory=list)
    """Ducts, pipes, trays, lights and other equipment."""
    transport: list[Body] = field(default_factory=list)
    """Lifts and escalators."""
    ramps: list[Body] = field(default_factory=list)
    """Sloping decks and ramps. Each is among the slabs or the stairs too."""
    tiers: list[Body] = field(default_factory=list)
    """Slabs that step up from a floor, as raked seating does. They are not among the slabs."""
    demolished: list[Entity] = field(default_factory=list)
    undrawn: list[Entity] = field(default_factory=list)
    """Elements that should have a body, and have none that can be drawn."""
    proxies: list[Entity] = field(default_factory=list)
    """Elements of no class that were passed over."""
    _stacks: dict[str, Stack] = field(default_factory=dict, init=False)
    _roofs: dict[Body, bool] = field(default_factory=dict, init=False)

    def stack(self, group: str) -> Stack:
        """Return one of the lists of bodies, such as "slabs", ready for looking up."""
        if group not in self._stacks:
            self._stacks[group] = Stack(getattr(self, group))
        return self._stacks[group]

    def grounds(self, building: Entity | None) -> Shape | None:
        """Return a box well around a building, if the model has others too.

        Bodies of no building count as every building's.
        """
        if building not in self._boxes or len(self._boxes.keys() - {None}) < 2 or building is None:
            return None
        own = np.concatenate([self._boxes[each] for each in {building, None} & self._boxes.keys()])
        return shapely.box(*own.min(axis=0) - _GROUNDS_M, *own.max(axis=0) + _GROUNDS_M)

    @cached_property
    def _boxes(self) -> dict[Entity | None, Floats]:
        """The two corners in plan of the box around each building."""
        corners = defaultdict(list)
        for body in self.upright + self.spaces + self.slabs:
            corners[body.building].append(body.mesh.box[:, :2])
        return {
            building: np.array([np.min(own, axis=(0, 1)), np.max(own, axis=(0, 1))])
            for building, own in corners.items()
        }

    @cached_property
    def upright(self) -> list[Body]:
        """The obstacles, and the pitched roofs, which are the walls of attics."""
        return self.obstacles + [b for b in self.slabs if b.kind == "roof" and not b.is_flat]

    @cached_property
    def walls(self) -> list[Body]:
        """The walls and curtain walls: those obstacles that can enclose a room."""
        return [body for body in self.obstacles if body.kind in ("wall", "curtain_wall")]

    @cached_property
    def skylights(self) -> list[Body]:
        """The windows that lie in a roof."""
        return [slab for slab in self.slabs if slab.element.is_a("IfcWindow")]

    @cached_property
    def has_roofs(self) -> bool:
        """Whether any element is a roof by its class, type or name."""
        return any(slab.kind == "roof" for slab in self.slabs)

    @cached_property
    def roofless(self) -> bool:
        """Whether the roof is missing, so that open sky over a floor means nothing."""
        if self.has_roofs:
            return False
        highest_slab = max((slab.mesh.high for slab in self.slabs), default=-math.inf)
        return any(wall.mesh.high > highest_slab + 1.9 for wall in self.walls)

    def is_roof(self, slab: Body) -> bool:
        """Whether a slab is a roof by its type, or slopes with no other above it, unlike a ramp."""
        if slab.kind == "roof" or slab.is_flat:
            return slab.kind == "roof"
        if slab not in self._roofs:
            near = self.stack("slabs").at(slab.mesh.hull)
            higher = (other.mesh.hull for other in near if other.mesh.low >= slab.mesh.high)
            self._roofs[slab] = share_inside(slab.mesh.hull, union(higher)) < 0.5
        return self._roofs[slab]

    @cached_property
    def doors(self) -> list[Body]:
        """The obstacles that are doors."""
        return [body for body in self.obstacles if body.kind == "door"]
