"""Read the bodies and storeys of one IFC file, in its own frame."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from beaconplan.ifc.file import Entity, Model, open_ifc
from beaconplan.ingest.ifc import soundness
from beaconplan.ingest.ifc.bodies import Bodies
from beaconplan.ingest.ifc.gather import Gatherer
from beaconplan.ingest.ifc.grids import resolve_grid_placements
from beaconplan.ingest.ifc.other_cores import meshes_from_other_cores
from beaconplan.ingest.ifc.storeys import Storey, read_storeys
from beaconplan.model.building import Source
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.limits import refuse_over
from beaconplan.runtime.progress import Progress


@dataclass(frozen=True, eq=False)
class ModelFile:
    """One file of a project, with what was read from it."""

    path: Path
    source: Source
    model: Model
    unit_m: float
    bodies: Bodies
    storeys: list[Storey]
    warnings: list[Notice]

    @property
    def sites(self) -> list[Entity]:
        """Of several sites, those that hold the walls, slabs and spaces, the fullest first."""
        if len(self.model.by_type("IfcSite")) < 2:
            return []
        bodies = self.bodies.walls + self.bodies.slabs + self.bodies.spaces
        held = Counter(whole for body in bodies for whole in body.wholes if whole.is_a("IfcSite"))
        return [site for site, _ in held.most_common()]


def read_file(path: Path, settings: Settings, progress: Progress) -> ModelFile:
    """Open an IFC file, mesh its elements and find its storeys."""
    with meshes_from_other_cores(path, settings) as ready:
        opened = open_ifc(path, settings)
        model = opened.model
        with soundness.blaming_damage(path, model):
            unit_m, unit_warnings = soundness.length_unit_m(path, model)
            soundness.refuse_loops(path, model)
            count = len(model.by_type("IfcBuildingStorey"))
            refuse_over(settings, "max_levels", count, f"{path} has")
            damage_warnings = soundness.drop_empty_relations(model)
            resolve_grid_placements(model, unit_m)
            gatherer = Gatherer(opened, unit_m, exact=settings.geometry == "exact")
            gatherer.tessellator.ready = ready
            bodies = gatherer.gather(progress)
    with soundness.blaming_damage(path, model):
        bodies, stray_warnings = soundness.without_strays(path, bodies)
        soundness.refuse_wrong_size(path, bodies)
        storeys, storey_warnings = read_storeys(model, unit_m, bodies)
    warnings = [*opened.warnings, *damage_warnings, *stray_warnings, *unit_warnings]
    source = Source(path.resolve(), opened.sha256)
    return ModelFile(path, source, model, unit_m, bodies, storeys, warnings + storey_warnings)
