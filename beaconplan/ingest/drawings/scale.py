"""Find how long a unit of a drawing is, by weighing all the evidence that it holds."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from ezdxf.units import METER_FACTOR

from beaconplan.ingest.drawings.parallels import usual_spacing, weighted_median
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.drawings.written_lengths import (
    POINT_M,
    UNITS_M,
    USUAL_SCALES,
    length_in,
    scale_in,
)
from beaconplan.ingest.sheets.page import Marks, Page, lengths, segments
from beaconplan.ingest.sheets.stated_areas import Agreement
from beaconplan.model.notices import Notice

USUAL_DOOR_M = 0.86
_SAME = 0.03
"""Scales within this share of each other agree."""
_FAR_OFF = 2.4
"""A given scale is questioned from this factor on: over a half-size print, under an inch."""
_DEFAULT_UNITS = (1, 4, 6)
"""The ``$INSUNITS`` that programs write unasked. Any other was chosen, and weighs more."""
_SHRUNK = (2**0.5, 2.0, 2**1.5)
"""How much smaller a sheet comes out on the next sizes of paper."""
_UNIT_NAMES = ("millimetres", "centimetres", "metres", "inches", "feet")
"""The names of `UNITS_M`, in its order."""
_LAYOUT_UNITS_M = (0.05, 0.1, 0.2, 48 * 0.0254, 96 * 0.0254)
"""A layout may be drawn as it is plotted: in millimetres or inches, at a usual scale."""
SURVEY_UNITS = {21: 2, 22: 1, 23: 10, 24: 3}
"""The ``$INSUNITS`` of the US survey foot, inch, yard and mile, and of their usual namesakes."""


class Scale(NamedTuple):
    """The length of a drawing's unit or a PDF's point, and how it is known."""

    unit_m: float
    reason: str
    warnings: tuple[Notice, ...] = ()
    is_borrowed: bool = False
    """Whether it is that of another page."""
    against: str = ""
    """If it was given, and the page's own evidence is for a far other one: that evidence."""

    @property
    def is_guess(self) -> bool:
        """Whether the evidence for it is thin or split."""
        return any(warning.code == "unit_guessed" for warning in self.warnings)


class _Clue(NamedTuple):
    title: str
    weight: float
    fit: Callable[[float], float]
    """How well a length of the unit suits the clue, from 0 to 1."""
    proposes: Sequence[float] = ()
    is_stated: bool = False
    """Whether the drawing says this outright, so that overruling it is worth a warning."""
    is_measured: bool = False
    """Whether several dimensions that name their unit agree on it."""
    votes: bool = True
    """Whether it helps to choose the scale. If not, it can only cast doubt on the choice."""


def in_words(page: Page, unit_m: float) -> str:
    """A scale as people say it: "1:100" for a PDF, "inches" for a model space."""
    if page.paper:
        return f"1:{unit_m / POINT_M:.4g}"
    units = zip(_UNIT_NAMES, UNITS_M.values(), strict=True)
    named = (name for name, m in units if abs(unit_m / m - 1) < 1e-3)
    return next(named, f"{unit_m:.4g} m a unit")


def weigh_scale(page: Page, swings: Swings, walls: Marks) -> Scale | None:
    """The scale that most evidence supports; None if there is none. ``walls`` may be empty."""
    clues = [*_stated(page), *_dimensions(page), *_doors(page, swings), *_walls(walls, page)]
    proposed = [m for clue in clues for m in clue.proposes]
    proposed = proposed if page.paper else [*UNITS_M.values(), *proposed]
    proposed += _LAYOUT_UNITS_M if page.layout else ()
    if not proposed or not clues:
        return None
    score = {m: sum(clue.weight * clue.fit(m) for clue in clues if clue.votes) for m in proposed}
    best = max(score, key=score.__getitem__)
    # Of those that agree with it, the first is the most exact.
    unit_m = _rounded(page, next(m for m in proposed if _agree(m, best)))
    rival = max((m for m in score if not _agree(m, best)), key=score.__getitem__, default=None)
    with_it = [clue for clue in clues if clue.fit(best) >= 0.5]
    against = [c for c in clues if c.fit(best) < (0.5 if c.is_stated else 0.15) and c.weight >= 1]
    reason = f"from {_listed(with_it) or 'little evidence'}"
    reason += f"; against {_listed(against)}" if against else ""
    weight = sum(clue.weight for clue in with_it) - sum(clue.weight for clue in against)
    is_sure = weight >= 3 and (rival is None or score[best] - score[rival] >= 0.6)
    if page.paper:  # Doors tell a scale only roughly, and bare numbers never for certain.
        is_sure &= any(clue.is_stated or clue.is_measured for clue in with_it)
    text = (
        f"{page.name} was read {'at' if page.paper else 'in'} {in_words(page, unit_m)}, {reason}."
    )
    option = "--plot-scale" if page.paper else "--scale (metres a unit)"
    if not is_sure:
        advice = f"check a known length in the pictures, and pass {option}."
        doubt = Notice("unit_guessed", f"{text} That is doubtful", advice=advice)
        return Scale(unit_m, reason, (doubt,))
    if any(clue.is_stated for clue in against):
        return Scale(unit_m, reason, (Notice("unit_corrected", f"{text} {option} overrides."),))
    return Scale(unit_m, reason)


