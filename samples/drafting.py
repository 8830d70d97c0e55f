"""Draw small IFC models from coordinates. The sample and the tests are made with it."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ifcopenshell.api.aggregate
import ifcopenshell.api.context
import ifcopenshell.api.feature
import ifcopenshell.api.geometry
import ifcopenshell.api.material
import ifcopenshell.api.owner
import ifcopenshell.api.project
import ifcopenshell.api.pset
import ifcopenshell.api.root
import ifcopenshell.api.spatial
import ifcopenshell.api.type
import ifcopenshell.api.unit
import ifcopenshell.guid
import numpy as np
import shapely
from ifcopenshell import api
from ifcopenshell.util.shape_builder import ShapeBuilder

Entity = Any
Shape = Any
Point = tuple[float, float]
Layers = Sequence[tuple[str, float]]
"""Material names with their thickness in metres."""

UNITS = {"m": 1.0, "mm": 0.001, "ft": 0.3048}


@dataclass(frozen=True)
class Wall:
    """A drawn wall, with what it takes to put an opening in it."""

    element: Entity
    storey: Entity
    axis: Shape
    thickness: float


class Drawing:
    """A model under construction. Lengths are metres; heights count from the storey."""

    def __init__(
        self,
        name: str = "Model",
        *,
        schema: str = "IFC4",
        unit: str = "m",
        origin: tuple[float, float, float] = (0, 0, 0),
        rotation_deg: float = 0.0,
    ) -> None:
        self.file = file = api.project.create_file(schema)
        self._unit_m = UNITS[unit]
        self._builder = ShapeBuilder(file)
        self._heights: dict[Entity, float] = {}
        self._named: dict[tuple[str, str], Entity] = {}
        cos, sin = math.cos(math.radians(rotation_deg)), math.sin(math.radians(rotation_deg))
        self._frame = np.eye(4)
        self._frame[:2, :2], self._frame[:3, 3] = [[cos, -sin], [sin, cos]], origin
        if schema == "IFC2X3":
            person = api.owner.add_person(file, "samples", "samples", "")
            organisation = api.owner.add_organisation(file, "samples", "Sample models")
            api.owner.add_person_and_organisation(file, person, organisation)
            api.owner.add_application(file)
        self.project = api.root.create_entity(file, "IfcProject", name=name)
        if unit == "ft":
            length = api.unit.add_conversion_based_unit(file, "foot")
        else:
            length = api.unit.add_si_unit(file, "LENGTHUNIT", "MILLI" if unit == "mm" else None)
        api.unit.assign_unit(file, [length, api.unit.add_si_unit(file, "PLANEANGLEUNIT")])
        self.context = api.context.add_context(file, "Model")
        self.body = api.context.add_context(
            file, "Model", "Body", "MODEL_VIEW", parent=self.context
        )
        self.site = self.add("IfcSite", "Site", self.project)
        self.building = self.add("IfcBuilding", name, self.site)

    def add(self, ifc_class: str, name: str, whole: Entity, kind: str | None = None) -> Entity:
        """An element with no shape yet, placed where its whole is."""
        element = api.root.create_entity(self.file, ifc_class, kind, name)
        if element.is_a("IfcElement") and whole.is_a("IfcSpatialStructureElement"):
            api.spatial.assign_container(self.file, [element], whole)
        else:
            api.aggregate.assign_object(self.file, [element], whole)
        self._place(element, self._heights.get(whole, 0.0))
        return element

    def storey(self, name: str, z: float, building: Entity = None) -> Entity:
        """A storey."""
        storey = self.add("IfcBuildingStorey", name, building or self.building)
        storey.Elevation = z / self._unit_m
        self._place(storey, z)
        return storey

    def prism(self, element: Entity, outline: Shape, low: float, high: float) -> Entity:
        """Give an element the shape of an outline, extruded upward."""
        builder, unit_m = self._builder, self._unit_m
        outer, *inner = (
            builder.polyline(np.array(ring.coords)[:-1] / unit_m, closed=True)
            for ring in (outline.exterior, *outline.interiors)
        )
        solid = builder.extrude(
            builder.profile(outer, inner_curves=inner),
            (high - low) / unit_m,
            position=(0.0, 0.0, low / unit_m),
        )
        return self.shape(element, "SweptSolid", [solid])

    def faces(self, element: Entity, faces: Sequence[Sequence[Sequence[float]]]) -> Entity:
        """Give an element a shape from plane faces, which need not close."""
        create = self.file.create_entity
        made = []
        for corners in faces:
            points = [
                self.file.createIfcCartesianPoint(p)
                for p in (np.array(corners) / self._unit_m).tolist()
            ]
            bound = create("IfcFaceOuterBound", create("IfcPolyLoop", points), True)
            made.append(create("IfcFace", [bound]))
        surface = create("IfcShellBasedSurfaceModel", [create("IfcOpenShell", made)])
        return self.shape(element, "SurfaceModel", [surface])

    def profile_along_y(self, element: Entity, xz: Sequence[Point], y0: float, y1: float) -> Entity:
        """Give an element the shape of an upright profile, as for a stair or a pitched roof."""
        near, far = ([(x, y, z) for x, z in xz] for y in (y0, y1))
        sides = [[near[i], near[i - 1], far[i - 1], far[i]] for i in range(len(xz))]
        return self.faces(element, [near, far[::-1], *sides])

    def shape(self, element: Entity, kind: str, items: list[Entity]) -> Entity:
        """Give an element a body."""
        body = self.file.createIfcShapeRepresentation(self.body, "Body", kind, items)
        api.geometry.assign_representation(self.file, element, body)
        return element

    def space(self, storey: Entity, outline: Shape, name: str, height: float = 2.7) -> Entity:
        """A room."""
        space = self.add("IfcSpace", name, storey)
        if self.file.schema == "IFC2X3":
            space.InteriorOrExteriorSpace = "INTERNAL"
        return self.prism(space, outline, 0, height)

    def slab(
        self,
        storey: Entity,
        outline: Shape,
        thickness: float = 0.3,
        top: float = 0,
        kind: str = "FLOOR",
    ) -> Entity:
        """A flat slab."""
        return self.prism(self.add("IfcSlab", "Slab", storey, kind), outline, top - thickness, top)

    def wall(
        self,
        storey: Entity,
        start: Point,
        end: Point,
        type_name: str = "Concrete 200",
        layers: Layers = (("Concrete", 0.2),),
        heights: Point = (0, 2.7),
    ) -> Wall:
        """A wall along an axis. It runs on by half its thickness at each end, to close corners."""
        axis, thickness = shapely.LineString([start, end]), sum(t for _, t in layers)
        element = self.add("IfcWall", type_name, storey)
        self.prism(element, axis.buffer(thickness / 2, cap_style="square"), *heights)
        if ("IfcWallType", type_name) not in self._named:
            layer_set = api.material.add_material_set(self.file, type_name, "IfcMaterialLayerSet")
            for name, size in layers:
                layer = api.material.add_layer(self.file, layer_set, self.material(name))
                layer.LayerThickness = size / self._unit_m
            wall_type = self._once("IfcWallType", type_name)
            api.material.assign_material(self.file, [wall_type], "IfcMaterialLayerSet", layer_set)
        wall_type = self._once("IfcWallType", type_name)
        api.type.assign_type(self.file, [element], wall_type, should_map_representations=False)
        return Wall(element, storey, axis, thickness)

    def opening(self, host: Entity, outline: Shape, low: float, high: float) -> Entity:
        """An opening in an element."""
        opening = api.root.create_entity(self.file, "IfcOpeningElement", name="Opening")
        api.feature.add_feature(self.file, opening, host)
        self._place(opening, self._heights[host])
        return self.prism(opening, outline, low, high)

    def door(self, wall: Wall, at: float, width: float = 0.9, material: str = "Oak") -> Entity:
        """A door whose middle is ``at`` metres along a wall."""
        return self._filling("IfcDoor", wall, at, width, (0, 2.1), material)

    def window(
        self, wall: Wall, at: float, width: float = 1.5, heights: Point = (0.9, 2.4)
    ) -> Entity:
        """A window whose middle is ``at`` metres along a wall."""
        return self._filling("IfcWindow", wall, at, width, heights, "Glass")

    def material(self, name: str) -> Entity:
        """The material of this name."""
        if ("IfcMaterial", name) not in self._named:
            self._named["IfcMaterial", name] = api.material.add_material(self.file, name)
        return self._named["IfcMaterial", name]

    def made_of(self, element: Entity, material: str) -> Entity:
        """Give an element one material."""
        api.material.assign_material(self.file, [element], material=self.material(material))
        return element

    def properties(self, element: Entity, name: str, **values: Any) -> None:
        """Give an element a property set."""
        api.pset.edit_pset(
            self.file, api.pset.add_pset(self.file, element, name), properties=values
        )

    def georeference(self, crs: str, east: float, north: float, turn_deg: float = 0) -> Entity:
        """Add a map conversion in metres, and return it."""
        create, turn = self.file.create_entity, math.radians(turn_deg)
        metre = create("IfcSIUnit", UnitType="LENGTHUNIT", Name="METRE")
        target = create("IfcProjectedCRS", Name=crs, MapUnit=metre)
        place = east, north, 0.0, math.cos(turn), math.sin(turn), self._unit_m
        return create("IfcMapConversion", self.context, target, *map(float, place))

    def save(self, path: Path) -> Path:
        """Write the model. Its GlobalIds follow from the order of drawing, so they are stable."""
        for entity in self.file.by_type("IfcRoot"):
            entity.GlobalId = ifcopenshell.guid.compress(
                uuid.uuid5(uuid.NAMESPACE_OID, f"{self.project.Name} {entity.id()}").hex
            )
        header = self.file.header.file_name
        header.name, header.originating_system = path.name, "beaconplan samples"
        header.authorization = ""
        self.file.write(str(path))
        return path

    def _place(self, element: Entity, z: float) -> None:
        matrix = self._frame.copy()
        matrix[2, 3] += z
        api.geometry.edit_object_placement(self.file, element, matrix)
        self._heights[element] = z

    def _once(self, ifc_class: str, name: str) -> Entity:
        if (ifc_class, name) not in self._named:
            self._named[ifc_class, name] = api.root.create_entity(self.file, ifc_class, name=name)
        return self._named[ifc_class, name]

    def _filling(
        self, ifc_class: str, wall: Wall, at: float, width: float, heights: Point, material: str
    ) -> Entity:
        span = shapely.LineString(
            [wall.axis.interpolate(at + side * width / 2) for side in (-1, 1)]
        )
        hole = span.buffer(wall.thickness / 2 + 0.05, cap_style="flat")
        opening = self.opening(wall.element, hole, *heights)
        element = self.add(ifc_class, f"{material} {ifc_class[3:].lower()}", wall.storey)
        self.prism(element, span.buffer(min(0.02, wall.thickness / 2), cap_style="flat"), *heights)
        api.feature.add_filling(self.file, opening, element)
        return self.made_of(element, material)
