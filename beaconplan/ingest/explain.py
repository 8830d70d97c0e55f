"""Log what was read from a building's files, and why: what ``--verbose`` shows."""

import logging
import re
from collections import defaultdict

from beaconplan.ingest.common.words import words_found
from beaconplan.model.building import Building

log = logging.getLogger(__name__)


def explained(building: Building) -> Building:
    """Log the levels, what is left out, the materials and the location. Returns the building."""
    if not log.isEnabledFor(logging.INFO):
        return building
    for index, level in enumerate(building.levels):
        facts = index, level.name, level.elevation_m, level.floor_area_m2, level.floor_source
        log.info("Level %d is %r, at %+.2f m, with %.0f m² of floor from %s", *facts)
        for each in level.transitions:
            log.info("Level %d has %s, by %s", index, each.in_words, each.found_by)
        for room in (room for room in level.rooms if room.use.is_avoided):
            log.info("%r on level %d is a %s", room.name, index, room.use)
    for storey in building.skipped:
        log.info("Skipped %r, at %+.2f m: %s", storey.name, storey.elevation_m, storey.reason)
    areas_m2 = defaultdict[tuple[float, str], float](float)
    for area in building.left_out:
        areas_m2[round(area.elevation_m, 2), area.reason] += area.shape.area
    for (elevation_m, reason), area_m2 in areas_m2.items():
        log.info("Left out %.1f m² at %+.2f m: %s", area_m2, elevation_m, reason)
    obstacles = (each for level in building.levels for each in level.obstacles)
    reasons = {(each.kind, each.type_name, each.material): each.reason for each in obstacles}
    for key, reason in sorted(reasons.items()):
        words = words_found("material", " ".join(re.findall(r"['\"].+['\"]", reason)))
        meant = "".join(f"; {word!r} means {meaning}" for meaning, word in sorted(words.items()))
        log.info("The %s %r is %s: %s%s", *key, reason, meant)
    place = building.georeference
    log.info("The middle is at %.6f, %.6f, by the source %r", *place.centre_lonlat, place.source)
    return building