def questioned(page: Page, given: Scale, own: Scale | None) -> Scale:
    """A scale that the user gave, with what the page says against it."""
    if not own or own.is_guess or 1 / _FAR_OFF < given.unit_m / own.unit_m < _FAR_OFF:
        return given
    return given._replace(against=f"{in_words(page, own.unit_m)}, {own.reason}")


def by_stated_areas(page: Page, scale: Scale, found: Agreement | None) -> Scale | None:
    """A better scale for a print than a guess, if the sizes in its rooms' labels give one."""
    if (
        not (page.paper and scale.is_guess and found and found.is_even)
        or abs(found.ratio - 1) < 2 * _SAME
    ):
        return None
    unit_m, reason = (
        scale.unit_m / math.sqrt(found.ratio),
        f"from the sizes of {len(found.rooms)} rooms",
    )
    text = f"{page.name} was read at {in_words(page, unit_m)}, {reason}. That is doubtful"
    advice = "check a known length in the pictures, and pass --plot-scale."
    return Scale(unit_m, reason, (Notice("unit_guessed", text, advice=advice),))


def _listed(clues: Sequence[_Clue]) -> str:
    titles = [clue.title for clue in sorted(clues, key=lambda c: -c.weight) if clue.title]
    return " and ".join(filter(None, [", ".join(titles[:-1]), *titles[-1:]]))


def _agree(a: float, b: float) -> bool:
    return abs(a / b - 1) < _SAME


def _rounded(page: Page, unit_m: float) -> float:
    usual = [n * POINT_M for n in USUAL_SCALES] if page.paper else []
    return next((m for m in usual if abs(m / unit_m - 1) < 0.004), unit_m)


def _one_of(values: Sequence[float]) -> Callable[[float], float]:
    return lambda unit_m: float(any(_agree(unit_m, value) for value in values))


def _within(value: float, low_m: float, high_m: float) -> Callable[[float], float]:
    """Fits where ``value`` units are between two lengths, and less the farther they are out."""
    return lambda m: min(1.0, value * m / low_m, high_m / (value * m)) ** 3


def _stated(page: Page) -> Iterator[_Clue]:
    """The header's unit, a PDF's ``/Measure``, and notes such as "1:100"."""
    unit = SURVEY_UNITS.get(page.header_unit, page.header_unit)
    if 0 < unit < len(METER_FACTOR) and (per_metre := METER_FACTOR[unit]):
        title = f"the header ({in_words(page, 1 / per_metre)})"
        weight = 1.0 if unit in _DEFAULT_UNITS else 1.5
        yield _Clue(title, weight, _one_of([1 / per_metre]), [1 / per_metre], True)
    if measured := _measures(page):
        yield _Clue("the file's /Measure", 3.0, _one_of(measured), measured, True)
    notes = [n for text in page.texts if page.paper and (n := scale_in(text.words))]
    if stated := [n * POINT_M for n, _ in Counter(notes).most_common(5)]:
        shrunk = [m * by for m in stated for by in _SHRUNK]
        title = f"the note {', '.join(in_words(page, m) for m in stated)}"
        yield _Clue(title, 1.0, _one_of(stated), stated, True)
        yield _Clue("", 1.0, _one_of(stated + shrunk), shrunk)


