"""A simulated site that shares no code with the product, to judge its plans by.

It takes only polygons and beacons' places. Where the product counts walls on their outlines, works
out chances and hashes its shadowing, this marches along rays in a raster, draws every reading, and
filters noise. Its fingerprints count an unheard beacon as -100 dBm, as is usual.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
import shapely
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial.distance import cdist

CLASSES = ("glass", "drywall", "wood", "masonry", "concrete", "metal")
SAME = {"solid": "masonry", "coated_glass": "metal"}
CELL_M, PHONE_M, POWER_DBM, THRESHOLD_DBM, UNHEARD_DBM = 0.04, 1.2, -59, -90, -100
POINTS, DRAWS = 3000, 6


class Site(NamedTuple):
    """In dB."""

    walls: tuple[float, ...]
    floor: float
    body: float
    shadowing: float
    reading: float


MIDDLE = Site((2.5, 3.4, 3.4, 6.9, 6.9, 12), 18.3, 3, 4, 3.8)
HARSH = Site((2.5, 3.4, 5.1, 6.9, 14.8, 23.7), 18.3, 4, 4.4, 4.1)


class Result(NamedTuple):
    """Of one layout on one site."""

    heard_share: float
    error_p90_m: float


@numba.njit  # type: ignore[untyped-decorator]
def _march(raster: Any, start: Any, ends: Any, counts: Any) -> None:
    """Count the walls on each line. Layers under 15 cm apart are one, of their worst class."""
    for i in range(len(ends)):
        steps = int(2 * math.hypot(ends[i, 0] - start[0], ends[i, 1] - start[1])) + 1
        worst = clear = 0
        for step in range(steps + 1):
            x = start[0] + (ends[i, 0] - start[0]) * step / steps
            y = start[1] + (ends[i, 1] - start[1]) * step / steps
            found = raster[int(y), int(x)] if step > 3 else 0
            worst, clear = max(worst, found), 0 if found else clear + 1
            if worst and (clear * CELL_M / 2 > 0.15 or step == steps):
                counts[i, worst - 1] += 1
                worst = 0


class Field:
    """One building, with the points at which phones are tried and fingerprints are taken."""

    def __init__(self, building: Any) -> None:
        self.levels, rng = building.levels, np.random.default_rng(0)
        self.floors = [shapely.union_all([r.shape for r in level.rooms]) for level in self.levels]
        bounds = shapely.total_bounds(self.floors)
        self._corner, self._size = bounds[:2] - 5, bounds[2:] - bounds[:2] + 10
        self._rasters = [self._raster(level) for level in self.levels]
        area = sum(floor.area for floor in self.floors)
        tried = rng.uniform(0, self._size, (int(POINTS / area * self._size.prod()), 2))
        lattice = np.mgrid[0 : self._size[0] : 1.5, 0 : self._size[1] : 1.5].reshape(2, -1).T
        self._tried, self._lattice = (self._on_floors(xy + self._corner) for xy in (tried, lattice))

    def _raster(self, level: Any) -> Any:
        raster = np.zeros(np.ceil(self._size / CELL_M).astype(int)[::-1], np.uint8)
        for number, name in enumerate(CLASSES, 1):
            own = [o.shape for o in level.obstacles if SAME.get(o.material, o.material) == name]
            parts = shapely.get_parts(shapely.constrained_delaunay_triangles(own or None))
            image = Image.new("1", raster.shape[::-1])
            draw = ImageDraw.Draw(image)
            for part in parts:
                corners = (shapely.get_coordinates(part) - self._corner) / CELL_M
                draw.polygon(corners.ravel().tolist(), fill=1, outline=1)
            raster[np.array(image)] = number
        return raster

    def _on_floors(self, xy: Any) -> Any:
        """Rows of x, y, z and level."""
        rows = []
        for index, (level, floor) in enumerate(zip(self.levels, self.floors, strict=True)):
            own = xy[shapely.contains_xy(floor.buffer(-0.1), *xy.T)]
            rows.append(np.c_[own, np.full((len(own), 2), (level.elevation_m + PHONE_M, index))])
        return np.concatenate(rows)

    def judge(self, beacons: Sequence[Sequence[float]], sites: Sequence[Site]) -> list[Result]:
        """Beacons are x, y, z and level."""
        places, n = np.r_[self._tried, self._lattice], len(self._tried)
        floors = np.abs(places[:, 3, None] - np.array(beacons)[:, 3])
        walls = np.zeros((len(beacons), len(places), len(CLASSES)))
        for counts, (x, y, _, own) in zip(walls, beacons, strict=True):
            start = ((x, y) - self._corner) / CELL_M
            for other in {max(0, own - 1), own, min(len(self.levels) - 1, own + 1)}:
                on = np.flatnonzero(places[:, 3] == other)
                found = np.zeros((len(on), len(CLASSES)))
                for level in {own, other}:
                    ends = (places[on, :2] - self._corner) / CELL_M
                    _march(self._rasters[int(level)], start, ends, found)
                counts[on] = found
        fall = 20 * np.log10(np.maximum(cdist(places[:, :3], np.array(beacons)[:, :3]), 1))
        results = []
        for site in sites:
            mean: Any = POWER_DBM - site.body - fall - (walls @ site.walls).T - site.floor * floors
            mean[floors > 1] = -200
            rng, heard, errors = np.random.default_rng(1), [], []
            for _ in range(DRAWS):
                fixed = mean + site.shadowing * self._shadows(places, len(beacons), rng)
                scans = fixed[:n] + rng.normal(0, site.reading, fixed[:n].shape)
                heard.append(((scans >= THRESHOLD_DBM).sum(axis=1) >= 3).mean())
                one, known = (
                    np.where(v >= THRESHOLD_DBM, v, UNHEARD_DBM) for v in (scans, fixed[n:])
                )
                apart = (known**2).sum(axis=1) - 2 * one @ known.T
                guess = self._lattice[np.argpartition(apart, 5, axis=1)[:, :5], :2].mean(axis=1)
                errors.append(np.linalg.norm(guess - self._tried[:, :2], axis=1))
            results.append(Result(float(np.mean(heard)), float(np.quantile(errors, 0.9))))
        return results

    def _shadows(self, places: Any, beacons: int, rng: np.random.Generator) -> Any:
        """Noise on a 1 m lattice, smoothed so that its correlation is 1/e at 3 m."""
        white = rng.standard_normal(
            (len(self.levels), *(self._size.astype(int) + 2), beacons), np.float32
        )
        smooth = ndimage.gaussian_filter(white, (0, 1.5, 1.5, 0), mode="wrap")
        x, y = (places[:, :2] - self._corner).T
        i, j, level = x.astype(int), y.astype(int), places[:, 3].astype(int)
        found: Any = sum(
            ((1 - abs(x - i - a)) * (1 - abs(y - j - b)))[:, None] * smooth[level, i + a, j + b]
            for a in (0, 1)
            for b in (0, 1)
        )
        return found / np.std(found)

    def square_grid(self, count: int, turn: int = 0) -> list[tuple[float, float, float, int]]:
        """So many beacons under the ceilings, on a square grid that follows the building.

        Each ``turn`` gives another offset.
        """
        corners = shapely.get_coordinates(
            shapely.minimum_rotated_rectangle(max(self.floors, key=shapely.area))
        )
        along = (corners[1] - corners[0]) / math.dist(corners[1], corners[0])
        axes, rng = np.array([along, (-along[1], along[0])]), np.random.default_rng(turn)
        usual_m = math.sqrt(sum(floor.area for floor in self.floors) / count)
        # A grid point on a wall moves into the nearest room.
        near, best = [floor.buffer(0.3) for floor in self.floors], []  # type: ignore[var-annotated]
        shapely.prepare(near)
        for attempt in range(3000):
            pitch_m = usual_m * rng.uniform(0.85, 1.2)
            steps = np.mgrid[-40:40, -40:40].reshape(2, -1).T + rng.random(2)
            xy = steps * pitch_m @ axes + corners[:4].mean(axis=0)
            found = [
                (p, i) for i, area in enumerate(near) for p in xy[shapely.contains_xy(area, *xy.T)]
            ]
            best = min(best, found, key=lambda each: abs(len(each) - count))
            if len(best) == count or (attempt > 1000 and abs(len(best) - count) <= 1):
                break
        beacons, inner = [], [floor.buffer(-0.15) for floor in self.floors]
        for point, index in best:
            x, y = shapely.shortest_line(shapely.Point(point), inner[index]).coords[1]
            room = min(
                self.levels[index].rooms, key=lambda r: r.shape.distance(shapely.Point(x, y))
            )
            beacons.append((x, y, min(room.ceiling_at(x, y) - 0.05, room.floor_m + 4), index))
        return beacons
