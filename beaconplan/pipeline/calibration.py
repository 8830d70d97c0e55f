"""From a survey to settings: read it, read its building, and fit."""

from dataclasses import replace
from pathlib import Path

from beaconplan.ingest.lists.survey import read_survey
from beaconplan.model.building import Building
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Calibration
from beaconplan.pipeline.steps import AnyPath, Inputs, read
from beaconplan.radio.calibration import fit_survey


def calibrate(
    survey: AnyPath,
    building: Building | Inputs | None = None,
    settings: Settings | None = None,
    *,
    beacons: AnyPath | None = None,
) -> Calibration:
    """Fit the power at 1 m, the exponent, the losses and a fade margin to a survey.

    Parameters
    ----------
    survey
        A CSV file or a workbook with a row for each link: see docs/calibration.md.
    building
        If given, the walls and floors that each link crosses are found in it.
    settings
        If these set ``exponent`` it is held, if ``max_range`` longer links are left out, and if
        ``model`` that one is fitted. The default is multiwall.
    beacons
        A list of beacons, for a survey that names them and does not give their places.

    Raises
    ------
    InputError
        If the survey cannot be read, or is too small to fit.
    """
    path = Path(survey)
    if building is not None and not isinstance(building, Building):
        building = read(building, settings)
    settings = settings or (building.settings if building else Settings())
    links, warnings = read_survey(path, settings, building, Path(beacons) if beacons else None)
    fitted = fit_survey(path, links, building, settings)
    return replace(fitted, warnings=(*warnings, *fitted.warnings))
