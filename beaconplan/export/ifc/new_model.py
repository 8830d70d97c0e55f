"""Make an IFC4 model of a building that came from images or layers."""

import hashlib
import math
import uuid
from collections import defaultdict
from pathlib import Path, PurePath

import ifcopenshell.api.aggregate
import ifcopenshell.api.context
import ifcopenshell.api.material
import ifcopenshell.api.project
import ifcopenshell.api.root
import ifcopenshell.api.unit
import ifcopenshell.guid
import numpy as np
from ifcopenshell import api

from beaconplan.export.names import ifc_name
from beaconplan.ifc.file import Entity, Model
from beaconplan.model.building import Building, Level, Obstacle
from beaconplan.model.plan import Plan
from beaconplan.model.shapes import Shape, grown, polygons
from beaconplan.runtime.version import __version__

_CLASSES = {"door": "IfcDoor", "window": "IfcWindow", "column": "IfcColumn"}


def new_model(plan: Plan) -> tuple[Model, dict[tuple[int, str], Entity]]:
    """The storeys, slabs, spaces, obstacles and georeference; and the spaces by level and id."""
    building = plan.building
    maker = _Maker(building)
    spaces = {
        (index, source_id): space
        for index, level in enumerate(building.levels)
        for source_id, space in maker.add_level(level).items()
    }
    maker.finish(plan.identity.removeprefix(building.identity))
    return maker.model, spaces


