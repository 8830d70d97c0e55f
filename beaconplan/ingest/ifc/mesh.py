"""A triangle mesh in the world frame, and the plane figures that can be drawn from it.

Nothing here trusts the winding of faces or needs the mesh to be closed.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from beaconplan.model.building import Surface
from beaconplan.model.coverage import Ints
from beaconplan.model.shapes import EMPTY, Floats, Shape, areal, grown, sides, union

SHEET_M = 0.02
"""The thickness given to a face that has none."""
_SNAP_M = 1e-5
_WIDEST_OPEN_END_M = 0.6
_STEEPEST_SLOPE = 6.0


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles, shape (n, 3, 3), and the number of the solid that each belongs to."""

    triangles: Floats
    solids: Ints
    _sections: dict[float, Shape] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def prism(cls, outline: Shape, low: float, high: float) -> "Mesh":
        """Make the mesh of an outline that is extruded upward."""
        parts = shapely.get_parts(shapely.constrained_delaunay_triangles(outline))
        lids = shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3]
        walls = sides([outline])
        corners = (
            (lids, (low, low, low)),
            (lids, (high, high, high)),
            (walls[:, [0, 1, 1]], (low, low, high)),
            (walls[:, [0, 1, 0]], (low, high, high)),
        )
        triangles = np.concatenate([np.dstack([xy, np.tile(z, (len(xy), 1))]) for xy, z in corners])
        return cls(triangles, np.zeros(len(triangles), np.int32))

    def moved(self, matrix: Floats) -> "Mesh":
        """Return the mesh moved by a 4 by 4 matrix, whose last row is the translation."""
        return Mesh(self.triangles @ matrix[:3, :3] + matrix[3, :3], self.solids)

    @classmethod
    def joined(cls, meshes: list["Mesh"]) -> "Mesh":
        """Join several meshes into one, keeping their solids apart."""
        solids = [mesh.solids.astype(np.int64) * len(meshes) + i for i, mesh in enumerate(meshes)]
        return cls(np.concatenate([mesh.triangles for mesh in meshes]), np.concatenate(solids))

    @cached_property
    def box(self) -> Floats:
        """The lowest and the highest corner, shape (2, 3)."""
        return np.array([self.triangles.min(axis=(0, 1)), self.triangles.max(axis=(0, 1))])

    @cached_property
    def low(self) -> float:
        """The height of the mesh's lowest point."""
        return float(self.box[0, 2])

    @cached_property
    def high(self) -> float:
        """The height of the mesh's highest point."""
        return float(self.box[1, 2])

    @cached_property
    def _normals(self) -> Floats:
        edges = self.triangles[:, 1:] - self.triangles[:, :1]
        u, v = np.concatenate([edges, edges], axis=2).transpose(1, 0, 2)
        return u[:, 1:4] * v[:, 2:5] - u[:, 2:5] * v[:, 1:4]

    @cached_property
    def footprint(self) -> Shape:
        """The mesh's outline, seen from straight above."""
        if self._has_box_lids:
            return self.hull.simplify(1e-4)
        shadow = _covered_by(self.triangles[np.abs(self._normals[:, 2]) > 1e-8, :, :2])
        if shadow.is_empty:
            return self.section((self.low + self.high) / 2)
        # Faces that meet in a T leave hairline cracks.
        return grown(grown(shadow, 1e-4), -1e-4).simplify(1e-4)

    @cached_property
    def _has_box_lids(self) -> bool:
        """Whether four triangles are all that is not upright, and they fill the hull twice."""
        twice_m2 = [area for area in np.abs(self._normals[:, 2]).tolist() if area > 1e-8]
        return len(twice_m2) == 4 and abs(sum(twice_m2) / 2 - 2 * self.hull.area) < 1e-7

    @cached_property
    def outline_key(self) -> bytes:
        """A key that two meshes share if their outlines from above are the same."""
        return self.footprint.wkb

    @cached_property
    def hull(self) -> Shape:
        """The convex hull of the mesh from above: rougher than `footprint`, and far cheaper."""
        return areal(shapely.linestrings(self.triangles[:, :, :2].reshape(-1, 2)).convex_hull)

    @property
    def lying_area_m2(self) -> float:
        """The area of the mesh's faces seen from above, top and bottom counted as one."""
        return float(np.abs(self._normals[:, 2]).sum() / 4)

    def convex(self) -> "Mesh":
        """Return the mesh's convex hull in 3-D, or the mesh itself if it is simple already."""
        if len(self.triangles) <= 100:
            return self
        from scipy.spatial import ConvexHull

        points = self.triangles.reshape(-1, 3)
        faces = ConvexHull(points - points[0], qhull_options="QJ").simplices
        return Mesh(points[faces], np.zeros(len(faces), np.int32))

    def section(self, z: float) -> Shape:
        """Return the mesh's cross-section at height ``z``."""
        if not self.low <= z < self.high:
            return EMPTY
        key = self.low if self.is_prism else z
        if key not in self._sections:
            self._sections[key] = self._section(z)
        return self._sections[key]

    @cached_property
    def is_prism(self) -> bool:
        """Whether the cross-section is the same at all heights."""
        z = self.triangles[:, :, 2]
        is_top = z > self.high - 1e-9
        rising = is_top.any(axis=1) & ~is_top.all(axis=1)
        at_ends = (is_top | (z < self.low + 1e-9)).all()
        return bool(at_ends and (np.abs(self._normals[rising, 2]) < 1e-9).all())

    def _section(self, z: float) -> Shape:
        if len(self.triangles) == 12 and self.is_prism and self._has_box_lids:
            corners = np.round(shapely.get_coordinates(self.footprint) / _SNAP_M) * _SNAP_M
            if (outline := shapely.polygons(corners)).is_valid:
                return outline
        above = self.triangles[:, :, 2] > z
        crossing = above != above[:, [1, 2, 0]]
        start = self.triangles[crossing]
        end = self.triangles[:, [1, 2, 0]][crossing]
        # Each edge is cut from its lower end, so that two faces get the very same point.
        start, end = np.where(above[crossing][:, None], (end, start), (start, end))
        share = (z - start[:, 2:]) / (end[:, 2:] - start[:, 2:])
        points = np.round((start + share * (end - start))[:, :2] / _SNAP_M) * _SNAP_M
        segments = points.reshape(-1, 2, 2)
        solids = self.solids[crossing.any(axis=1)]
        real = (segments[:, 0] != segments[:, 1]).any(axis=1)
        parts = [_enclose(own) for own in _grouped(segments[real], solids[real])]
        return (parts[0] if len(parts) == 1 else union(parts)).simplify(1e-4)

    @cached_property
    def faces(self) -> list[Surface]:
        """The mesh's faces that are not upright, as one surface for each plane."""
        normals = self._normals
        lying = np.hypot(normals[:, 0], normals[:, 1]) < _STEEPEST_SLOPE * np.abs(normals[:, 2])
        lying &= np.abs(normals[:, 2]) > 1e-6
        slopes = -normals[lying, :2] / normals[lying, 2:]
        corners = self.triangles[lying]
        # Triangles in one plane become one surface.
        offsets = corners[:, 0, 2] - (slopes * (corners[:, 0, :2] - self.box[0, :2])).sum(axis=1)
        planes = np.column_stack([np.round(slopes, 4), np.round(offsets, 3)]) + 0.0
        groups: dict[tuple[float, ...], list[int]] = defaultdict(list)
        for number, plane in enumerate(planes.tolist()):
            groups[tuple(plane)].append(number)
        return [
            Surface(
                grown(_covered_by(corners[own, :, :2]), 1e-4),
                float(corners[own[0], 0, 2]),
                tuple(corners[own[0], 0, :2].tolist()),
                tuple(slopes[own[0]].tolist()),
            )
            for _, own in sorted(groups.items())
        ]


