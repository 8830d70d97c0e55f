"""Turn elements into meshes with IfcOpenShell, one at a time, so that none is lost unnoticed."""

from collections.abc import Iterator

import ifcopenshell
import ifcopenshell.geom
import numpy as np

from beaconplan.ifc.file import Entity, Model, solid_representations
from beaconplan.ingest.ifc.mesh import Mesh
from beaconplan.model.shapes import Floats

_EXACT = "opencascade"
_FAST = "hybrid-manifold-opencascade"
# What the fast kernel draws as OpenCASCADE does. It gets clipped and CSG solids wrong.
_PLAIN_ITEMS = {
    "IfcExtrudedAreaSolid",
    "IfcFacetedBrep",
    "IfcTriangulatedFaceSet",
    "IfcPolygonalFaceSet",
}


class Tessellator:
    """Meshes of one model's elements, in metres in its world frame."""

    def __init__(self, model: Model, *, exact: bool) -> None:
        self._model, self.exact = model, exact
        self._kernels: dict[tuple[str, bool], ifcopenshell.geom.kernel] = {}
        self._meshes: dict[tuple[int, bool], Mesh | None] = {}
        self._mapped: dict[str | None, tuple[Entity, Mesh]] = {}
        self._log = ifcopenshell.logger()
        self._log.output_format(self._log.FMT_INMEMORY)
        self.failed: list[Entity] = []
        """Elements that have a body from which no mesh came."""

    def mesh(self, element: Entity, *, with_openings: bool = False) -> Mesh | None:
        """Mesh an element, by default without its openings; None if it cannot be drawn."""
        key = element.id(), with_openings
        if key not in self._meshes:
            bodies = solid_representations(element)
            attempts = (self._draw(element, body, with_openings) for body in bodies)
            self._meshes[key] = next((mesh for mesh in attempts if mesh), None)
            if bodies and not self._meshes[key] and not with_openings:
                self.failed.append(element)
        return self._meshes[key]

    def _draw(self, element: Entity, body: Entity, with_openings: bool) -> Mesh | None:
        """Mesh one representation. A mapped one is meshed once, and moved for its other uses."""
        key = None if self.exact else _mapping_key(element, body)
        if key in self._mapped:
            first, mesh = self._mapped[key]
            move = np.linalg.inv(self._placement(first)) @ self._placement(element)
            return Mesh(mesh.triangles @ move[:3, :3] + move[3, :3], mesh.solids)
        plain = not self.exact and all(item.is_a() in _PLAIN_ITEMS for item in _items(body))
        for library in (_FAST, _EXACT) if plain else (_EXACT,):
            if drawn := self._attempt(element, body, library, with_openings):
                if key:
                    self._mapped[key] = element, drawn
                return drawn
        return None

    def _placement(self, element: Entity) -> Floats:
        placed = self._kernel(_FAST, False).create_shape(element.ObjectPlacement)
        return np.array(placed.matrix).reshape(4, 4)

    def _attempt(
        self, element: Entity, body: Entity, library: str, with_openings: bool
    ) -> Mesh | None:
        try:
            # The buffers belong to `shape`, which must outlive the reading of them.
            shape = self._kernel(library, with_openings).create_shape(element, body)
        except RuntimeError:
            return None
        points = np.frombuffer(shape.geometry.verts_buffer, np.float64).reshape(-1, 3)
        faces = np.frombuffer(shape.geometry.faces_buffer, np.int32).reshape(-1, 3)
        solids = np.frombuffer(shape.geometry.item_ids_buffer, np.int32).copy()
        matrix = np.array(shape.transformation.matrix).reshape(4, 4)
        triangles = (points @ matrix[:3, :3] + matrix[3, :3])[faces]
        if not len(faces) or not np.isfinite(triangles).all():
            return None
        if library == _FAST and len(np.unique(solids)) < len({i.id() for i in _items(body)}):
            return None
        return Mesh(triangles, solids if len(solids) == len(faces) else faces[:, 0] * 0)

    def _kernel(self, library: str, with_openings: bool) -> ifcopenshell.geom.kernel:
        if (library, with_openings) not in self._kernels:
            settings = ifcopenshell.geom.settings()
            settings.set("disable-opening-subtractions", not with_openings)
            settings.set("no-normals", True)
            kernel = ifcopenshell.geom.kernel(settings, self._model, library, self._log)
            self._kernels[library, with_openings] = kernel
        return self._kernels[library, with_openings]


def _mapping_key(element: Entity, body: Entity) -> str | None:
    """Return a key that two mapped bodies share if they differ only in their placement."""
    items, placement = body.Items or (), element.ObjectPlacement
    if not (placement and placement.is_a("IfcLocalPlacement") and items):
        return None
    if not all(i.is_a("IfcMappedItem") and i.MappingSource and i.MappingTarget for i in items):
        return None
    targets = (i.MappingTarget.get_info(recursive=True, include_identifier=False) for i in items)
    return repr([(i.MappingSource.id(), t) for i, t in zip(items, targets, strict=True)])


def _items(representation: Entity, depth: int = 0) -> Iterator[Entity]:
    for item in representation.Items or ():
        if item.is_a("IfcMappedItem") and item.MappingSource and depth < 20:
            yield from _items(item.MappingSource.MappedRepresentation, depth + 1)
        else:
            yield item