class _Maker:
    """Elements are made directly and related in bulk: the API takes milliseconds for each."""

    def __init__(self, building: Building) -> None:
        self._building = building
        self.model = model = api.project.create_file("IFC4")
        fill_header(model, ifc_name(Path(building.name)))
        name = PurePath(building.name).stem
        project = api.root.create_entity(model, "IfcProject", name=name)
        kinds = ("LENGTHUNIT", "AREAUNIT", "VOLUMEUNIT", "PLANEANGLEUNIT")
        units = [api.unit.add_si_unit(model, kind) for kind in kinds]
        api.unit.assign_unit(model, units)
        context = api.context.add_context(model, "Model")
        self._body = api.context.add_context(model, "Model", "Body", "MODEL_VIEW", parent=context)
        self._up = model.createIfcDirection((0.0, 0.0, 1.0))
        site = self._product("IfcSite", "Site", None)
        self._house = self._product("IfcBuilding", name, site)
        self._relate("IfcRelAggregates", project, [site])
        self._relate("IfcRelAggregates", site, [self._house])
        self._storeys: list[Entity] = []
        self._alike: dict[tuple[str, str, bool], list[Entity]] = defaultdict(list)
        if building.georeference.source != "none":
            self._georeference(context, site, units[0])

    def add_level(self, level: Level) -> dict[str, Entity]:
        """Add a storey, and return its spaces."""
        z = level.elevation_m
        storey = self._product("IfcBuildingStorey", level.name, self._house, z)
        storey.Elevation = float(z)
        self._storeys.append(storey)
        spaces = {}
        for room in level.rooms:
            spaces[room.source_id] = space = self._product("IfcSpace", room.name or "Room", storey)
            self._extrude(space, room.shape, room.floor_m - z, room.ceiling_m - z)
        self._relate("IfcRelAggregates", storey, list(spaces.values()))
        height_m = max(room.ceiling_m for room in level.rooms) - z
        elements = [self._obstacle(each, storey, height_m) for each in level.obstacles]
        if level.slab_thickness_m:
            plan = level.built
            elements.append(self._product("IfcSlab", "Slab", storey))
            elements[-1].PredefinedType = "FLOOR"
            outline = grown(grown(plan, 0.25), -0.25).simplify(0.02)
            self._extrude(elements[-1], outline, -level.slab_thickness_m, 0.0)
        if elements:
            self._relate("IfcRelContainedInSpatialStructure", elements, storey)
        return spaces

    def finish(self, salt: str) -> None:
        """Give the obstacles their types and materials, and all things their GlobalIds."""
        model, materials = self.model, {}
        self._relate("IfcRelAggregates", self._house, self._storeys)
        for (ifc_class, material, guessed), elements in self._alike.items():
            name = f"beaconplan {material}{' (guessed)' if guessed else ''}"
            kind = api.root.create_entity(model, f"{ifc_class}Type", name=name)
            self._relate("IfcRelDefinesByType", elements, kind)
            if material not in materials:
                materials[material] = api.material.add_material(model, material.replace("_", " "))
            self._relate("IfcRelAssociatesMaterial", [kind, *elements], materials[material])
        # The same inputs give the same GlobalIds, unless they are planned as another building.
        hashes = "".join(each.sha256 for each in self._building.inputs)
        seed = hashlib.sha256((hashes + salt).encode())
        space = uuid.UUID(bytes=seed.digest()[:16])
        for entity in model.by_type("IfcRoot"):
            entity.GlobalId = ifcopenshell.guid.compress(uuid.uuid5(space, str(entity.id())).hex)

    def _obstacle(self, obstacle: Obstacle, storey: Entity, height_m: float) -> Entity:
        ifc_class = _CLASSES.get(obstacle.kind, "IfcWall")
        element = self._product(ifc_class, obstacle.type_name or obstacle.kind, storey)
        element.Tag, element.Description = obstacle.source_id or None, obstacle.reason or None
        self._extrude(element, obstacle.shape, 0.0, height_m)
        self._alike[ifc_class, obstacle.material, obstacle.guessed].append(element)
        return element

    def _product(self, ifc_class: str, name: str, parent: Entity, z: float = 0.0) -> Entity:
        placement = self.model.createIfcLocalPlacement(
            parent and parent.ObjectPlacement, self._position(z)
        )
        return self.model.create_entity(
            ifc_class, ifcopenshell.guid.new(), Name=name[:255], ObjectPlacement=placement
        )

    def _position(self, z: float) -> Entity:
        origin = self.model.createIfcCartesianPoint((0.0, 0.0, float(z)))
        return self.model.createIfcAxis2Placement3D(origin)

    def _relate(self, ifc_class: str, first: Entity, second: Entity) -> None:
        identity = ifcopenshell.guid.new(), None, None, None
        self.model.create_entity(ifc_class, *identity, first, second)

    def _extrude(self, element: Entity, shape: Shape, low: float, high: float) -> None:
        create, solids = self.model.create_entity, []
        for part in polygons(shape):
            outer, *inner = map(self._curve, (part.exterior, *part.interiors))
            if inner:
                profile = create("IfcArbitraryProfileDefWithVoids", "AREA", None, outer, inner)
            else:
                profile = create("IfcArbitraryClosedProfileDef", "AREA", None, outer)
            depth = float(high - low)
            solids.append(
                create("IfcExtrudedAreaSolid", profile, self._position(low), self._up, depth)
            )
        body = create("IfcShapeRepresentation", self._body, "Body", "SweptSolid", solids)
        element.Representation = create("IfcProductDefinitionShape", None, None, [body])

    def _curve(self, ring: Shape) -> Entity:
        corners = np.round(ring.coords, 6)[:-1].tolist()
        around = self.model.createIfcLineIndex([*range(1, len(corners) + 1), 1])
        points = self.model.createIfcCartesianPointList2D(corners)
        return self.model.createIfcIndexedPolyCurve(points, [around], False)

    def _georeference(self, context: Entity, site: Entity, metre: Entity) -> None:
        place, origin = self._building.georeference.on_metric_map(), np.zeros((1, 2))
        crs = self.model.create_entity("IfcProjectedCRS", Name=place.crs, MapUnit=metre)
        turn = math.cos(place.rotation_rad), math.sin(place.rotation_rad)
        values = *place.to_map(origin)[0], 0, *turn, place.scale
        self.model.create_entity("IfcMapConversion", context, crs, *map(float, values))
        lon, lat = place.to_lonlat(origin)[0]
        site.RefLongitude, site.RefLatitude = _sexagesimal(lon), _sexagesimal(lat)


def fill_header(model: Model, file_name: str) -> None:
    """Say what the file is and what made it, in place of IfcOpenShell's placeholders."""
    header = model.header.file_name
    header.name = file_name.encode(errors="replace").decode()
    header.originating_system, header.authorization = f"beaconplan {__version__}", ""


def _sexagesimal(degrees: float) -> list[int]:
    rest, parts = round(abs(degrees) * 3.6e9), []
    for unit in (3_600_000_000, 60_000_000, 1_000_000, 1):
        part, rest = divmod(rest, unit)
        parts.append(-part if degrees < 0 else part)
    return parts