def _grouped(rows: Floats, keys: Ints) -> list[Floats]:
    """Split an array into the rows that share a key, in the order of the keys."""
    if not len(keys) or (keys == keys[0]).all():
        return [rows] if len(keys) else []
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)


def _covered_by(triangles: Floats) -> Shape:
    """Return the area that triangles in plan cover."""
    shapes = shapely.polygons(triangles)
    if len(shapes) < 2:
        return shapes[0] if len(shapes) else EMPTY
    return areal(shapely.union_all(shapes))


def _enclose(segments: Floats) -> Shape:
    """Return the area inside line segments. Segments that enclose nothing become thin sheets."""
    lines = shapely.multilinestrings(segments)
    loop = shapely.line_merge(lines)
    if isinstance(loop, shapely.LineString) and loop.is_ring:
        return shapely.Polygon(loop)
    try:
        lines = shapely.node(lines)
    except shapely.errors.GEOSException:
        lines = shapely.union_all(shapely.linestrings(segments), grid_size=_SNAP_M)
    area = areal(shapely.make_valid(shapely.build_area(lines)), 1e-8)
    if abs(area.length - lines.length) < 1e-4:
        return area
    parts = [area]
    for line in shapely.get_parts(shapely.line_merge(lines.difference(area.buffer(1e-4)))):
        if line.is_empty:
            continue
        parts.append(line.buffer(SHEET_M / 2, cap_style="square", join_style="bevel"))
        # An outline that lacks only the end of a wall.
        ends = np.array(line.coords)[[0, -1]]
        if len(line.coords) > 3 and np.hypot(*(ends[0] - ends[1])) < _WIDEST_OPEN_END_M:
            closed = areal(shapely.make_valid(shapely.Polygon(line.coords)))
            if closed.buffer(-_WIDEST_OPEN_END_M / 2).is_empty:
                parts.append(closed)
    return union(parts)


