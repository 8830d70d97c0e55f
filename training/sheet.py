"""Make up a whole sheet: plans, other views, titles and a frame."""

import cmath
import math
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.sheets.network import Seen
from beaconplan.model.shapes import Shape, grown
from training import lettering
from training.annotation import Annotation
from training.chance import Chance
from training.grounds import Grounds
from training.interior import Interior
from training.layout import Layout, make_layout
from training.other_views import OTHER_VIEWS, table
from training.scene import Depth, Fill, Scene, Words, as_xy, box, corners_of, points_of, strip
from training.style import Style
from training.walls import draw_walls

KINDS = {"room": 1.2, "house": 3.6, "flats": 1.4, "public": 3.2, "hall": 1.8}


class Sheet(NamedTuple):
    """A sheet, and the truth about it."""

    scene: Scene
    style: Style
    outlines: list[Shape]
    """Each plan as far as the outer faces of its walls."""
    low: complex
    high: complex


def make_sheet(chance: Chance, kind: str | None = None) -> Sheet:
    """A sheet with one or more plans of a kind of building."""
    kind = kind or chance.one_of(KINDS)
    count = chance.one_of({1: 7, 2: 2, 3: 1}) if kind in ("room", "house", "flats") else 1
    layouts = [make_layout(chance, kind) for _ in range(count)]
    side_m = 1.3 * math.sqrt(layouts[0].outline.envelope.area)
    style = Style(chance, side_m)
    turn = chance.one_of(
        {chance.quarter_turn(): 8, chance.heading(): 1.3, cmath.exp(1j * chance.gauss(0, 0.015)): 1}
    )
    scene, outlines, way = Scene(), [], chance.choice((1, 1, 1j))
    for layout in layouts:
        drawn, outline = _plan(chance, style, layout)
        plan = Scene()
        plan.add(drawn, turn=turn)
        shift = _put_beside(scene, _titled(chance, style, plan), way, chance.size(0.6, 8))
        outlines.append(
            shapely.transform(outline, lambda xy, by=shift: as_xy(xy @ (1, 1j) * turn + by))
        )
    for _ in range(chance.choice((0, 1, 1, 2, 3, 5))):
        view = chance.one_of(OTHER_VIEWS)(chance, style, side_m)
        _put_beside(
            scene,
            _titled(chance, style, view),
            chance.quarter_turn(),
            chance.size(0.5, 6),
            chance.random(),
        )
    low, high = scene.corners()
    if chance.happens(0.45):
        low, high = _frame(chance, style, scene, low, high)
    if not style.is_cad and chance.happens(0.3 if style.is_map else 0.05):
        _backdrop(chance, scene, outlines, low, high)
    if not style.is_cad and chance.happens(0.1):
        _panels(chance, scene, low, high)
    if style.is_cad and chance.happens(0.3):
        scene.marks = [mark for mark in scene.marks if not isinstance(mark.paint, Words)]
    return Sheet(scene, style, outlines, low, high)


def _plan(chance: Chance, style: Style, layout: Layout) -> tuple[Scene, Shape]:
    scene = Scene()
    Grounds(chance, style, layout, scene).draw()
    Interior(chance, style, scene).draw(layout)
    scene.labels.append((Seen.FLOOR, points_of(layout.outline.exterior)))
    scene.labels += [(Seen.OUTSIDE, points_of(yard)) for yard in layout.outline.interiors]
    outer_m = draw_walls(chance, style, layout, scene)
    Annotation(chance, style, layout, scene).draw()
    return scene, grown(layout.outline, outer_m / 2)


def _titled(chance: Chance, style: Style, view: Scene) -> Scene:
    if chance.happens(0.5):
        low, high = view.corners()
        height_m = style.text_m * chance.uniform(1.2, 3)
        at = complex((low + high).real / 2, low.imag - 2.5 * height_m)
        view.write(style.words(lettering.name(chance)), at, height_m)
        view.draw(
            at + height_m * np.array([-6 - 1j, 6 - 1j]),
            style.pen(3) if chance.happens(0.4) else None,
        )
    return view


def _put_beside(
    scene: Scene, view: Scene, way: complex, gap_m: float, along: float = 0.0
) -> complex:
    """Add a view on one side of all that is drawn, and return its shift."""
    shift = 0j
    if scene.marks:
        low, high = corners_of(box(*scene.corners()) / way)
        own_low, own_high = corners_of(box(*view.corners()) / way)
        spare = (high - low - own_high + own_low).imag
        shift = (complex(high.real + gap_m, low.imag + along * spare) - own_low) * way
    scene.add(view, shift)
    return shift


def _frame(
    chance: Chance, style: Style, scene: Scene, low: complex, high: complex
) -> tuple[complex, complex]:
    """Draw a frame with a title block, and return its corners."""
    side_m = abs(high - low)
    low -= complex(chance.size(0.01, 0.25), chance.size(0.01, 0.2)) * side_m
    high += complex(chance.size(0.01, 0.25), chance.size(0.01, 0.2)) * side_m
    deep_m = side_m * chance.uniform(0.05, 0.2)
    match chance.randrange(4):
        case 0:
            scene.add(
                table(chance, style, complex(deep_m, (high - low).imag)),
                complex(high.real, low.imag),
            )
            high += deep_m
        case 1 | 2 as part:
            low -= 0.6j * deep_m
            width_m = (high - low).real / (1 if part == 1 else chance.uniform(1.5, 4))
            scene.add(
                table(chance, style, complex(width_m, 0.6 * deep_m)),
                complex(high.real - width_m, low.imag),
            )
    scene.draw(box(low, high), style.pen(chance.size(1, 4)))
    if chance.happens(0.5):
        gap = (1 + 1j) * side_m * chance.size(0.003, 0.025)
        low, high = low - gap, high + gap
        scene.draw(box(low, high), style.pen(chance.size(1, 2)))
    return low, high


def _panels(chance: Chance, scene: Scene, low: complex, high: complex) -> None:
    """Broad bars at the edges, as a screenshot, a poster or a scanner's lid leaves them."""
    fill = Fill(chance.colour((0, 0.8), (0, 0.7)))
    wide_m, gap_m = abs(high - low) * chance.size(0.02, 0.3), chance.size(0.2, 3)
    corners = box(low - gap_m * (1 + 1j), high + gap_m * (1 + 1j))
    for side in chance.choice(((0,), (1,), (0, 2), (1, 3))):
        start, end = corners[side : side + 2]
        outward = -0.5j * wide_m * (end - start) / abs(end - start)
        scene.draw(strip(start + outward, end + outward, wide_m), fill)


def _backdrop(
    chance: Chance, scene: Scene, outlines: list[Shape], low: complex, high: complex
) -> None:
    """Colour the paper around the buildings."""
    colour = chance.one_of(
        {chance.pale(): 3, chance.grey(150, 240): 2, chance.colour((0, 0.6), (0, 0.4)): 1.5}
    )
    paper = Scene()
    paper.draw(box(low - 30 - 30j, high + 30 + 30j), Fill(colour), depth=Depth.GROUND)
    for outline in outlines:
        paper.draw(points_of(outline.exterior), Fill((255, 255, 255)), depth=Depth.GROUND)
        for yard in outline.interiors:
            paper.draw(points_of(yard), Fill(colour), depth=Depth.GROUND)
    scene.marks[:0] = paper.marks
