"""Read an image that states its materials: by colour, by class code, or as values of E."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from beaconplan.ingest.common.materials import class_for
from beaconplan.ingest.images import ink
from beaconplan.ingest.images.image import Pixels
from beaconplan.ingest.images.lines.outline import find_inside
from beaconplan.ingest.images.lines.strokes import find_walls
from beaconplan.ingest.images.trace import PlanMasks
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError

PAPER_LEGEND = ("glass", "drywall", "solid")
"""The classes that red, green and blue stand for in Löffler et al."""
HIGHEST_CODE = 31
"""The highest class code. A single band with no higher value is too dark to be a picture."""
_PEN_M = 0.076
"""A coloured stroke that is thinner is a line of a plot in colour, and not a filled wall."""

Legend = list[tuple[NDArray[np.float32], str]]


def users_legend(table: dict[str, str]) -> Legend:
    """The user's ``[legend]`` table as pairs of an RGB colour and a class."""
    return [(np.array([*bytes.fromhex(key[1:])], np.float32), name) for key, name in table.items()]


def papers_legend(rgb: Pixels, pixel_m: float, *, insist: bool) -> Legend:
    """The legend of Löffler et al., in the image's own shades of red, green and blue.

    It is empty unless the walls are filled with those colours, or the caller does ``insist``.
    """
    strength = ink.apart(rgb, ink.commonest(rgb))
    drawn = ink.sharp(strength)
    colours = rgb[drawn].astype(np.int16)
    low, middle, high = np.sort(colours, axis=1).T
    channel = colours.argmax(axis=1)
    # A red with much green in it is orange or brown. Blue may be as light as the sky.
    leeway = np.where(channel == 0, 0.4, 2.5) * (high - middle)
    is_primary = (high > 100) & (high - middle > 45) & (middle - low < leeway)
    found = [c for c in range(3) if (is_primary & (channel == c)).sum() * pixel_m**2 > 0.02]
    if not insist:
        primary = np.zeros_like(drawn)
        primary[drawn] = is_primary
        side = max(2, round(_PEN_M / pixel_m))
        filled = ndimage.binary_opening(primary, np.ones((side, side))).sum()
        enough = 0.15 if len(found) > 1 else 0.6
        if drawn.mean() > 0.4 or filled < max(0.5 * primary.sum(), enough * drawn.sum()):
            return []
    legend = []
    for c in found:
        own = is_primary & (channel == c)
        purest = own & (high - low >= np.percentile((high - low)[own], 60))
        legend.append((np.median(colours[purest], axis=0).astype(np.float32), PAPER_LEGEND[c]))
    return legend


def read_colours(rgb: Pixels, blank: Mask, legend: Legend, pixel_m: float, name: str) -> PlanMasks:
    """Find the floor, and walls by the legend's colours. Other walls, as in black, are a guess."""
    fills = {kind: np.zeros(blank.shape, bool) for kind in ("open", "outside")}
    for colour, kind in legend:
        if kind in fills:
            fills[kind] |= ink.apart(rgb, colour) < ink.CONTRAST
    legend = [(colour, kind) for colour, kind in legend if kind not in fills]
    ground = ink.commonest(rgb)
    strength = np.where(fills["open"] | fills["outside"], 0, ink.apart(rgb, ground))
    drawn = ink.sharp(strength)
    # Soft edges are mixtures, so each takes the class of the nearest pixel at full strength.
    pure = drawn & (strength > 0.8 * ndimage.maximum_filter(strength, 3))
    number = np.zeros(blank.shape, np.int16)
    number[pure] = _unmixed(rgb[pure], ground, [colour for colour, _ in legend])
    if pure.any():
        nearest = ndimage.distance_transform_edt(~pure, return_distances=False, return_indices=True)
        number = number[tuple(nearest)] * drawn
    labels = masks.parts(number > 0)
    size = masks.counts(labels, drawn)
    number *= ((size * pixel_m**2 >= 0.01) & (size > 3))[labels]
    classed: dict[str, Mask] = {}
    for index, (_, kind) in enumerate(legend, 1):
        classed[kind] = classed.get(kind, False) | (number == index)
    rest = ink.find_ink(rgb, pixel_m) & drawn & ~masks.grow(number > 0, 2)
    other = np.logical_or(*find_walls(rest, pixel_m)) if rest.any() else rest
    if other.any():
        other = masks.grow(other, 3) & (other | drawn) & (number == 0)
    outside = None
    if fills["outside"].any():
        outside = masks.wide(fills["outside"], 3) | blank
    elif fills["open"].any() and not fills["open"][ink.apart(rgb, ground) < 1].any():
        outside = masks.wide(~fills["open"] & ~drawn, 3)
    return _with_floor(classed, "its colour", other, outside, blank, pixel_m, name)


