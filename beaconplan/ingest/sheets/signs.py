"""What shows a stair, a lift or an entrance on a plan, other than the name of a whole room."""

from collections.abc import Iterator

import shapely

from beaconplan.ingest.common.room_uses import use_words
from beaconplan.ingest.common.words import same_name, word_lists
from beaconplan.ingest.drawings.layer_roles import of_kind
from beaconplan.ingest.sheets.labels import is_label
from beaconplan.ingest.sheets.page import moved
from beaconplan.ingest.sheets.views import View
from beaconplan.model.shapes import Floats, grown, polygons, union
from beaconplan.model.transitions import Sign, TransitionKind

_TREAD_M = 0.4
"""Lines no farther apart than this are the treads of one flight."""
_SMALLEST_FLIGHT_M2 = 1.5
_LABEL_M = 0.5
"""A label stands for the floor this far around its middle."""
_OUTSIDE_M = 3.0
"""An entrance may be labelled this far outside the walls."""
_MOST_WORDS = 3
"""A longer text is a note, which may only mention a stair."""


def signs_on(view: View, matrix: Floats) -> list[Sign]:
    """The signs of a view, under a 2 by 3 matrix from its sheet."""
    signs = (*_drawn_flights(view), *_labels(view))
    return [sign._replace(shape=moved(sign.shape, matrix)) for sign in signs]


def _drawn_flights(view: View) -> Iterator[Sign]:
    """Each area that the lines of the layers of stairs fill. A lone handrail fills none."""
    lines = of_kind(view.traced.page, view.traced.roles, "stairs").cut_to(view.inside).shapes
    filled = union(shapely.buffer(lines, _TREAD_M / 2, quad_segs=1, cap_style="square"))
    for flight in polygons(grown(grown(filled, -_TREAD_M), _TREAD_M / 2), _SMALLEST_FLIGHT_M2):
        yield Sign(TransitionKind.STAIR, flight, "", "a layer of stairs", has_steps=True)


def _labels(view: View) -> Iterator[Sign]:
    for text in view.traced.page.texts:
        words = use_words(text.words) if is_label(text) else frozenset()
        if same_name(text.words).rstrip(".") in word_lists("use")["way"]:
            words = frozenset({"stair"})
        kinds = [kind for kind in TransitionKind if kind in words]
        if not kinds or len(text.words.split()) > _MOST_WORDS:
            continue
        point = shapely.Point(text.x, text.y)
        if view.inside.dwithin(point, _OUTSIDE_M if kinds == [TransitionKind.ENTRANCE] else 0):
            yield Sign(
                kinds[0], point.buffer(_LABEL_M, quad_segs=2), "", f"the label {text.words!r}"
            )
