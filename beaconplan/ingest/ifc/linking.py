"""Combine the files of a project, such as the architect's, the engineer's and the services'."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from beaconplan.ifc.file import Entity
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.ifc.bodies import GROUPS, Bodies, Body
from beaconplan.ingest.ifc.location import locate
from beaconplan.ingest.ifc.map_conversion import map_height_m
from beaconplan.ingest.ifc.one_file import ModelFile
from beaconplan.ingest.ifc.storeys import AT_STOREY_M, Storey
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError

_ON_THE_MAP = ("IfcMapConversion", "ePSet_MapConversion", "IfcRigidOperation")
_SAME_PLACE_M = 0.01
_FARTHEST_FILE_M = 2000.0


@dataclass(frozen=True, eq=False)
class Project:
    """The bodies and storeys of all files, in the frame of the first."""

    files: Sequence[ModelFile]
    matrices: Sequence[Floats]
    """For each file, the matrix that takes its points, as rows, into the frame of the first."""
    bodies: Bodies
    storeys: list[Storey]
    warnings: list[Notice]

    def locate(self, centre: Point, settings: Settings) -> tuple[Georeference, list[Notice]]:
        """Return the first file's location; or another's, if only that has a map conversion."""
        first = self.files[0]
        found = locate(first.model, first.unit_m, centre, settings, first.sites)
        if found[0].source in ("none", "IfcSite"):
            for file, matrix in zip(self.files[1:], self.matrices[1:], strict=True):
                if np.allclose(matrix[:, :2], np.eye(4)[:, :2]):
                    other = locate(file.model, file.unit_m, centre, settings, file.sites)
                    is_first = found[0].source == "none" != other[0].source
                    if other[0].source in _ON_THE_MAP:
                        return other
                    found = other if is_first else found
        return found


def combine(files: Sequence[ModelFile]) -> Project:
    """Join the files of a project. An element that several of them have counts once."""
    first = files[0]
    if not any(f.bodies.walls or f.bodies.spaces or f.bodies.slabs for f in files):
        names = " and ".join(str(file.path) for file in files)
        raise InputError(
            f"{names} {'has' if len(files) == 1 else 'have'} no walls, slabs or spaces with "
            "geometry: export the architectural model"
        )
    if len(files) == 1:
        return Project(files, [np.eye(4)], first.bodies, first.storeys, first.warnings)
    groups = {name: list(getattr(first.bodies, name)) for name in GROUPS}
    storeys, matrices, warnings = list(first.storeys), [np.eye(4)], list(_named_warnings(first))
    for file in files[1:]:
        known = [body for group in groups.values() for body in group]
        matrix, misfits = _into_frame(file, first, known)
        matrices.append(matrix)
        twins = _Twins(known)
        shared: list[Body] = []
        for name in GROUPS:
            for body in (each.linked_by(matrix) for each in getattr(file.bodies, name)):
                (shared if twins.has(body) else groups[name]).append(body)
        warnings += [*_named_warnings(file), *misfits]
        if shared:
            text = (
                f"{len(shared)} elements of {file.path.name} repeat earlier ones, and count once."
            )
            ids = tuple(body.element.GlobalId for body in shared)
            warnings.append(Notice("elements_shared", text, ids))
        added = [
            replace(s, z=round(s.z + matrix[3, 2], 6), building=_building(first), linked=True)
            for s in file.storeys
        ]
        storeys += [s for s in added if all(abs(s.z - o.z) > AT_STOREY_M for o in storeys)]
        warnings += _height_warning(file, added, first)
    lists = {
        name: [element for file in files for element in getattr(file.bodies, name)]
        for name in ("demolished", "undrawn", "proxies")
    }
    bodies = Bodies(**groups, **lists)
    return Project(files, matrices, bodies, sorted(storeys, key=lambda s: s.z), warnings)


class _Twins:
    """Tells whether a body of a further file is one that earlier files have."""

    def __init__(self, known: list[Body]) -> None:
        self._by_id: dict[str, list[Body]] = defaultdict(list)
        for body in known:
            self._by_id[body.element.GlobalId].append(body)
        self._known = known
        self._tree = shapely.STRtree([shapely.Point(body.mesh.box[0, :2]) for body in known])

    def has(self, body: Body) -> bool:
        """Whether it has an earlier body's GlobalId and meets it, or has its kind and outline.

        A GlobalId alone is not enough: files that began as copies of one another repeat them.
        """
        box = body.mesh.box
        for other in self._by_id.get(body.element.GlobalId, ()):
            if other.kind == body.kind and _overlap(box, other.mesh.box) > 0.5:
                return True
        near = self._tree.query(shapely.Point(box[0, :2]), "dwithin", 2 * _SAME_PLACE_M)
        return any(
            other.kind == body.kind
            and np.abs(other.mesh.box - box).max() <= _SAME_PLACE_M
            and other.mesh.footprint.hausdorff_distance(body.mesh.footprint) <= _SAME_PLACE_M
            for other in (self._known[i] for i in near)
        )


def _overlap(a: Floats, b: Floats) -> float:
    """Return the volume that two boxes share, as a share of the larger."""
    shared = np.clip(np.minimum(a[1], b[1]) - np.maximum(a[0], b[0]) + 0.02, 0, None).prod()
    return float(shared / max((box[1] - box[0] + 0.02).prod() for box in (a, b)))


def _into_frame(
    file: ModelFile, first: ModelFile, known: list[Body]
) -> tuple[Floats, list[Notice]]:
    """Return the matrix that takes a further file into the first's frame, and any warning.

    Map conversions are believed first, then equal coordinates, then the sites' places: whichever
    first makes the file overlap the others.
    """
    own = [body for name in GROUPS for body in getattr(file.bodies, name)]
    if not own or not known:
        text = f"{file.path.name} has no walls, slabs, spaces or services with geometry."
        return np.eye(4), [] if own else [Notice("file_unused", text)]
    boxes = [np.array([body.mesh.box for body in bodies]) for bodies in (own, known)]
    centres = [tuple(np.median(each.mean(axis=1), axis=0)[:2].tolist()) for each in boxes]
    here, there = (
        locate(each.model, each.unit_m, (x, y), Settings(), each.sites)[0]
        for each, (x, y) in zip((file, first), centres, strict=True)
    )
    on_map = [place.source in _ON_THE_MAP for place in (here, there)]
    rise_m = map_height_m(file.model, file.unit_m) - map_height_m(first.model, first.unit_m)
    tries = [np.eye(4)]
    if all(on_map):
        # Heights above the sea are often stated in one file only.
        tries = [_between(here, there, rise_m), _between(here, there, 0.0), *tries]
    elif on_map[0]:  # The other may be drawn in map coordinates.
        tries.append(_between(here, Georeference("crs", here.crs, there.centre), rise_m))
    elif on_map[1]:
        tries.append(_between(Georeference("crs", there.crs, here.centre), there, rise_m))
    if here.source == there.source == "IfcSite":
        tries.append(_between(here, there, 0.0))
    tries = [matrix for matrix in tries if np.isfinite(matrix).all()]
    for matrix in tries:
        if _share_met(boxes[0], matrix, boxes[1]) >= 0.3:
            return matrix, []
    away_m = [math.dist((np.array([*centres[0], 0, 1]) @ m)[:2], centres[1]) for m in tries]
    best = next((i for i, metres in enumerate(away_m) if metres <= _FARTHEST_FILE_M), None)
    remedy = "export them on shared coordinates, or with map conversions"
    if best is None:
        raise InputError(
            f"{file.path} does not overlap {first.path}, but lies {min(away_m) / 1000:,.0f} km "
            f"from it: {remedy}, or plan them apart"
        )
    text = (
        f"{file.path.name} does not overlap {first.path.name}: their middles are "
        f"{away_m[best]:,.0f} m apart in plan. Unless it is another wing or storey, {remedy}."
    )
    return tries[best], [Notice("files_apart", text)]


def _between(here: Georeference, there: Georeference, rise_m: float) -> Floats:
    """Return the turn and shift that take one frame into another, by way of the Earth."""
    steps = np.add(here.centre, [(0, 0), (100, 0)])
    origin, ahead = there.from_crs(here.to_map(steps), here.crs)
    with np.errstate(invalid="ignore"):
        cos, sin = (ahead - origin) / np.linalg.norm(ahead - origin)
    matrix = np.eye(4)
    matrix[:2, :2] = [[cos, sin], [-sin, cos]]
    matrix[3, :3] = *(origin - steps[0] @ matrix[:2, :2]), rise_m
    return np.eye(4) if np.allclose(matrix, np.eye(4), rtol=0, atol=1e-4) else matrix


def _share_met(boxes: Floats, matrix: Floats, others: Floats) -> float:
    """Return how much of the smaller of two sets of bodies lies within the other's extent."""
    moved, fixed = _corners(boxes) @ matrix[:3, :3] + matrix[3, :3], _corners(others)
    if moved[:, 2].min() > fixed[:, 2].max() + 1 or moved[:, 2].max() < fixed[:, 2].min() - 1:
        return 0.0
    a, b = (shapely.linestrings(each[:, :2]).convex_hull.buffer(0.5, 1) for each in (moved, fixed))
    return float(a.intersection(b).area / min(a.area, b.area))