def _unmixed(
    colours: NDArray[np.uint8], ground: NDArray[np.float32], legend: list[NDArray[np.float32]]
) -> NDArray[np.int16]:
    """For each pixel, the legend colour (from 1) that mixes with the ground to give it; else 0."""
    black = np.where(ground.mean() > 127, 0, 255) * np.ones(3, np.float32)
    seen, costs = colours - ground, []
    for colour in (black, *legend):
        full = colour - ground
        size = max(1.0, float(np.linalg.norm(full)))
        share = seen @ full / size**2
        off = np.linalg.norm(seen - share[:, None] * full, axis=1)
        costs.append(off + size * np.where(share < 1, 0.1 * (1 - share), share - 1))
    costs[0] = np.minimum(costs[0] + 5, 40 + 0.3 * np.linalg.norm(seen, axis=1))
    return np.argmin(costs, axis=0).astype(np.int16)


def looks_like_codes(values: NDArray[Any]) -> bool:
    """Whether a single band's values are classes or E, and not shades of grey."""
    distinct = np.unique(values)
    if not len(distinct) or distinct[-1] <= 1:
        return False
    usual = np.median(values[values > 0])
    return bool(distinct[-1] <= HIGHEST_CODE or (usual == 2 and distinct[-1] <= 100))


def classes_of(
    path: Path, values: NDArray[Any], legend: dict[str, str], resistance: dict[str, float]
) -> dict[float, str]:
    """The class of each value. Without a legend they must be E, with 0 for the outside."""
    distinct, seen = np.unique(values, return_counts=True)
    if legend:
        table = {float(code): name for code, name in legend.items()}
        codes = {v: next((c for c in table if abs(c - v) < 1e-4), None) for v in distinct.tolist()}
        unknown = [f"{value:g}" for value, code in codes.items() if code is None and value]
        if unknown:
            raise InputError(f"{path} has values that [legend] lacks: {', '.join(unknown[:8])}")
        return {value: "open" if code is None else table[code] for value, code in codes.items()}
    given, floor = distinct[distinct != 0], resistance["open"]
    is_e = len(given) and given[0] > floor - 1e-3 and given[-1] <= 100
    has_floor = is_e and abs(given[seen[distinct != 0].argmax()] - floor) < 1e-3
    if not (has_floor or (is_e and (given % 1).any())):
        listed = ", ".join(f"{value:g}" for value in distinct[:8])
        raise InputError(
            f"{path} is one band of codes ({listed}) whose meaning is unknown: name them under "
            '[legend] in the settings file, as in 1 = "drywall", or pass --read-as drawing'
        )
    zero = "outside" if has_floor else "open"
    return {v: class_for(v, resistance) if v else zero for v in distinct.tolist()}


def read_codes(kinds: NDArray[np.uint8], names: list[str], pixel_m: float, name: str) -> PlanMasks:
    """Find the floor and walls in an image whose pixels, ``kinds``, are indices into ``names``."""
    classed = {kind: kinds == index for index, kind in enumerate(names)}
    nothing = np.zeros(kinds.shape, bool)
    blank, _ = classed.pop("outside", nothing), classed.pop("open", None)
    classed = {kind: mask for kind, mask in classed.items() if mask.any()}
    walls = np.logical_or.reduce([nothing, *classed.values()])
    # The collar of a warped image is no outline: walls do not run along it.
    rim = masks.grow(blank, 1) & ~blank
    is_outline = rim.any() and (rim & walls).sum() > 0.3 * rim.sum()
    return _with_floor(
        classed, "its value", nothing, blank if is_outline else None, blank, pixel_m, name
    )


def _with_floor(
    classed: dict[str, Mask],
    reason: str,
    other: Mask,
    outside: Mask | None,
    blank: Mask,
    pixel_m: float,
    name: str,
) -> PlanMasks:
    walls = np.logical_or.reduce([other, *classed.values()])
    warnings: tuple[Notice, ...] = ()
    if outside is not None:
        inside, source = ~outside, "all that the image does not mark as outside"
    else:
        inside, source = find_inside(walls, walls & False, pixel_m).mask, "the outline of the walls"
        stated = walls & ~other
        if (stated & ~masks.grow(inside, 2)).sum() > 0.1 * stated.sum() or not inside.any():
            inside, source = ~blank & walls.any(), "the whole image"
            text = (
                f"The walls of {name} have no closed outline, so the whole image counts as floor. "
                'Close the outline, or give the outside a colour or code of its own ("outside").'
            )
            warnings = (Notice("outline_uncertain", text),)
    other = other & masks.grow(inside, 2)
    drawn = other if other.any() else None
    return PlanMasks(inside & ~blank, source, classed, reason, drawn, warnings=warnings)
