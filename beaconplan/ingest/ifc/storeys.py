"""The storeys of a model, at the heights where their contents really are."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import ifcopenshell.util.placement
import numpy as np

from beaconplan.ifc.file import Entity, Model, attribute
from beaconplan.ingest.common.words import visible
from beaconplan.ingest.ifc import relations
from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.obstacles import CUT_M
from beaconplan.model.notices import Notice

log = logging.getLogger(__name__)
AT_STOREY_M = 0.65
"""A slab, wall foot or door sill this close to a storey's height is on that storey."""
_MISFILED_SHARE = 0.2
"""Walls among those of other storeys, with less than this share of their length, are misfiled."""


@dataclass(frozen=True, eq=False)
class Storey:
    """A height at which there may be a floor."""

    name: str
    z: float
    entity: Entity | None = None
    """The IfcBuildingStorey; None for a floor that the model gives no storey."""
    building: Entity | None = None
    linked: bool = False
    """Whether it is a storey of a further file, which the first file lacks."""

    @classmethod
    def unlisted(cls, z: float, body: Body) -> "Storey":
        """Make a storey for a space, slab or wall that lies at none of the model's storeys."""
        return cls(f"Floor at {z:+.2f} m", z, None, body.building)

    @property
    def source_id(self) -> str:
        """The entity that should contain a beacon on this storey, by its number in the file."""
        container = self.building if self.linked else self.entity or self.building
        return f"#{container.id()}" if container else ""

    def files(self, body: Body) -> bool:
        """Whether the model files a body under this storey."""
        return self.linked == (body.linked is not None) and self.entity == body.storey

    def may_hold(self, body: Body) -> bool:
        """Whether a body can be on this storey: it must not belong to another building."""
        return self.building is None or body.building is None or self.building == body.building


def read_storeys(model: Model, unit_m: float, bodies: Bodies) -> tuple[list[Storey], list[Notice]]:
    """Return the model's storeys, lowest first, and a warning if any had to be moved."""
    storeys, moved = [], []
    filed: dict[Entity | None, list[Body]] = defaultdict(list)
    for body in bodies.spaces + bodies.walls + bodies.slabs:
        filed[body.storey].append(body)
    entities = sorted(model.by_type("IfcBuildingStorey"), key=lambda entity: entity.id())
    buildings = [relations.nearest(relations.wholes(e), "IfcBuilding") for e in entities]
    heights = [_stated_heights(e, b, unit_m) for e, b in zip(entities, buildings, strict=True)]
    alike = Counter((b, round(h[0], 3)) for b, h in zip(buildings, heights, strict=True))
    for entity, building, stated in zip(entities, buildings, heights, strict=True):
        z = stated[0]
        is_shared = alike[building, round(z, 3)] > 1
        base = _base_elsewhere(filed[entity], z, is_shared=is_shared)
        if base is not None and not is_shared and _are_misfiled(filed[entity], base, bodies.walls):
            base = None
        if base is not None:
            z = next((other for other in stated if abs(other - base) <= AT_STOREY_M), base)
            moved.append(entity.GlobalId)
        name = visible(entity.Name) or visible(entity.LongName) or f"Storey at {z:+.2f} m"
        source = "the model states" if base is None else "its walls or spaces start"
        log.info("The storey %r is at %+.2f m, where %s", name, z, source)
        storeys.append(Storey(name, round(z, 6) + 0.0, entity, building))
    if not storeys and bodies.walls and not bodies.spaces and not bodies.slabs:
        storeys.append(Storey.unlisted(_wall_base(bodies.walls), bodies.walls[0]))
    text = f"{len(moved)} storeys are not placed where their walls are, and were moved there."
    warnings = [Notice("storey_moved", text, tuple(moved))] if moved else []
    return sorted(storeys, key=lambda storey: storey.z), warnings


def storey_at(storeys: Iterable[Storey], z: float, body: Body, within: float) -> Storey | None:
    """Return the storey of a body's building nearest to ``z``; among equals, the body's own."""
    storeys = list(storeys)
    own_building = [storey for storey in storeys if storey.may_hold(body)] or storeys
    near = [storey for storey in own_building if abs(storey.z - z) <= within]
    return min(near, key=lambda s: (round(abs(s.z - z), 2), not s.files(body)), default=None)


def weighted_median(values: Sequence[float], weights: Sequence[float]) -> float:
    """Return the value that has half of the weight on either side."""
    return float(np.quantile(values, 0.5, weights=np.add(weights, 1e-9), method="inverted_cdf"))


def plan_length(body: Body) -> float:
    """Return the diagonal of a body's box in plan, which for a wall is about its length."""
    return float(np.hypot(*(body.mesh.box[1, :2] - body.mesh.box[0, :2])))


def _stated_heights(entity: Entity, building: Entity | None, unit_m: float) -> list[float]:
    """Return the heights that a storey's placement and Elevation may mean, the likeliest first."""
    stated = [_placed_z(entity, unit_m)] if entity.ObjectPlacement else []
    if entity.Elevation is not None or not stated:
        elevation = (entity.Elevation or 0.0) * unit_m
        stated += [elevation + _placed_z(building, unit_m), elevation]
    return stated


def _placed_z(entity: Entity | None, unit_m: float) -> float:
    placement = attribute(entity, "ObjectPlacement")
    return float(ifcopenshell.util.placement.get_local_placement(placement)[2, 3]) * unit_m


def _wall_base(walls: list[Body]) -> float:
    """Return the height at which the lower walls stand, ignoring those of attics and the like."""
    lows, lengths = [wall.mesh.low for wall in walls], [plan_length(w) + 1e-9 for w in walls]
    return float(np.quantile(lows, 0.2, weights=lengths, method="inverted_cdf"))


def _base_elsewhere(filed: list[Body], z: float, *, is_shared: bool) -> float | None:
    """Return the height of a storey's own spaces or walls, if that is clearly not ``z``.

    A height that ``is_shared`` with another storey of the building counts for little, since FreeCAD
    places every storey at 0. Then it is enough that most of the walls start elsewhere.
    """
    spaces = [body for body in filed if body.kind == "space"]
    own = spaces or [body for body in filed if body.kind in ("wall", "curtain_wall")]
    in_cut = [body for body in own if body.mesh.low <= z + CUT_M < body.mesh.high]
    if is_shared:
        in_cut = [body for body in in_cut if abs(body.mesh.low - z) <= AT_STOREY_M]
    cut_m, whole_m = (sum(map(plan_length, each)) for each in (in_cut, own))
    if not own or cut_m > (0.5 if is_shared else 0.2) * whole_m:
        return None
    base = _wall_base(own)
    # A storey with its own slab at its height is right, whatever hangs above or below it.
    slabs = (slab for slab in filed if slab.kind == "slab")
    if abs(base - z) <= AT_STOREY_M or any(abs(s.mesh.high - z) <= AT_STOREY_M for s in slabs):
        return None
    return base


def _are_misfiled(filed: list[Body], base: float, walls: list[Body]) -> bool:
    """Whether all that a storey holds at ``base`` is a few walls among those of another storey."""
    for body in filed:
        if body.kind == "space" or (
            body.kind == "slab" and abs(body.mesh.high - base) <= AT_STOREY_M
        ):
            return False
    first = filed[0]
    others = (w for w in walls if w.storey not in (None, first.storey))
    around = (w for w in others if w.building == first.building)
    around_m = sum(plan_length(w) for w in around if w.mesh.low <= base + CUT_M < w.mesh.high)
    return sum(plan_length(b) for b in filed if b.kind != "slab") < _MISFILED_SHARE * around_m