def _corners(boxes: Floats) -> Floats:
    """Return the eight corners of each box, shape (8 n, 3)."""
    return np.concatenate([boxes[:, list(ends), [0, 1, 2]] for ends in np.ndindex(2, 2, 2)])


def _building(file: ModelFile) -> Entity | None:
    """Return the file's IfcBuilding if it has just one, else None."""
    buildings = file.model.by_type("IfcBuilding")
    return buildings[0] if len(buildings) == 1 else None


def _named_warnings(file: ModelFile) -> Iterator[Notice]:
    """Yield a file's own warnings, each with the file's name."""
    for notice in file.warnings:
        yield replace(notice, finding=f"{file.path.name}: {notice.finding}")


def _height_warning(file: ModelFile, storeys: list[Storey], first: ModelFile) -> list[Notice]:
    """Warn if all the storeys that two files name alike lie at different heights."""
    heights = {same_name(storey.name): storey.z for storey in first.storeys}
    apart_m = [
        abs(s.z - heights[same_name(s.name)]) for s in storeys if same_name(s.name) in heights
    ]
    if not apart_m or min(apart_m) <= AT_STOREY_M:
        return []
    text = (
        f"The storeys of {file.path.name} lie {min(apart_m):.2f} m or more from those of the same "
        f"name in {first.path.name}. Check that the files have the same zero of height."
    )
    return [Notice("files_apart", text)]
