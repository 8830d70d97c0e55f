"""Gather the elements that matter, sorted by the part that they play."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from beaconplan.ifc.file import Entity, Model, solid_representations
from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.ifc import relations
from beaconplan.ingest.ifc.describe import material_names, type_name
from beaconplan.ingest.ifc.mesh import Mesh
from beaconplan.ingest.ifc.tessellate import Tessellator
from beaconplan.model.building import Surface
from beaconplan.model.shapes import Shape, areal, grown, rectangle_sides, share_inside, union
from beaconplan.runtime.progress import Progress

THICKEST_SLAB_M = 0.8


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
        """The IfcBuilding that the element belongs to."""
        return relations.nearest(self.wholes, "IfcBuilding")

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
        return areal(self.mesh.footprint.difference(self.voids))

    @cached_property
    def faces(self) -> list[Surface]:
        """The body's top and bottom faces, less the openings that go right through it."""
        return [
            Surface(shape, face.z_m, face.origin, face.slope)
            for face in self.mesh.faces
            if not (shape := areal(face.shape.difference(self.voids))).is_empty
        ]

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
    undrawn: list[Entity] = field(default_factory=list)
    """Elements that should have a body, and have none that can be drawn."""
    proxies: list[Entity] = field(default_factory=list)
    """Elements of no class that were passed over."""

    @cached_property
    def walls(self) -> list[Body]:
        """The walls and curtain walls: those obstacles that can enclose a room."""
        return [body for body in self.obstacles if body.kind in ("wall", "curtain_wall")]

    @cached_property
    def roofless(self) -> bool:
        """Whether the roof is missing, so that open sky over a floor means nothing."""
        if any(slab.kind == "roof" for slab in self.slabs):
            return False
        highest_slab = max((slab.mesh.high for slab in self.slabs), default=-math.inf)
        return any(wall.mesh.high > highest_slab + 1.9 for wall in self.walls)

    def is_roof(self, slab: Body) -> bool:
        """Whether a slab is a roof by its type, or slopes with no other above it, unlike a ramp."""
        if slab.kind == "roof" or slab.is_flat:
            return slab.kind == "roof"
        higher = (other.mesh.hull for other in self.slabs if other.mesh.low >= slab.mesh.high)
        return share_inside(slab.mesh.hull, union(higher)) < 0.5

    @cached_property
    def doors(self) -> list[Body]:
        """The obstacles that are doors."""
        return [body for body in self.obstacles if body.kind == "door"]


def gather(model: Model, *, exact: bool, progress: Progress) -> Bodies:
    """Mesh the elements of a model that matter to a plan, and sort them by their part."""
    tessellator = Tessellator(model, exact=exact)
    bodies = Bodies()
    elements = sorted(model.by_type("IfcElement") + model.by_type("IfcSpace"), key=lambda e: e.id())
    for done, element in enumerate(elements):
        if done % 50 == 0:
            progress("Reading geometry", done / len(elements))
        kind = _kind(element)
        if kind == "proxy":
            bodies.proxies.append(element)
        elif kind and (body := _body(element, kind, tessellator)):
            group = getattr(bodies, _GROUPS.get(body.kind, "obstacles"))
            group.append(body)
        elif kind in ("wall", "column", "space") and not any(relations.parts(element)):
            bodies.undrawn.append(element)
    bodies.undrawn = list({e.id(): e for e in bodies.undrawn + tessellator.failed}.values())
    progress("Reading geometry", 1.0)
    return bodies


_GROUPS = {
    "space": "spaces", "slab": "slabs", "roof": "slabs", "ceiling": "ceilings", "beam": "beams",
    "stair": "stairs",
}  # fmt: skip
_KINDS = (
    ("IfcSpace", "space"), ("IfcWall", "wall"), ("IfcChimney", "wall"), ("IfcColumn", "column"),
    ("IfcDoor", "door"), ("IfcWindow", "window"), ("IfcCurtainWall", "curtain_wall"),
    ("IfcRoof", "roof"), ("IfcSlab", "slab"), ("IfcBeam", "beam"), ("IfcStairFlight", "stair"),
    ("IfcStair", "stair"), ("IfcRampFlight", "stair"), ("IfcRamp", "stair"),
)  # fmt: skip


_MAYBE_WALLS = (
    "IfcBuildingElementProxy", "IfcPlate", "IfcMember", "IfcCovering", "IfcRailing", "IfcFooting",
    "IfcFurnishingElement", "IfcElementAssembly", "IfcBuildingElementPart",
)  # fmt: skip