def _measures(page: Page) -> list[float]:
    """The lengths of a point that a PDF's viewports state."""
    # AutoCAD also lists the sheet itself, at 1:1.
    return [
        view.per_point * unit_m
        for view in page.viewports
        for name, unit_m in UNITS_M.items()
        if view.unit.lower() in ("", name) and 9 < view.per_point * unit_m / POINT_M < 2500
    ]


def _dimensions(page: Page) -> Iterator[_Clue]:
    read = [(each.length, *found) for each in page.dimensions if (found := length_in(each.words))]
    for has_unit in (True, False):
        pairs = np.array([(span, value) for span, value, own in read if own == has_unit])
        if not len(pairs):
            continue
        ratio, values = pairs[:, 1] / pairs[:, 0], pairs[:, 1]
        # On paper, a grid of equal bays or a column of room numbers agrees with itself.
        alike = [abs(ratio / each - 1) < 0.01 for each in ratio[:: len(ratio) // 500 + 1]]
        # The bases of arrowheads may agree as well as their tips, which are farther apart.
        agreed = max(alike, key=lambda own: (len(set(values[own])), -ratio[own].mean()))
        count = len(set(values[agreed]))
        if page.paper and count < max(2 if has_unit else 4, 0.2 * len(set(values))):
            continue
        per_unit = weighted_median(ratio[agreed], pairs[agreed, 0])
        title = f"{count} dimensions" if count > 1 else "a dimension"
        if has_unit and count < 0.1 * len(read) and not page.paper:
            continue  # A note typed over a dimension.
        if has_unit:
            yield _Clue(
                title, min(1.5 + count, 5), _one_of([per_unit]), [per_unit], is_measured=count > 1
            )
            continue
        usual = float(np.median(values[agreed]))
        units = ("mm", "cm", "m") if page.paper else UNITS_M
        likely = [per_unit * UNITS_M[unit] for unit in units if 0.5 < usual * UNITS_M[unit] < 30]
        fit, measured = _one_of(likely), _measures(page)
        # Bare numbers may be those of rooms or grid lines, and their unit is a guess.
        if measured and not any(map(fit, measured)):
            yield _Clue(title, 1.0, fit, likely, votes=False)
        else:
            yield _Clue(title, 4 if page.paper else 1.5, fit, likely)


def _doors(page: Page, swings: Swings) -> Iterator[_Clue]:
    radius = np.sort(swings.radius)
    if not len(radius):
        return
    # Taps and handles have arcs too. The doors are the most weighty group of like size.
    alike = np.searchsorted(radius, radius * 1.25) - np.searchsorted(radius, radius / 1.25)
    middle = radius[np.argmax(alike * np.sqrt(radius))]
    group = radius[(radius > middle / 1.25) & (radius < middle * 1.25)]
    usual = float(np.median(group))

    def fit(unit_m: float) -> float:
        return math.exp(-((math.log(usual * unit_m / USUAL_DOOR_M) / 0.24) ** 2) / 2)

    common = [n * POINT_M for n in (50, 100, 200, 48, 96, 192) if fit(n * POINT_M) > 0.85]
    proposes = common[:1] or [USUAL_DOOR_M / usual]
    title = f"{len(group)} door swings" if len(group) > 1 else "a door swing"
    yield _Clue(
        title, min(len(group), 3) * 0.9, fit, proposes if page.paper and len(group) > 1 else ()
    )


def _walls(walls: Marks, page: Page) -> Iterator[_Clue]:
    shown = page.shown
    pieces = segments((walls if len(walls) else shown).shapes)[0]
    if not len(pieces) or (page.paper and not len(walls)):
        return
    if spacing := usual_spacing(pieces) if len(walls) else None:
        yield _Clue("the walls' thickness", 1.2, _within(spacing, 0.07, 0.7))
    size = lengths(pieces)
    low, high = np.quantile(pieces.reshape(-1, 2), [0.02, 0.98], axis=0)
    whole, one = _within(math.dist(low, high) or 1, 7, 1500), weighted_median(size, size)
    usual = _within(one, 1 if len(walls) else 0.15, 30)
    yield _Clue("its size", 2.0 if len(walls) else 1.5, lambda m: whole(m) * usual(m))
