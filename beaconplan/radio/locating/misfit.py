"""Warn when scans contradict their radio map. Positions would look sound, and be wrong."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from beaconplan.model.locating import Fingerprints, RadioMap, Scans
from beaconplan.model.notices import Notice
from beaconplan.radio.locating.locator import Locator
from beaconplan.radio.locating.stands import likely_places, means, stands_of
from beaconplan.radio.points import Places

MISFIT_ADVICE = (
    "Check that the marks have the numbers of their points, that points and beacons are in one "
    "frame and unit, and that x and y are neither swapped nor mirrored."
)
_FEWEST_READINGS, _FEWEST_STANDS = 50, 8
_CLEAR_FALL, _KEPT_OF_FALL = 0.3, 0.25
"""Signals correlate with nearness to where each was loudest by at least the first of these, on any
real floor. With nearness to the listed places, sound surveys keep well over the second share of it.
"""
_OTHER_WALLS = {"less": 0.3, "more": 2.0}
"""The factors on the walls' losses that the plan's own are compared with."""
_CLEARLY_BETTER = 0.85
"""On the measured sites, other walls never brought the misfit under 0.93 of the plan's."""


def misplaced_survey(survey: Fingerprints, beacons: Places) -> Iterator[Notice]:
    """A warning if a survey's signals do not fall with the distance from the listed beacons."""
    stands = stands_of(survey)
    scans = stands.scans
    if len(scans.dbm) < _FEWEST_READINGS or len(scans.pooled) < _FEWEST_STANDS:
        return
    beacon = np.unique(scans.beacon, return_inverse=True)[1]

    def fall(sources: Places) -> float:
        away_m = np.linalg.norm(sources.xyz[scans.beacon] - stands.places.xyz[scans.scan], axis=1)
        # Within each beacon, so that their powers may differ.
        near, loud = (x - means(x, beacon)[beacon] for x in (-np.log(away_m + 1), scans.dbm))
        return float(near @ loud / (np.linalg.norm(near) * np.linalg.norm(loud) + 1e-9))

    possible = fall(likely_places(stands, len(beacons.level)))
    if possible > _CLEAR_FALL and fall(beacons) < _KEPT_OF_FALL * possible:
        yield Notice(
            "survey_misfit",
            "The signals do not fall with the distance from the listed beacons, so the scans' "
            "places do not fit the list.",
            advice=MISFIT_ADVICE,
        )


def other_walls(with_walls: Callable[[float], RadioMap], scans: Scans) -> Iterator[Notice]:
    """A warning if much lighter or heavier walls explain the scans better than the planned ones.

    ``with_walls`` is from `predicted_maps`.
    """
    if len(scans.dbm) < _FEWEST_READINGS:
        return
    planned_db = _misfit_db(with_walls(1.0), scans)
    for word, factor in _OTHER_WALLS.items():
        if _misfit_db(with_walls(factor), scans) < _CLEARLY_BETTER * planned_db:
            yield Notice(
                "walls_misfit",
                f"The scans suggest that the walls take much {word} than predicted, so positions "
                "may be off by more than their radius.",
                advice="Pass a --survey, of even a few points, or the settings of a calibration.",
            )
            return


def _misfit_db(radio_map: RadioMap, scans: Scans) -> float:
    """How far readings lie from the map where their scans are located, less each scan's offset."""
    shape = len(radio_map.start) - 1, len(radio_map.cells.level)
    over_faint = csr_array(
        (radio_map.dbm - radio_map.faint_dbm, radio_map.cell, radio_map.start), shape
    )
    cell = Locator(radio_map).locate(scans).cell[scans.scan]
    off_db = scans.dbm - over_faint[scans.beacon, np.maximum(cell, 0)]
    scan = np.unique(scans.scan, return_inverse=True)[1]
    return float(np.std(off_db - means(off_db, scan)[scan]))
