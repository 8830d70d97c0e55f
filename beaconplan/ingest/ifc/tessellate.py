"""Turn elements into meshes with IfcOpenShell, one at a time, so that none is lost unnoticed."""

from concurrent.futures import Future
from typing import Literal

import ifcopenshell
import ifcopenshell.geom
import numpy as np
import shapely

from beaconplan.ifc.file import Entity, Model, solid_representations
from beaconplan.ingest.ifc import fast_path
from beaconplan.ingest.ifc.mesh import Mesh
from beaconplan.model.shapes import Floats, areal

EXACT = "opencascade"
FAST = "hybrid-manifold-opencascade"

Ready = dict[tuple[int, int], Future[Mesh | None]]
"""The meshes that other processes have begun, by the numbers of element and representation."""


class PostponedError(Exception):
    """An element needs the slow geometry kernel, and is to wait until the others are done."""


class Tessellator:
    """Meshes of one model's elements, in metres in its world frame."""

    def __init__(self, model: Model, *, exact: bool) -> None:
        self._model, self.exact = model, exact
        self._kernels: dict[tuple[str, bool, bool], ifcopenshell.geom.kernel] = {}
        self._meshes: dict[tuple[int, bool], Mesh | None] = {}
        self._mapped: dict[str | None, tuple[Entity, Mesh]] = {}
        self._log = ifcopenshell.logger()
        self._log.output_format(self._log.FMT_INMEMORY)
        self.failed: list[Entity] = []
        """Elements that have a body from which no mesh came."""
        self.postpones: Literal["slow", "begun", "none"] = "none"
        """For which elements to raise `PostponedError`: all that need the slow geometry kernel,
        those that another process is at work on, or none."""
        self.ready: Ready = {}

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

    def from_footprint(self, space: Entity, height_m: float) -> Mesh | None:
        """Mesh a space that is exported only as an outline, as a prism of a given height."""
        for shape in getattr(space.Representation, "Representations", None) or ():
            if (shape.RepresentationIdentifier or "").lower() != "footprint":
                continue
            edges = self.edges(space, shape)
            lines = shapely.linestrings(edges[:, :, :2].round(5))
            outline = areal(shapely.build_area(shapely.union_all(lines)))
            if not outline.is_empty:
                low = float(edges[:, :, 2].min())
                return Mesh.prism(outline, low, low + height_m)
        return None

    def edges(self, *drawn: Entity) -> Floats:
        """Draw a curve, or an element's representation, as line segments: shape (n, 2, 3)."""
        try:
            shape = self._kernel(EXACT, False, curves=True).create_shape(*drawn)
        except RuntimeError:
            return np.zeros((0, 2, 3))
        geometry = getattr(shape, "geometry", shape)
        points = np.array(geometry.verts).reshape(-1, 3)
        if geometry is not shape:
            matrix = np.array(shape.transformation.matrix).reshape(4, 4)
            points = points @ matrix[:3, :3] + matrix[3, :3]
        return points[np.array(geometry.edges, int).reshape(-1, 2)]

    def _draw(self, element: Entity, body: Entity, with_openings: bool) -> Mesh | None:
        """Mesh one representation. A mapped one is meshed once, and moved for its other uses."""
        key = None if self.exact else mapping_key(element, body)
        if key in self._mapped:
            first, mesh = self._mapped[key]
            return mesh.moved(np.linalg.inv(self._placement(first)) @ self._placement(element))
        drawn = None
        if not self.exact and fast_path.accepts(body):
            drawn = self.with_kernel(FAST, element, body)
        elif self.postpones == "slow":
            raise PostponedError
        elif not with_openings and (begun := self.ready.get((element.id(), body.id()))):
            if self.postpones == "begun" and not begun.done():
                raise PostponedError
            drawn = begun.result()
        drawn = drawn or self.with_kernel(EXACT, element, body, with_openings=with_openings)
        if drawn and key:
            self._mapped[key] = element, drawn
        return drawn

    def _placement(self, element: Entity) -> Floats:
        placed = self._kernel(FAST, False).create_shape(element.ObjectPlacement)
        return np.array(placed.matrix).reshape(4, 4)

    def with_kernel(
        self, library: str, element: Entity, body: Entity, *, with_openings: bool = False
    ) -> Mesh | None:
        """Mesh one representation with one geometry kernel; None if that fails."""
        try:
            # The buffers belong to `shape`, which must outlive the reading of them.
            shape = self._kernel(library, with_openings).create_shape(element, body)
        except RuntimeError:
            return None
        geometry = shape.geometry
        points = np.frombuffer(geometry.verts_buffer, np.float64).reshape(-1, 3)
        faces = np.frombuffer(geometry.faces_buffer, np.int32).reshape(-1, 3)
        solids = np.frombuffer(geometry.item_ids_buffer, np.int32).copy()
        matrix = np.array(shape.transformation.matrix).reshape(4, 4)
        triangles = (points @ matrix[:3, :3] + matrix[3, :3])[faces]
        if not len(faces) or not np.isfinite(triangles).all():
            return None
        if library == FAST and len(np.unique(solids)) < len({*fast_path.items(body)}):
            return None
        return Mesh(triangles, solids if len(solids) == len(faces) else faces[:, 0] * 0)

    def _kernel(
        self, library: str, with_openings: bool, *, curves: bool = False
    ) -> ifcopenshell.geom.kernel:
        key = library, with_openings, curves
        if key not in self._kernels:
            settings = ifcopenshell.geom.settings()
            settings.set("disable-opening-subtractions", not with_openings)
            settings.set("no-normals", True)
            if curves:
                wrapper = ifcopenshell.ifcopenshell_wrapper
                settings.set("dimensionality", wrapper.CURVES_SURFACES_AND_SOLIDS)
            self._kernels[key] = ifcopenshell.geom.kernel(settings, self._model, library, self._log)
        return self._kernels[key]


def mapping_key(element: Entity, body: Entity) -> str | None:
    """Return a key that two mapped bodies share if they differ only in their placement."""
    items = body.Items or ()
    placement = element.ObjectPlacement
    is_mapped = all(i.is_a("IfcMappedItem") and i.MappingSource and i.MappingTarget for i in items)
    if not (items and is_mapped and placement and placement.is_a("IfcLocalPlacement")):
        return None
    targets = (i.MappingTarget.get_info(recursive=True, include_identifier=False) for i in items)
    return repr([(i.MappingSource.id(), t) for i, t in zip(items, targets, strict=True)])
