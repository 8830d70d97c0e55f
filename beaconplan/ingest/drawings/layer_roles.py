"""Give each layer of a page its class: from the settings, else its name, else its geometry."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.drawings import bodies
from beaconplan.ingest.drawings.escapes import unescaped
from beaconplan.ingest.drawings.layer_names import Role, own_name, role_by_name
from beaconplan.ingest.drawings.page import DASHED, Marks, Page, lengths, segments
from beaconplan.ingest.drawings.parallels import wall_faces
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.drawings.written_lengths import length_in
from beaconplan.model.drawings import SET_BY_USER
from beaconplan.model.settings import Settings
from beaconplan.model.settings.values import LAYER_CLASSES
from beaconplan.model.shapes import filled, polygons, union

SYMBOL_M = 4.0
"""A repeated block that is smaller than this is furniture, unless a name says otherwise."""
_LEAST_WALL_M = 12.0
_HINGE_M = 0.15


class _Look(NamedTuple):
    """How much a layer looks like walls."""

    paired_m: float
    """The length of its lines that run in pairs."""
    paired_share: float
    hinge_share: float
    """The share of the page's doors that hang on it."""
    has_swings: bool
    is_rooms: bool


def stated_roles(page: Page, settings: Settings) -> dict[str, Role]:
    """The classes that the settings and the names give. They do not depend on the scale."""
    given = {same_name(unescaped(layer)): name for layer, name in settings.layers.items()}
    roles = {}
    for layer in page.marks.by_layer:
        if name := given.get(same_name(layer)) or given.get(same_name(own_name(layer))):
            kind = name if name in LAYER_CLASSES else "glass" if "glass" in name else "wall"
            roles[layer] = Role(kind, SET_BY_USER, "" if name in LAYER_CLASSES else name)
        elif layer in page.hidden:
            roles[layer] = Role("ignored", "switched off in the file")
        elif layer not in page.pens and (role := role_by_name(layer)):
            roles[layer] = role
    return roles


def all_roles(page: Page, stated: dict[str, Role], doors: Swings) -> dict[str, Role]:
    """Add a class by geometry for every other layer of a page, which is in metres."""
    layers = page.marks.by_layer
    looks = {
        name: _look(name, own, doors)
        for name, own in layers.items()
        if name not in stated or stated[name].kind == "wall"
    }
    measuring = _dimension_layer(page)
    if measuring in looks and measuring not in stated and looks[measuring].hinge_share < 0.5:
        stated = stated | {measuring: Role("ignored", "lengths are written along its lines")}
        del looks[measuring]
    unnamed = {name: look for name, look in looks.items() if name not in stated}
    named_m = sum(shapely.length(layers[name].shapes).sum() for name in looks if name in stated)
    roles = _double_lines(unnamed, looks, len(doors.hinge), named_m)
    hinged = max((looks[name].hinge_share for name in [*roles, *looks.keys() - unnamed]), default=0)
    if named_m < _LEAST_WALL_M and (not roles or (len(doors.hinge) >= 3 and hinged < 0.3)):
        roles = _single_lines(unnamed, page.marks, len(doors.hinge)) or roles
    for name, look in unnamed.items():
        if name in roles:
            holds_all = look.has_swings or name in page.pens or len(layers) <= 3 or name == "0"
            roles[name] = roles[name]._replace(is_mixed=holds_all)
        elif look.is_rooms and name not in page.pens:
            roles[name] = Role("room", "closed outlines of the size of rooms", by_shape=True)
        else:
            roles[name] = Role("ignored", "its lines do not look like walls", by_shape=True)
    return {name: (stated | roles)[name] for name in layers}


def _dimension_layer(page: Page) -> str:
    """The layer whose lines run under most of the written lengths; empty if there is none."""
    texts = [text for text in page.texts if len(text.words) > 2 and length_in(text.words)]
    if len(texts) < 5:
        return ""
    lines = page.shown[~page.shown.is_fill]
    near = shapely.STRtree(lines.shapes).query_nearest(
        shapely.points([(text.x, text.y) for text in texts]),
        2 * float(np.median([text.height for text in texts])) or None,
        all_matches=False,
    )
    layer, count = max(Counter(lines.layer[near[1]]).items(), key=lambda x: x[1], default=("", 0))
    return layer if count > 0.5 * len(texts) else ""


