"""The fast geometry kernel is given only what it draws as Open CASCADE does."""

import math
import time
from functools import cache

import ifcopenshell.geom
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import beaconplan
from beaconplan.ingest.ifc import fast_path, other_cores
from beaconplan.ingest.ifc.mesh import Mesh
from beaconplan.ingest.ifc.tessellate import Tessellator
from samples.drafting import Drawing
from tests.support.models import areas, house

STRAIGHT = ["polyline", "indexed", "line_indices", "composite"]
CURVED = ["arc_index", "trimmed_circle", "circle_curve", "ellipse_curve", "spline"]
PROFILES = ["outline", "with_hole", "rectangle", "i_shape"]
OTHER_PROFILES = ["circle", "rounded", "filleted_i", "derived", "hollow"]
SOLIDS = sorted(fast_path.FACETED)


class Shapes:
    """Draws a random representation item of a given kind."""

    def __init__(self, file, seed):
        self.new, self.rng = file.create_entity, np.random.default_rng(seed)

    def point(self, xy):
        return self.new("IfcCartesianPoint", [float(value) for value in xy])

    def polyline(self, corners, closed=True):
        points = [self.point(corner) for corner in corners]
        return self.new("IfcPolyline", points + points[:1] * closed)

    def star(self, size):
        """A polygon around the origin, often concave, wound either way."""
        count = self.rng.integers(5, 10)
        turns = (np.arange(count) + self.rng.uniform(0, 0.5, count)) * 2 * math.pi / count
        radii = self.rng.uniform(0.5, 1, (count, 1)) * size
        return (np.column_stack([np.cos(turns), np.sin(turns)]) * radii)[
            :: self.rng.choice([1, -1])
        ]

    def curve(self, kind, size):
        new, xy = self.new, self.star(size)
        ring, middle = [*range(1, len(xy) + 1), 1], new("IfcAxis2Placement2D", self.point((0, 0)))
        half_disc = [(size, 0.0), (0.0, size), (-size, 0.0), (-size, -size), (size, -size)]

        def indexed(corners, *segments):
            points = new("IfcCartesianPointList2D", np.array(corners).tolist())
            return new("IfcIndexedPolyCurve", points, [new(*s) for s in segments] or None)

        def composite(*parents):
            parts = [new("IfcCompositeCurveSegment", "CONTINUOUS", True, p) for p in parents]
            return new("IfcCompositeCurve", parts, False)

        base = self.polyline(half_disc[2:] + half_disc[:1], closed=False)
        ends = [self.point(half_disc[0])], [self.point(half_disc[2])]
        controls = [self.point(corner) for corner in half_disc + half_disc[:1]]
        return {
            "polyline": lambda: self.polyline(xy),
            "indexed": lambda: indexed([*xy, xy[0]]),
            "line_indices": lambda: indexed(
                xy, ("IfcLineIndex", ring[:3]), ("IfcLineIndex", ring[2:])
            ),
            "composite": lambda: composite(
                self.polyline(xy[:3], False), self.polyline([*xy[2:], xy[0]], False)
            ),
            "arc_index": lambda: indexed(
                half_disc, ("IfcArcIndex", [1, 2, 3]), ("IfcLineIndex", [3, 4, 5, 1])
            ),
            "trimmed_circle": lambda: composite(
                new("IfcTrimmedCurve", new("IfcCircle", middle, size), *ends, True, "CARTESIAN"),
                base,
            ),
            "circle_curve": lambda: new("IfcCircle", middle, size),
            "ellipse_curve": lambda: new("IfcEllipse", middle, size, size / 2),
            "spline": lambda: new(
                "IfcBSplineCurveWithKnots",
                3,
                controls,
                "UNSPECIFIED",
                True,
                False,
                [4, 1, 1, 4],
                [0.0, 1.0, 2.0, 3.0],
                "UNSPECIFIED",
            ),
        }[kind]()

    def profile(self, kind, outer, inner):
        new, size = self.new, self.rng.uniform(1, 12)
        turned = new("IfcDirection", self.rng.normal(size=2).tolist())
        head = (
            "AREA",
            None,
            new("IfcAxis2Placement2D", self.point(self.rng.uniform(-3, 3, 2)), turned),
        )
        if kind == "with_hole":
            curves = self.curve(outer, size), [self.curve(inner, size / 8)]
            return new("IfcArbitraryProfileDefWithVoids", "AREA", None, *curves)
        if kind in ("outline", "derived"):
            own = new("IfcArbitraryClosedProfileDef", "AREA", None, self.curve(outer, size))
            move = new("IfcCartesianTransformationOperator2D", turned, None, self.point((1, 2)))
            return (
                own if kind == "outline" else new("IfcDerivedProfileDef", "AREA", None, own, move)
            )
        ifc_class, *shares = {
            "rectangle": ("IfcRectangleProfileDef", 1, 0.4),
            "i_shape": ("IfcIShapeProfileDef", 1, 2, 0.1, 0.2),
            "filleted_i": ("IfcIShapeProfileDef", 1, 2, 0.1, 0.2, 0.3),
            "circle": ("IfcCircleProfileDef", 1),
            "rounded": ("IfcRoundedRectangleProfileDef", 1, 0.8, 0.3),
            "hollow": ("IfcRectangleHollowProfileDef", 1, 0.8, 0.1, 0.1, 0.2),
        }[kind]
        return new(ifc_class, *head, *(share * size for share in shares))

    def extrusion(self, profile):
        lean = self.rng.uniform(-0.3, 0.3, 2) * self.rng.integers(2)
        up = self.new("IfcDirection", [*lean.tolist(), float(self.rng.choice([1, -1]))])
        axis = self.new("IfcDirection", [(0.0, 0.0, 1.0), (0.0, 0.6, 0.8)][self.rng.integers(2)])
        place = self.new("IfcAxis2Placement3D", self.point(self.rng.uniform(-5, 5, 3)), axis)
        return self.new("IfcExtrudedAreaSolid", profile, place, up, self.rng.uniform(0.2, 4))

    def faceted(self, kind):
        """A prism, perhaps with a hole through it; as a surface, perhaps with a side missing."""
        new, rings = self.new, [self.star(6), self.star(1)][: self.rng.integers(1, 3)]
        rings = [r[:: 1 if shapely.LinearRing(r).is_ccw != i else -1] for i, r in enumerate(rings)]
        flat = np.concatenate(rings)
        points, count = [(*xy, z) for z in (0.0, 2.5) for xy in flat.tolist()], len(flat)
        loops = [list(range(len(rings[0]))), list(range(len(rings[0]), count))][: len(rings)]
        faces = [[loop[::-1] for loop in loops], [[i + count for i in loop] for loop in loops]]
        pairs = [(loop[i - 1], loop[i]) for loop in loops for i in range(len(loop))]
        faces += [[[a, b, b + count, a + count]] for a, b in pairs]
        if kind.endswith("SurfaceModel") and self.rng.integers(2):
            faces.pop()
        if kind == "IfcTriangulatedFaceSet":
            corners = Mesh.prism(shapely.Polygon(rings[0], rings[1:]), 0, 2.5).triangles
            index = np.arange(1, corners.size // 3 + 1).reshape(-1, 3).tolist()
            listed = new("IfcCartesianPointList3D", corners.reshape(-1, 3).tolist())
            return new(kind, listed, CoordIndex=index)
        if kind == "IfcPolygonalFaceSet":
            faces = [[[i + 1 for i in loop] for loop in face] for face in faces]
            made = [
                new("IfcIndexedPolygonalFaceWithVoids", outer, holes)
                if holes
                else new("IfcIndexedPolygonalFace", outer)
                for outer, *holes in faces
            ]
            return new(kind, new("IfcCartesianPointList3D", points), Faces=made)
        points = [self.point(point) for point in points]

        def bound(number, loop):
            loop = new("IfcPolyLoop", [points[i] for i in loop])
            return new("IfcFaceBound" if number else "IfcFaceOuterBound", loop, True)

        made = [new("IfcFace", [bound(*each) for each in enumerate(face)]) for face in faces]
        if kind == "IfcFacetedBrep":
            return new(kind, new("IfcClosedShell", made))
        shell = "IfcOpenShell" if kind.startswith("IfcShell") else "IfcConnectedFaceSet"
        return new(kind, [new(shell, made)])

    def mapped(self, representation):
        """Turned, scaled, and perhaps mirrored."""
        new = self.new
        source = new(
            "IfcRepresentationMap",
            new("IfcAxis2Placement3D", self.point((0, 0, 0))),
            representation,
        )
        cos, sin, hand = *self.rng.normal(size=2).tolist(), float(self.rng.choice([1, -1]))
        x, y = (
            new("IfcDirection", (cos, sin, 0.0)),
            new("IfcDirection", (-sin * hand, cos * hand, 0.0)),
        )
        move = new(
            "IfcCartesianTransformationOperator3D",
            x,
            y,
            self.point((1, 2, 3)),
            self.rng.uniform(0.5, 2),
        )
        return new("IfcMappedItem", source, move)


@cache
def blank():
    drawing = Drawing(origin=(100, 200, 3), rotation_deg=20)
    return drawing, drawing.add("IfcWall", "Shape", drawing.storey("Ground", 0))


def compare(seed, draw, mapped):
    """Check our mesh against the default kernel's, and return whether the fast path took it."""
    drawing, element = blank()
    file, shapes = drawing.file, Shapes(drawing.file, seed)
    body = file.createIfcShapeRepresentation(drawing.body, "Body", "Solid", [draw(shapes)])
    if mapped:
        body = file.createIfcShapeRepresentation(
            drawing.body, "Body", "Mapped", [shapes.mapped(body)]
        )
    element.Representation = file.createIfcProductDefinitionShape(None, None, [body])
    ours = Tessellator(file, exact=False).mesh(element)
    world = ifcopenshell.geom.settings()
    world.set("use-world-coords", True)
    shape = ifcopenshell.geom.create_shape(world, element)
    corners = np.reshape(shape.geometry.verts, (-1, 3))[np.reshape(shape.geometry.faces, (-1, 3))]
    exact = Mesh(corners, np.zeros(len(corners), np.int32))
    assert ours.box == pytest.approx(exact.box, abs=1e-4)
    assert surface_m2(ours) == pytest.approx(surface_m2(exact), rel=1e-5)
    z = exact.low + 0.43 * (exact.high - exact.low)
    assert ours.section(z).symmetric_difference(exact.section(z)).area < 0.01
    return fast_path.accepts(body)


def surface_m2(mesh):
    a, b, c = mesh.triangles.transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("kind", SOLIDS)
@settings(max_examples=10)
@given(seed=SEEDS, mapped=st.booleans())
def test_each_faceted_solid_is_drawn_as_the_exact_kernel_draws_it(kind, seed, mapped):
    assert compare(seed, lambda shapes: shapes.faceted(kind), mapped)


@pytest.mark.parametrize("curve", STRAIGHT + CURVED)
@settings(max_examples=6)
@given(seed=SEEDS, mapped=st.booleans(), other=st.sampled_from(STRAIGHT), is_hole=st.booleans())
@pytest.mark.slow
def test_an_outline_takes_the_fast_path_only_if_it_is_straight(curve, seed, mapped, other, is_hole):
    kind = ("with_hole", other, curve) if is_hole else ("outline", curve, None)
    assert compare(seed, lambda s: s.extrusion(s.profile(*kind)), mapped) == (curve in STRAIGHT)


@pytest.mark.parametrize("kind", PROFILES + OTHER_PROFILES)
@settings(max_examples=4)
@given(seed=SEEDS, mapped=st.booleans())
def test_a_profile_takes_the_fast_path_only_if_it_has_no_radius(kind, seed, mapped):
    curves = "arc_index" if kind == "derived" else "polyline", "indexed"
    assert compare(seed, lambda s: s.extrusion(s.profile(kind, *curves)), mapped) == (
        kind in PROFILES
    )


def test_every_profile_that_the_fast_path_accepts_is_generated_here():
    shapes = Shapes(blank()[0].file, 0)
    made = {shapes.profile(kind, "polyline", "polyline").is_a() for kind in PROFILES}
    assert made == fast_path.OUTLINED_PROFILES | fast_path.SIZED_PROFILES


def round_hall():
    """A square of 16 by 8 m with half a disc on it."""
    drawing = Drawing()
    shapes = Shapes(drawing.file, 0)
    profile = shapes.new(
        "IfcArbitraryClosedProfileDef", "AREA", None, shapes.curve("arc_index", 8.0)
    )
    solid = shapes.new(
        "IfcExtrudedAreaSolid", profile, None, shapes.new("IfcDirection", (0.0, 0.0, 1.0)), 3.0
    )
    drawing.shape(
        drawing.add("IfcSpace", "Hall", drawing.storey("Ground", 0)), "SweptSolid", [solid]
    )
    return drawing


def test_a_hall_with_a_round_end_has_all_its_floor(read):
    assert read(round_hall()).floor_area_m2 == pytest.approx(128 + 32 * math.pi, abs=0.1)


@pytest.mark.slow
def test_another_core_meshes_the_slow_elements_and_the_reader_takes_them(tmp_path, monkeypatch):
    monkeypatch.setattr(other_cores, "_processes", lambda _: 1)
    path, deadline = round_hall().save(tmp_path / "hall.ifc"), time.monotonic() + 60
    with other_cores.meshes_from_other_cores(path, beaconplan.Settings()) as ready:
        while not ready and time.monotonic() < deadline:
            time.sleep(0.05)
        ((key, begun),) = ready.items()
        mesh = begun.result(60)
    assert mesh.footprint.area == pytest.approx(128 + 32 * math.pi, abs=0.1)
    model = ifcopenshell.open(path)
    tessellator = Tessellator(model, exact=False)
    tessellator.ready = ready
    assert tessellator.mesh(model.by_id(key[0])) is mesh
    assert areas(beaconplan.read(house().save(path))) == {"Level 0": 60}
