"""Which bodies the fast geometry kernel, Manifold, may mesh.

It draws arcs as chords and gets clipped solids wrong, so it is given only shapes whose edges are
all straight. tests/ingest/ifc/test_fast_path.py holds it to Open CASCADE for every class here.
"""

from collections.abc import Iterator

from beaconplan.ifc.file import Entity, attribute

FACETED = frozenset({
    "IfcFacetedBrep", "IfcTriangulatedFaceSet", "IfcPolygonalFaceSet",
    "IfcFaceBasedSurfaceModel", "IfcShellBasedSurfaceModel",
})  # fmt: skip
OUTLINED_PROFILES = frozenset({"IfcArbitraryClosedProfileDef", "IfcArbitraryProfileDefWithVoids"})
SIZED_PROFILES = frozenset({"IfcRectangleProfileDef", "IfcIShapeProfileDef"})


def accepts(representation: Entity) -> bool:
    """Whether the fast kernel draws all of a representation as Open CASCADE does."""
    return all(_is_plain(item) for item in items(representation))


def items(representation: Entity, depth: int = 0) -> Iterator[Entity]:
    """Yield the solids and surfaces of a representation, looking through mapped items."""
    for item in representation.Items or ():
        if item.is_a("IfcMappedItem") and item.MappingSource and depth < 20:
            yield from items(item.MappingSource.MappedRepresentation, depth + 1)
        else:
            yield item


def _is_plain(item: Entity) -> bool:
    ifc_class = item.is_a()
    if ifc_class == "IfcExtrudedAreaSolid":
        return _has_straight_sides(item.SweptArea)
    if ifc_class not in FACETED or not ifc_class.endswith("SurfaceModel"):
        return ifc_class in FACETED
    # The schema lets a surface model hold curved faces too, which are subtypes of IfcFace.
    shells = item[0] or ()
    return all(face.is_a() == "IfcFace" for shell in shells if shell for face in shell[0] or ())


def _has_straight_sides(profile: Entity | None) -> bool:
    if profile is None:
        return False
    if profile.is_a() in SIZED_PROFILES:
        return not any(value for name, value in profile.get_info().items() if "Radius" in name)
    return profile.is_a() in OUTLINED_PROFILES and all(
        _is_straight(curve)
        for curve in (profile.OuterCurve, *(attribute(profile, "InnerCurves") or ()))
    )


def _is_straight(curve: Entity | None) -> bool:
    if curve is None:
        return False
    if curve.is_a() == "IfcCompositeCurve":
        parents = (attribute(segment, "ParentCurve") for segment in curve.Segments or ())
        return all(parent is not None and parent.is_a("IfcPolyline") for parent in parents)
    if curve.is_a() == "IfcIndexedPolyCurve":
        return all(segment.is_a("IfcLineIndex") for segment in curve.Segments or ())
    return curve.is_a() == "IfcPolyline"