def solid_lines(marks: Marks) -> Marks:
    """The marks that could be a wall by their geometry: no symbols, dashes or wide fills."""
    marks = marks[(marks.symbol > SYMBOL_M) & (marks.pattern != DASHED)]
    return marks[~bodies.is_wide_fill(marks.shapes)]


def _look(name: str, marks: Marks, doors: Swings) -> _Look:
    pieces = segments(solid_lines(marks).shapes)[0]
    size, hinges = lengths(pieces), shapely.points(doors.hinge)
    paired_m = float(size[wall_faces(pieces)].sum())
    near = shapely.STRtree(shapely.linestrings(pieces)).query(hinges, "dwithin", _HINGE_M)
    outlines = bodies.closed_outlines(marks.shapes)
    wide_m = sum(
        each.length for each in outlines if each.area > 1 and not each.buffer(-0.6).is_empty
    )
    whole_m = shapely.length(marks.shapes).sum() or 1.0
    return _Look(
        paired_m,
        paired_m / whole_m,
        len(set(near[0])) / max(len(hinges), 1),
        bool((doors.layer == name).any()),
        wide_m > 0.85 * whole_m,
    )


def _double_lines(
    unnamed: dict[str, _Look], looks: dict[str, _Look], doors: int, named_m: float
) -> dict[str, Role]:
    """The layers whose lines run in pairs. Beside named wall layers, more is asked of them."""
    has_named = named_m >= _LEAST_WALL_M
    fit = {
        name: look
        for name, look in unnamed.items()
        if look.paired_m >= _LEAST_WALL_M and not (has_named and look.is_rooms)
    }
    hinged = max((look.hinge_share for look in looks.values()), default=0) if doors >= 3 else 0

    def worth(name: str) -> float:
        return fit[name].paired_m * fit[name].paired_share * (fit[name].hinge_share + 0.2)

    best = max(fit, key=worth, default=None)
    roles = {}
    for name, look in fit.items():
        most_m = max(named_m, fit[best].paired_m) if best else named_m
        is_main = name == best and not has_named and look.paired_share >= 0.2
        is_like = look.paired_share >= (0.7 if has_named else 0.45) and not look.is_rooms
        # Outer walls may have a layer of their own, with no door but the front door.
        is_hinged = look.hinge_share >= 0.25 * hinged or (
            look.paired_share > 0.8 and look.hinge_share
        )
        if is_main or (is_like and is_hinged and look.paired_m >= 0.12 * most_m):
            reason = f"{look.paired_share:.0%} of its lines run in pairs, a wall's thickness apart"
            roles[name] = Role("wall", reason, by_shape=True)
    return roles


def _single_lines(unnamed: dict[str, _Look], marks: Marks, doors: int) -> dict[str, Role]:
    """The one layer whose single lines close rooms and carry the doors."""
    worth = {}
    for name, look in unnamed.items():
        lines = solid_lines(marks.by_layer[name]).shapes
        if len(lines) and (doors < 3 or look.hinge_share >= 0.4):
            shut = union(shapely.buffer(lines, 0.55, quad_segs=2))
            inside = filled(shut.buffer(0.6, quad_segs=2)).buffer(-1.2, quad_segs=2)
            rooms = polygons(inside.difference(shut), 1.0)
            if len(rooms) >= 2 or (rooms and len(unnamed) == 1):
                worth[name] = len(rooms) * (look.hinge_share + 0.1) / (1 + look.has_swings)
    reason = "its single lines close rooms" + (" and carry the doors" if doors >= 3 else "")
    best = [max(worth, key=worth.__getitem__)] if worth else []
    return {name: Role("wall", reason, by_shape=True, is_single=True) for name in best}


def of_kind(page: Page, roles: dict[str, Role], *kinds: str) -> Marks:
    """The marks on the layers of some classes."""
    return _on_layers(page, [name for name, role in roles.items() if role.kind in kinds])


def unnamed_marks(page: Page, roles: dict[str, Role]) -> Marks:
    """The marks on the layers whose names say nothing, but for those that outline rooms."""
    return _on_layers(page, [name for name, x in roles.items() if x.by_shape and x.kind != "room"])


def _on_layers(page: Page, names: list[str]) -> Marks:
    return page.marks[np.isin(page.marks.layer, np.array(names, object))]
