"""Notice floors that lie over each other in one level, because no field tells them apart."""

from collections import defaultdict
from collections.abc import Sequence

import shapely

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.gis.level_values import NO_FIELD
from beaconplan.ingest.gis.units import Unit
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import union
from beaconplan.runtime.errors import InputError

MOST_OVERLAP = 0.25


def stacked_warnings(
    name: str, pairs: Sequence[tuple[Feature, Unit]], settings: Settings, *, refuse: bool
) -> list[Notice]:
    """A warning, or an error, if the units that were made of the features lie over each other.

    Only units of one use are compared, since maps draw rooms on top of the hall around them.
    """
    features, units = [feature for feature, _ in pairs], [unit for _, unit in pairs]
    if settings.level_field == NO_FIELD or _overlap_share(units, [""] * len(units)) <= MOST_OVERLAP:
        return []
    keys = {key for feature in features for key in feature.values if key[0] != "@"}
    columns = {key: [feature.text(key) for feature in features] for key in sorted(keys)}
    telling = [
        key
        for key, column in sorted(columns.items(), key=lambda pair: len(set(pair[1])))
        if 1 < len(set(column)) <= max(2, len(column) // 2) and _overlap_share(units, column) < 0.05
    ]
    remedy = f"--level-field {telling[0]}" if telling else "--level-field with the field's name"
    text = (
        f"features of {name} lie over each other, as if several floors were in one. If a field "
        f"holds the floor, pass {remedy}"
    )
    if refuse:
        raise InputError(f"many {text}; if all is one floor, pass --level-field {NO_FIELD}")
    return [Notice("levels_merged", f"Many {text}.")]


def _overlap_share(units: Sequence[Unit], column: Sequence[str]) -> float:
    """How much is drawn twice under one use and value, as a share of the area that is covered."""
    groups = defaultdict(list)
    for unit, value in zip(units, column, strict=True):
        groups[unit.use, value].append(unit.shape)
    areas = [[shape for shape in group if shape.area] for group in groups.values()]
    once = sum(union(group).area for group in areas)
    twice = sum(shapely.area(group).sum() for group in areas if group) - once
    return twice / once if once else 0.0
