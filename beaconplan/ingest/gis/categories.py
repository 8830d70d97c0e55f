"""What the category of a room says about its floor and its walls.

docs/reading-maps.md has the uses.
"""

import re
from collections.abc import Mapping

from beaconplan.ingest.common.words import same_name

_WORDS = {
    "walkway": "walkway, corridor, hallway, passage, passageway, concourse, lobby, foyer, "
    "circulation, open area, parking, footbridge, aisle, elevator lobby, lift lobby, flur, "
    "gang, korridor, couloir, pasillo, corridoio, corredor, korytarz, коридор, 廊下, 通路, 走廊",
    "open": "platform, unenclosed area, escalator, moving walkway, ramp, steps, road, bahnsteig",
    "void": "open to below, void, luftraum, vide, 吹抜, 吹き抜け",
    "lift": "elevator, lift, shaft, lift shaft, elevator shaft, riser, aufzug, schacht, "
    "ascenseur, ascensor, ascensore, elevador, лифт, エレベーター, 电梯",
    "outdoor": "outdoor, outdoors, terrace, balcony, courtyard, patio, terrasse, balkon, innenhof",
    "planting": "vegetation",
    "wall": "wall, column, structure",
}
SOLID_IN_IMDF = ("brick", "concrete", "drywall", "glass", "wood")
"""The units that are solid. In other layers such a word is more likely that of the flooring."""
_STAIRS = re.compile(r"stair|steps|escalator|treppe|escalier|escalera|лестниц|階段")
UNMAPPED = "unmapped"
"""The category and the use of what lies within a level's outline, and in no unit."""
FLOOR = ("room", "walkway", "open")
"""The uses that are planned."""
WALLED = ("room", "lift")
LEFT_OUT = {
    "void": "void",
    "lift": "shaft",
    "outdoor": "outdoors",
    "planting": "planting",
    UNMAPPED: "in no room",
}
"""The reason that is given for leaving out each of the other uses, but for a wall."""


def letters(category: str) -> str:
    """A category without case, spaces and punctuation: "Open to Below" is ``opentobelow``."""
    return re.sub(r"[\W_]+", "", same_name(category))


_USES = {letters(word): use for use, words in _WORDS.items() for word in words.split(", ")}


def use_of(category: str, given: Mapping[str, str]) -> str | None:
    """The use of a category: as the settings say, else as our table does; None if neither does."""
    for table in ({letters(key): use for key, use in given.items()}, _USES):
        # IMDF narrows a category with a dot, as in "restroom.female".
        for word in (category, category.partition(".")[0]):
            if use := table.get(letters(word)):
                return use
    # "walkway_paid" is a walkway, but "lift_motor" is no lift.
    wider = _USES.get(letters(category.partition("_")[0]))
    return wider if wider == "walkway" else None


def is_stair(category: str) -> bool:
    """Whether no ladder stands on such a floor."""
    return bool(_STAIRS.search(same_name(category)))
