"""The steps that set a walk against the beacons: `verify` and `calibrate`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from beaconplan.ingest.logs.transmitter_list import read_transmitters
from beaconplan.ingest.logs.walk import read_walk
from beaconplan.model.building import Building
from beaconplan.model.memory_layer import MemoryLayer
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Calibration
from beaconplan.model.verification import Verification
from beaconplan.model.walk import Walk, unlisted_warning
from beaconplan.model.walk_tasks import strangers_warning, walk_tasks
from beaconplan.model.warning_table import WARNINGS
from beaconplan.pipeline.results import Plan
from beaconplan.radio.calibrating.survey import fit_survey, free_to_fit
from beaconplan.runtime.cores import using
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress


def verify_beacons(
    building: Building,
    requirements: Requirements,
    walk: Walk,
    settings: Settings,
    progress: Progress,
) -> Plan:
    """Judge the beacons that exist, and then the walk test of them."""
    from beaconplan.pipeline import register
    from beaconplan.pipeline.planning import checked
    from beaconplan.radio.walks.judging import judge_walk

    with using(settings.threads):
        plan, simulator = checked(building, requirements, settings, progress)
        if simulator is None:
            raise InputError(f"no floor of {building.name} needs beacons: check the skip zones")
        progress("Judging the walk", 0.0)
        named = register.named(building, settings, requirements, [])
        listed = [named[beacon] for beacon in requirements.beacons]
        test = judge_walk(walk, listed, simulator, plan.settings)
        walk = replace(walk, beacons=tuple(replace(b, power_dbm=plan.power_of(b)) for b in listed))
        test = replace(test, calibration=_calibration(walk, test, building, settings))
        progress("Judging the walk", 1.0)
    # What was measured takes the place of what the models would warn of.
    of_the_list = (w for w in plan.warnings if not WARNINGS[w.code].is_prediction)
    warnings = [*walk_tasks(plan, test), *walk.warnings, *of_the_list, *strangers_warning(test)]
    inputs = (*plan.inputs, *walk.sources)
    return replace(plan, verification=test, warnings=tuple(warnings), inputs=inputs)


def _calibration(
    walk: Walk, test: Verification, building: Building, settings: Settings
) -> Calibration | None:
    """The model that fits the sound beacons of a walk; None if the walk cannot give one."""
    at_fault = {finding.id for finding in test.faults}
    sound = walk.without(np.array([beacon.id in at_fault for beacon in walk.beacons]))
    if not test.misfits and len(sound.packets.heard.dbm):
        with suppress(InputError):
            return fit_survey(sound, building, free_to_fit(settings))
    return None


def calibrate_on(
    logs: Sequence[Path],
    points: Path | None,
    beacons: Path | MemoryLayer | None,
    building: Building | None,
    settings: Settings,
) -> Calibration:
    """Read a survey, and fit the signal models to it."""
    listed, warnings = read_transmitters(beacons, building, settings) if beacons else (None, [])
    walk = read_walk(logs, points, building, listed, settings, needs_places=True)
    warnings += unlisted_warning(walk)
    fitted = fit_survey(walk, building, settings)
    return replace(fitted, warnings=(*walk.warnings, *warnings, *fitted.warnings))
