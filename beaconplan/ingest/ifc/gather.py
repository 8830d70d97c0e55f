"""Mesh the elements of one model that matter to a plan, and sort them by their kind."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property

from beaconplan.ifc.beacons import our_beacons
from beaconplan.ifc.file import Entity, IfcFile, attribute, solid_representations
from beaconplan.ingest.ifc import fast_path, relations, roles
from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.mesh import Mesh
from beaconplan.ingest.ifc.tessellate import PostponedError, Tessellator, mapping_key
from beaconplan.runtime.progress import Progress

_OUTLINED_SPACE_M = 2.7
"""The height given to a space that is exported only as an outline."""
_GROUPS = {
    "space": "spaces", "slab": "slabs", "roof": "slabs", "ceiling": "ceilings", "beam": "beams",
    "stair": "stairs", "service": "services", "transport": "transport",
}  # fmt: skip


class Gatherer:
    """Reads the bodies of one model."""

    def __init__(self, opened: IfcFile, unit_m: float, *, exact: bool) -> None:
        self._model, self._unit_m = (model := opened.model), unit_m
        self.tessellator = Tessellator(model, exact=exact)
        self._demolished = roles.demolished(model) if opened.mentions_demolition else set()
        self._beacons = set(our_beacons(model))

    @cached_property
    def _elements(self) -> list[Entity]:
        """The elements and spaces in the order of the file, without our beacons."""
        found = self._model.by_type("IfcElement") + self._model.by_type("IfcSpace")
        return sorted((e for e in found if e not in self._beacons), key=lambda e: e.id())

    @cached_property
    def _kinds(self) -> dict[Entity, str]:
        """The elements that play a part, with their kinds."""
        return {element: kind for element in self._elements if (kind := roles.kind_of(element))}

    def slow_jobs(self) -> list[tuple[Entity, Entity]]:
        """List the elements and representations that will need the slow geometry kernel."""
        jobs: dict[object, tuple[Entity, Entity]] = {}
        for element in self._needed():
            for body in solid_representations(element)[:1]:
                if self.tessellator.exact:
                    jobs.setdefault(element, (element, body))
                elif not fast_path.accepts(body):
                    jobs.setdefault(mapping_key(element, body) or element, (element, body))
        return list(jobs.values())

    def _needed(self) -> Iterator[Entity]:
        """Yield nearly all that will be meshed. Going by class alone is much the quicker."""
        for element in self._elements:
            kind = roles.kind_by_class(element)
            if kind in ("door", "window") and relations.filled_opening(element):
                continue
            if kind or any(element.is_a(each) for each in ("IfcPlate", "IfcMember", "IfcCovering")):
                yield element
                yield from relations.openings(element)

    def gather(self, progress: Progress) -> Bodies:
        """Mesh every element that plays a part."""
        bodies, made = Bodies(), self._bodies(progress)
        for element, kind in self._kinds.items():
            if element in self._demolished:
                bodies.demolished.append(element)
            elif body := made.get(element):
                getattr(bodies, _GROUPS.get(body.kind, "obstacles")).append(body)
            elif kind in ("wall", "column", "space") and not any(relations.parts(element)):
                bodies.undrawn.append(element)
            elif element.is_a("IfcBuildingElementProxy"):
                bodies.proxies.append(element)
        bodies.undrawn = list(dict.fromkeys(bodies.undrawn + self.tessellator.failed))
        progress("Reading geometry", 1.0)
        return bodies

    def _bodies(self, progress: Progress) -> dict[Entity, Body | None]:
        """Make the bodies, the quick ones first: other cores work on the slow ones meanwhile."""
        wanted = [e for e, k in self._kinds.items() if k != "proxy" and e not in self._demolished]
        made: dict[Entity, Body | None] = {}
        for postpones in ("slow", "begun", "none"):
            self.tessellator.postpones = postpones
            for done, element in enumerate([e for e in wanted if e not in made]):
                if done % 50 == 0:
                    progress("Reading geometry", len(made) / len(wanted))
                with suppress(PostponedError):
                    made[element] = self._body(element, self._kinds[element])
            for body in filter(None, made.values()) if postpones == "slow" else ():
                body.work_ahead()
        return made

    def _body(self, element: Entity, kind: str) -> Body | None:
        tessellator, unit_m = self.tessellator, self._unit_m
        if kind in ("door", "window") and (filled := relations.filled_opening(element)):
            opening, host = tessellator.mesh(filled[0]), self._mesh(filled[1])
            if opening and host and opening.hull.intersects(host.hull):
                return Body(element, kind, opening, host=host, unit_m=unit_m)
        mesh = self._mesh(element)
        if mesh is None and kind == "space":
            mesh = tessellator.from_footprint(element, _OUTLINED_SPACE_M)
        if mesh is None or (by_shape := roles.kind_by_shape(element, kind, mesh)) is None:
            return None
        if by_shape == "roof" and kind not in ("roof", "maybe_roof"):
            # Frames and sashes would cost seconds.
            return Body(element, "roof", mesh.convex(), unit_m=unit_m)
        assemblies = relations.assemblies(element)
        voided = [element, *assemblies, *self._layers(element)]
        openings = [opening for each in voided for opening in relations.openings(each)]
        kept = [opening for opening in openings if not self._is_walled_up(opening)]
        holes = self._meshes(kept)
        # The kernel subtracts only an element's own openings from its own body.
        subtract = tessellator.exact and holes and kept == openings == relations.openings(element)
        pierced = tessellator.mesh(element, with_openings=True) if subtract else None
        return Body(element, by_shape, mesh, tuple(holes), pierced, unit_m=unit_m)

    def _is_walled_up(self, opening: Entity) -> bool:
        """Whether all that fills an opening is demolished. In doubt its wall is taken as whole."""
        if not self._demolished:
            return False
        fillings = [r.RelatedBuildingElement for r in attribute(opening, "HasFillings") or ()]
        return bool(fillings) and all(filling in self._demolished for filling in fillings)

    def _mesh(self, element: Entity) -> Mesh | None:
        """Mesh an element; or its parts together, which is how ArchiCAD exports composite walls."""
        if mesh := self.tessellator.mesh(element):
            return mesh
        meshes = self._meshes(self._layers(element))
        return Mesh.joined(meshes) if meshes else None

    def _layers(self, element: Entity) -> list[Entity]:
        """Return the parts of an element that are not read as elements in their own right."""
        parts = [part for part in relations.parts(element) if part not in self._beacons]
        if element.is_a("IfcSpace") or element.is_a("IfcStair") or element.is_a("IfcRoof"):
            return [part for part in parts if part.is_a("IfcBuildingElementPart")]
        return [part for part in parts if self._kinds.get(part) in (None, "proxy")]

    def _meshes(self, elements: Iterable[Entity]) -> list[Mesh]:
        return [mesh for element in elements if (mesh := self.tessellator.mesh(element))]