def _kind(element: Entity) -> str | None:
    """Return an element's part, such as "wall"; None if it has none or its assembly has it."""
    kind = next((kind for ifc_class, kind in _KINDS if element.is_a(ifc_class)), None)
    if kind == "slab":
        by_type = {"ROOF": "roof", "LANDING": "stair"}
        return by_type.get(element.PredefinedType, "slab")
    if kind:
        return kind
    if element.is_a("IfcCovering") and (
        element.PredefinedType == "CEILING" or "ceiling" in meanings("element", element.Name or "")
    ):
        return "ceiling"
    if not any(element.is_a(ifc_class) for ifc_class in _MAYBE_WALLS):
        return None
    is_plate = element.is_a("IfcPlate")
    for whole in relations.wholes(element):
        if whole.is_a("IfcCurtainWall") and not element.is_a("IfcBuildingElementPart"):
            return "curtain_wall"
        if whole.is_a("IfcElement") and _kind(whole) not in (None, "proxy"):
            return "roof" if is_plate and whole.is_a("IfcRoof") else None
        if whole.is_a("IfcRailing"):
            return None
    if is_plate:
        return "curtain_wall"
    if not solid_representations(element):
        return None
    if meanings("element", f"{element.Name or ''} {type_name(element)}") == {"wall"}:
        return "wall"
    if element.is_a("IfcCovering") and element.PredefinedType != "FLOORING":
        lining = meanings("material", " / ".join(material_names(element)))
        return "wall" if lining & {"shield", "metal", "glass", "coated_glass"} else None
    return "proxy" if element.is_a("IfcBuildingElementProxy") else None


def _kind_by_shape(kind: str, mesh: Mesh) -> str:
    """Correct an element's kind by its shape: a slab on edge is a wall, lying glazing a roof."""
    if kind not in ("slab", "window", "curtain_wall") or mesh.hull.is_empty:
        return kind
    width, height = rectangle_sides(mesh.hull.minimum_rotated_rectangle)[0], mesh.high - mesh.low
    if kind == "slab":
        return "wall" if height > 1.5 and width < 0.5 else kind
    lies = width > 0.6 and height < width and mesh.lying_area_m2 > 0.8 * mesh.hull.area
    return "roof" if lies else kind


def _body(element: Entity, kind: str, tessellator: Tessellator) -> Body | None:
    if kind in ("door", "window") and (filled := relations.filled_opening(element)):
        opening, host = tessellator.mesh(filled[0]), _mesh(filled[1], tessellator)
        if opening and host and opening.hull.intersects(host.hull):
            return Body(element, kind, opening, host=host)
    mesh = _mesh(element, tessellator)
    if mesh is None:
        return None
    if (by_shape := _kind_by_shape(kind, mesh)) == "roof" != kind:
        return Body(element, "roof", mesh.convex())  # Frames and sashes would cost seconds.
    assemblies = [whole for whole in relations.wholes(element) if whole.is_a("IfcElement")]
    voided = [element, *assemblies, *_layers(element)]
    holes = _meshes((o for e in voided for o in relations.openings(e)), tessellator)
    # The kernel subtracts only an element's own openings from its own body.
    subtract = tessellator.exact and holes and not any(map(relations.openings, voided[1:]))
    pierced = tessellator.mesh(element, with_openings=True) if subtract else None
    return Body(element, by_shape, mesh, tuple(holes), pierced)


def _mesh(element: Entity, tessellator: Tessellator) -> Mesh | None:
    """Mesh an element; or its parts together, which is how ArchiCAD exports composite walls."""
    if mesh := tessellator.mesh(element):
        return mesh
    meshes = _meshes(_layers(element), tessellator)
    return Mesh.joined(meshes) if meshes else None


def _layers(element: Entity) -> list[Entity]:
    """Return the parts of an element that are not read as elements in their own right."""
    if element.is_a("IfcSpace") or element.is_a("IfcStair") or element.is_a("IfcRoof"):
        return [p for p in relations.parts(element) if p.is_a("IfcBuildingElementPart")]
    return [part for part in relations.parts(element) if _kind(part) in (None, "proxy")]


def _meshes(elements: Iterable[Entity], tessellator: Tessellator) -> list[Mesh]:
    return [mesh for element in elements if (mesh := tessellator.mesh(element))]
