"""Lay one floor plan over another, by their walls, columns and stairs."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from beaconplan.ingest.drawings.layer_roles import of_kind
from beaconplan.ingest.sheets.views import View
from beaconplan.model.shapes import Floats, union

GOOD_FIT = 0.4
"""The share of a plan's lines that must lie on the other's for the two to be of one building."""
_CELLS = 500
_ON_M = 0.12
_known: WeakKeyDictionary[View, tuple[Floats, Floats]] = WeakKeyDictionary()


class Overlay(NamedTuple):
    """How one plan lies over another."""

    matrix: Floats
    """The 2 by 3 matrix that moves it there."""
    share: float
    """The share of the lines of the plan with fewer that lie on those of the other."""
    is_unique: bool
    """False if it fits as well in another place."""


def _lines(view: View) -> tuple[Floats, Floats]:
    """Points all along the lines that should meet those of other floors, and their corners."""
    if view in _known:
        return _known[view]
    walls = union(each.shape for each in view.obstacles if each.kind in ("wall", "column"))
    stairs = of_kind(view.traced.page, view.traced.roles, "stairs").cut_to(view.inside).shapes
    lines = [view.inside.boundary, *stairs[shapely.length(stairs) > 0.5]]
    lines += [] if walls.is_empty else [walls.boundary]
    step_m = max(0.08, shapely.length(lines).sum() / 60_000)
    simple = shapely.simplify(lines, 0.01)
    points = shapely.get_coordinates(shapely.segmentize(simple, step_m))
    return _known.setdefault(view, (points, shapely.get_coordinates(simple)))


def lay_over(view: View, under: View) -> Overlay:
    """The shift, with a quarter turn if only that fits, that lays a view over another."""
    is_apart = view.traced.page is not under.traced.page
    upright = _fit(view, under, 0, is_apart)
    if upright.share >= 1.5 * GOOD_FIT:
        return upright
    turned = max((_fit(view, under, n, False) for n in (1, 2, 3)), key=lambda fit: fit.share)
    return turned if turned.share > max(1.5 * GOOD_FIT, upright.share + 0.25) else upright


def _fit(view: View, under: View, quarters: int, may_stay: bool) -> Overlay:
    turn = np.linalg.matrix_power(np.array([[0.0, -1], [1, 0]]), quarters)
    (points, corners), (fixed, fixed_corners) = (xy @ turn.T for xy in _lines(view)), _lines(under)
    cell_m = max(0.1, max(np.ptp(points, axis=0).max(), np.ptp(fixed, axis=0).max()) / _CELLS)
    own, other = _raster(points, cell_m), _raster(fixed, cell_m)
    size = [fft.next_fast_len(int(n)) for n in np.add(own.shape, other.shape)]
    spectra = (
        fft.rfft2(each, size) for each in (ndimage.gaussian_filter(other, 0.8), own[::-1, ::-1])
    )
    score = fft.irfft2(np.multiply(*spectra), size)
    peak = np.array(np.unravel_index(score.argmax(), score.shape))
    shift = (peak - own.shape + 1) * cell_m + fixed.min(axis=0) - points.min(axis=0)
    shift = _exact(corners + shift, fixed_corners, 2 * cell_m) + shift
    best, reach = score.max(), round(1.2 / cell_m) + 1
    score[tuple(slice(max(at - reach, 0), at + reach + 1) for at in peak)] = 0

    def share(by: Floats) -> float:
        few, many = sorted((points + by, fixed), key=len)
        return float(np.isfinite(cKDTree(many).query(few, distance_upper_bound=_ON_M)[0]).mean())

    found = share(shift)
    # Files and pages that were drawn in one place stay there.
    if may_stay and (unmoved := share(np.zeros(2))) >= max(0.95 * found, 0.5 * GOOD_FIT):
        return Overlay(np.eye(2, 3), unmoved, True)
    return Overlay(np.column_stack([turn, shift]), found, score.max() < 0.96 * best)


def _raster(points: Floats, cell_m: float) -> Floats:
    cells = np.rint((points - points.min(axis=0)) / cell_m).astype(int)
    image = np.zeros(cells.max(axis=0) + 1)
    image[tuple(cells.T)] = 1
    return image


def _exact(corners: Floats, fixed: Floats, within_m: float) -> Floats:
    """The small shift that makes the most corners meet."""
    near = cKDTree(corners).sparse_distance_matrix(cKDTree(fixed), within_m, output_type="ndarray")
    if len(near) < 3:
        return np.zeros(2)
    steps = (fixed[near["j"]] - corners[near["i"]])[:: len(near) // 3000 + 1]
    alike = cKDTree(steps).query_ball_point(steps, 0.02)
    return np.median(steps[max(alike, key=len)], axis=0)