def heights(surface: Surface) -> Floats:
    """Return the height of a surface at each of its corners."""
    return surface.z_m + (shapely.get_coordinates(surface.shape) - surface.origin) @ surface.slope


def top_faces(faces: Sequence[Surface]) -> list[Surface]:
    """Return those of a body's faces that have no other of them above their middle."""
    if not faces:
        return []
    shapes = [face.shape for face in faces]
    middles = shapely.point_on_surface(shapes)
    xy = shapely.get_coordinates(middles)
    planes = np.array([(face.z_m, *face.origin, *face.slope) for face in faces])

    def height(face: Ints, point: Ints) -> Floats:
        return planes[face, 0] + ((xy[point] - planes[face, 1:3]) * planes[face, 3:]).sum(axis=1)

    over, point = shapely.STRtree(middles).query(shapes, "contains")
    hidden = set(point[height(over, point) > height(point, point) + 1e-6].tolist())
    return [face for index, face in enumerate(faces) if index not in hidden]


def lower_than(surface: Surface, z: float) -> Shape:
    """Return the outline of the part of a surface that is below height ``z``."""
    at_corners = heights(surface)
    if not len(at_corners) or at_corners.min() >= z:
        return EMPTY
    if at_corners.max() < z + 1e-6:
        return surface.shape
    corners, slope = shapely.get_coordinates(surface.shape), np.array(surface.slope)
    steepness = float(np.hypot(*slope))
    up = slope / steepness
    size = 2 * np.ptp(corners, axis=0).sum()
    on_line = corners[0] + up * (z - at_corners[0]) / steepness
    along = np.array([-up[1], up[0]]) * size
    edge = [on_line - along, on_line + along]
    below = shapely.Polygon([*edge, edge[1] - up * size, edge[0] - up * size])
    return areal(surface.shape.intersection(below))
