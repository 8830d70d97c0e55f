"""What shows a stair, a lift or an entrance in a map, other than a room that is planned."""

from collections.abc import Iterator, Sequence

import shapely

from beaconplan.ingest.common.room_uses import use_words
from beaconplan.ingest.gis import imdf
from beaconplan.ingest.gis.categories import letters
from beaconplan.ingest.gis.levels import Floor
from beaconplan.ingest.gis.units import Unit
from beaconplan.model.transitions import Sign, TransitionKind

_HALF_WIDTH_M = 0.75
"""Steps that are mapped as a line, and a lift that is mapped as a node, are twice this wide."""
_WAYS_IN = ("pedestrianprincipal", "emergencyexit")
"""The categories that IMDF has for an opening by which people enter or leave."""


def signs_on(floor: Floor, units: Sequence[Unit]) -> Iterator[Sign]:
    """The signs of a level: its lifts, its tagged nodes and ways, and its main openings."""
    for unit in units:
        if unit.use == "lift" and "lift" in use_words(unit.category):
            yield Sign(TransitionKind.LIFT, unit.shape, unit.name, "the unit's category")
    for feature in floor.features["signs"]:
        kind, shape = TransitionKind(feature.text("kind")), feature.shape
        if kind is not TransitionKind.ENTRANCE and shapely.get_dimensions(shape) < 2:
            shape = shape.buffer(_HALF_WIDTH_M, cap_style="square")
        found_by, has_steps = f"the tag {feature.text('tag')}", kind is TransitionKind.STAIR
        shape = shapely.make_valid(shape)
        yield Sign(kind, shape, feature.text("name"), found_by, has_steps=has_steps)
    for opening in floor.features["openings"]:
        category = imdf.label(opening, "category", "use_type", "type")
        if letters(category) in _WAYS_IN or "entrance" in use_words(category):
            name = imdf.label(opening, "name")
            yield Sign(TransitionKind.ENTRANCE, opening.shape, name, "the opening's category")
