"""Give each layer of a page its class: from the settings, else its name, else its look."""

import numpy as np
import shapely

from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.drawings import bodies
from beaconplan.ingest.drawings.escapes import unescaped
from beaconplan.ingest.drawings.layer_names import Role, own_name, role_by_name
from beaconplan.ingest.drawings.swings import Swings, without_swings
from beaconplan.ingest.drawings.wall_votes import Vote, vote_on
from beaconplan.ingest.sheets.opinion import Opinion
from beaconplan.ingest.sheets.page import DASHED, Marks, Page
from beaconplan.ingest.sheets.rooms import Outlined
from beaconplan.ingest.sheets.titles import title_of
from beaconplan.model.drawings import SET_BY_USER
from beaconplan.model.settings import Settings
from beaconplan.model.settings.values import LAYER_CLASSES

SYMBOL_M = 4.0
"""A repeated block that is smaller than this is furniture, unless a name says otherwise."""
_ALL_WALL = 0.85
"""A layer with this share of its lines on walls is taken whole."""
_MOSTLY_OTHER = 0.35
"""A layer that is named for walls, and has less than this share on them, is picked over."""
_LEAST_NEW, _LEAST_NEW_AGAINST_NAME = 0.05, 0.2
"""The share of all the walls that a layer must be the first to show."""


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


def all_roles(
    page: Page, stated: dict[str, Role], doors: Swings, opinion: Opinion
) -> dict[str, Role]:
    """Add a class by its look for every other layer of a page, which is in metres.

    A name is overruled where a layer alone shows much of the walls. The settings never are.
    """
    layers = page.marks.by_layer
    roles = stated | _by_look(page, stated, doors, opinion) if opinion.looks else dict(stated)
    for name in layers.keys() - roles.keys():
        if name not in page.pens and _is_rooms(layers[name]):
            roles[name] = Role("room", "closed outlines of the size of rooms", by_shape=True)
        else:
            roles[name] = Role("ignored", "its lines do not look like walls", by_shape=True)
    return {name: roles[name] for name in layers}


def _by_look(
    page: Page, stated: dict[str, Role], doors: Swings, opinion: Opinion
) -> dict[str, Role]:
    """The layers that hold walls although no name says so, and the named ones that hold more."""
    fixed = page.hidden | {name for name, role in stated.items() if role.reason == SET_BY_USER}
    named = {name for name, role in stated.items() if role.kind in ("wall", "column", "glass")}
    votes = {
        name: vote_on(
            without_swings(marks if name in named else solid_lines(marks), doors), opinion
        )
        for name, marks in page.marks.by_layer.items()
        if name in named or name not in fixed
    }
    misnamed = {
        name
        for name in named - fixed
        if stated[name].kind == "wall" and votes[name].share < _MOSTLY_OTHER
    }
    roles = dict.fromkeys(misnamed, Role("ignored", "its name says wall, but not its look"))
    named -= misnamed
    shown = set[tuple[int, int]]().union(*(votes[name].cells for name in named))
    every = len(shown.union(*(vote.cells for vote in votes.values())))

    def promise(name: str) -> tuple[bool, float, str]:
        return name not in stated, votes[name].share ** 2 * len(votes[name].cells), name

    for name in sorted(votes.keys() - named, key=promise, reverse=True):
        vote, least = (
            votes[name],
            _LEAST_NEW_AGAINST_NAME if name in stated.keys() - misnamed else _LEAST_NEW,
        )
        if len(vote.cells - shown) > least * every:
            shown |= vote.cells
            roles[name] = (
                stated[name]._replace(is_mixed=True) if name in misnamed else _wall_by_look(vote)
            )
    return roles


def _wall_by_look(vote: Vote) -> Role:
    reason = f"{vote.share:.0%} of its lines look like walls"
    return Role("wall", reason, by_shape=True, is_mixed=vote.share < _ALL_WALL)


def _is_rooms(marks: Marks) -> bool:
    """Whether nearly all of a layer is closed outlines that are wider than walls."""
    outlines = np.array(
        bodies.closed_outlines(marks.shapes[shapely.length(marks.shapes) > 4]), object
    )
    whole_m = shapely.length(marks.shapes).sum()
    if shapely.length(outlines).sum() <= 0.85 * whole_m:
        return False
    is_wide = ~shapely.is_empty(shapely.buffer(outlines, -0.6))
    return bool(shapely.length(outlines[is_wide]).sum() > 0.85 * whole_m)


def outlines(page: Page, roles: dict[str, Role], kind: str) -> list[Outlined]:
    """The closed outlines on the room layers, or on the void layers."""
    found = []
    for layer, marks in of_kind(page, roles, kind).by_layer.items():
        is_name = kind == "void" or (roles[layer].by_shape and not title_of(layer))
        name, reason = own_name(layer) if is_name else "", f"on the layer {own_name(layer)!r}"
        shapes = marks.shapes[(marks.pattern != DASHED) | (kind == "room")]
        found += [Outlined(shape, name, reason) for shape in bodies.closed_outlines(shapes)]
    return found


def solid_lines(marks: Marks) -> Marks:
    """The marks that could be a wall by their geometry: no symbols, dashes or wide fills."""
    marks = marks[(marks.symbol > SYMBOL_M) & (marks.pattern != DASHED)]
    return marks[~bodies.is_wide_fill(marks.shapes)]


def of_kind(page: Page, roles: dict[str, Role], *kinds: str) -> Marks:
    """The marks on the layers of some classes."""
    return _on_layers(page, [name for name, role in roles.items() if role.kind in kinds])


def unnamed_marks(page: Page, roles: dict[str, Role]) -> Marks:
    """The marks on the layers whose names say nothing, but for those that outline rooms."""
    return _on_layers(page, [name for name, x in roles.items() if x.by_shape and x.kind != "room"])


def _on_layers(page: Page, names: list[str]) -> Marks:
    return page.marks[np.isin(page.marks.layer, np.array(names, object))]
