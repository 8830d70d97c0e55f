"""Write the beacons into a copy of the input model."""

import threading
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ifcopenshell.api.context
import ifcopenshell.api.geometry
import ifcopenshell.api.owner
import ifcopenshell.api.owner.settings
import ifcopenshell.api.pset
import ifcopenshell.api.root
import ifcopenshell.api.style
import ifcopenshell.api.type
import ifcopenshell.guid
import ifcopenshell.util.placement
import ifcopenshell.util.unit
import numpy as np
from ifcopenshell.util.shape_builder import ShapeBuilder

from beaconplan.export.ifc.new_model import new_model
from beaconplan.export.ifc.removal import remove_beacons
from beaconplan.ifc.beacons import OBJECT_TYPE, PLAN_PROPERTY_SET, PROPERTY_SET
from beaconplan.ifc.file import Entity, Model, open_ifc, solid_representations, to_text
from beaconplan.model.plan import Beacon, Plan
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.version import __version__

BODY_M = (0.08, 0.08, 0.04)
"""A box around the beacon's position."""
_NAMESPACE = uuid.UUID("6f1d3c0a-52b7-4f0e-9a54-8be2c1d7a903")
_OWNER_LOCK = threading.Lock()


def model_with_beacons(plan: Plan, settings: str) -> bytes:
    """The source model, whole, with the plan's beacons in place of any earlier ones of ours.

    A building that came from no model gets a new one. ``settings`` is the text of plan.toml.
    """
    source = plan.building.source
    if source is None:
        model, spaces = new_model(plan)
        if plan.beacons:
            _Writer(model, plan, spaces).add_all(settings)
        return model.to_string().encode()
    opened = open_ifc(source.path, plan.building.settings)
    if opened.sha256 != source.sha256:
        raise InputError(f"{source.path} has changed since it was read: plan it again")
    model = opened.model
    with _owner(model, None, None):
        remove_beacons(model)
    if plan.beacons:
        with _owner(model, *_our_user_and_application(model)):
            _Writer(model, plan, {}).add_all(settings)
    return to_text(opened)


class _Writer:
    def __init__(self, model: Model, plan: Plan, spaces: dict[tuple[int, str], Entity]) -> None:
        self._model, self._plan, self._spaces = model, plan, spaces
        self._unit_m = ifcopenshell.util.unit.calculate_unit_scale(model)
        self._project = model.by_type("IfcProject")[0]
        self._seed = plan.identity if plan.building.source else self._project.GlobalId
        self._is_2x3 = model.schema == "IFC2X3"

    def add_all(self, settings: str) -> None:
        model = self._model
        beacon_type = self._add_type()
        held = defaultdict(list)
        elements = []
        for beacon in self._plan.beacons:
            container = self._container(beacon)
            elements.append(self._add_beacon(beacon, container))
            held[container].append(elements[-1])
        typing = ifcopenshell.api.type.assign_type(model, elements, beacon_type)
        typing.GlobalId = self._guid(f"of {beacon_type.GlobalId}")
        for element in elements:
            element.ObjectType = OBJECT_TYPE
        self._add_settings(elements, settings)
        # `assign_container` would edit the input's own relations and their histories.
        for container, inside in held.items():
            key = f"in {container.GlobalId} {container.id()}"
            # Another tool may have added its elements to the relation of an earlier run.
            earlier = (r for r in model.get_inverse(container) if self._has_guid(r, key))
            relation = next(earlier, None) or self._create("IfcRelContainedInSpatialStructure", key)
            relation.RelatingStructure = container
            relation.RelatedElements = [*(relation.RelatedElements or ()), *inside]

    def _add_settings(self, elements: list[Entity], settings: str) -> None:
        """Give all beacons one property set, so that it leaves the model when they do."""
        properties = self._create("IfcPropertySet", "settings", name=PLAN_PROPERTY_SET)
        text = self._model.createIfcText(settings)
        properties.HasProperties = [
            self._model.createIfcPropertySingleValue("Settings", None, text)
        ]
        relation = self._create("IfcRelDefinesByProperties", "settings defined")
        relation.RelatedObjects, relation.RelatingPropertyDefinition = elements, properties

    def _has_guid(self, entity: Entity, key: str) -> bool:
        return getattr(entity, "GlobalId", None) == self._guid(key)

    def _guid(self, key: str) -> str:
        """The same for the same project and key, so that other tools can follow a beacon."""
        return ifcopenshell.guid.compress(uuid.uuid5(_NAMESPACE, f"{self._seed} {key}").hex)

    def _create(self, ifc_class: str, key: str, **arguments: Any) -> Entity:
        entity = ifcopenshell.api.root.create_entity(self._model, ifc_class, **arguments)
        # Our type stays in the model if someone else's elements have come to use it.
        while entity.is_a("IfcTypeObject") and any(
            self._has_guid(other, key) for other in self._model.by_type(ifc_class)
        ):
            key += " again"
        entity.GlobalId = self._guid(key)
        return entity

    def _add_type(self) -> Entity:
        model = self._model
        # IFC2X3 has no communications appliance; this is its type for other electrical terminals.
        ifc_class = "IfcElectricApplianceType" if self._is_2x3 else "IfcCommunicationsApplianceType"
        beacon_type = self._create(
            ifc_class, "type", name="BLE beacon", predefined_type=OBJECT_TYPE
        )
        builder = ShapeBuilder(model)
        size = np.array(BODY_M) / self._unit_m
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * size[:2] / 2
        points = [model.createIfcCartesianPoint(corner) for corner in corners[:4].tolist()]
        profile = builder.profile(model.createIfcPolyline([*points, points[0]]))
        box = builder.extrude(profile, float(size[2]), position=(0.0, 0.0, -float(size[2]) / 2))
        body = model.createIfcShapeRepresentation(self._context(), "Body", "SweptSolid", [box])
        ifcopenshell.api.geometry.assign_representation(model, beacon_type, body)
        style = ifcopenshell.api.style.add_style(model, "BLE beacon")
        orange = {"SurfaceColour": {"Name": None, "Red": 0.95, "Green": 0.42, "Blue": 0.06}}
        ifcopenshell.api.style.add_surface_style(model, style, attributes=orange)
        ifcopenshell.api.style.assign_representation_styles(model, body, [style])
        return beacon_type

    def _context(self) -> Entity:
        """That of the model's own bodies: given a new Body context, viewers would show only it."""
        for ifc_class in ("IfcWall", "IfcSlab", "IfcSpace", "IfcProduct"):
            for element in self._model.by_type(ifc_class):
                for body in solid_representations(element):
                    if body.ContextOfItems:
                        return body.ContextOfItems
        return ifcopenshell.api.context.add_context(self._model, "Model")

    def _container(self, beacon: Beacon) -> Entity:
        if self._spaces:
            return self._spaces[beacon.level, beacon.container_id]
        if beacon.container_id:
            return self._model.by_id(int(beacon.container_id.removeprefix("#")))
        structures = self._model.by_type("IfcBuilding") or self._model.by_type("IfcSite")
        return structures[0] if structures else self._project

    def _add_beacon(self, beacon: Beacon, container: Entity) -> Entity:
        model, settings = self._model, self._plan.settings
        ifc_class = "IfcFlowTerminal" if self._is_2x3 else "IfcCommunicationsAppliance"
        element = self._create(
            ifc_class, f"beacon {beacon.id}", name=beacon.id, predefined_type=OBJECT_TYPE
        )
        element.GlobalId = beacon.global_id or element.GlobalId
        element.Tag = beacon.id
        element.ObjectPlacement = self._placement(beacon, container)
        properties = ifcopenshell.api.pset.add_pset(model, element, PROPERTY_SET)
        properties.GlobalId = self._guid(f"{beacon.id} properties")
        element.IsDefinedBy[0].GlobalId = self._guid(f"{beacon.id} defined")
        values = {
            "Id": model.createIfcIdentifier(beacon.id),
            "Level": model.createIfcInteger(beacon.level),
            "LevelName": model.createIfcText(self._plan.building.levels[beacon.level].name),
            "Room": model.createIfcText(beacon.room),
            "HeightAboveFloor": model.createIfcLengthMeasure(beacon.height / self._unit_m),
            "RssiAtOneMetre": model.createIfcReal(settings.power_dbm),
            "Mounting": model.createIfcLabel(beacon.mounting),
            "Uuid": model.createIfcIdentifier(beacon.uuid),
            "Major": model.createIfcInteger(beacon.major),
            "Minor": model.createIfcInteger(beacon.minor),
        }
        if beacon.mac:
            values["Mac"] = model.createIfcIdentifier(beacon.mac)
        properties.HasProperties = [
            model.createIfcPropertySingleValue(name, None, value) for name, value in values.items()
        ]
        return element

    def _placement(self, beacon: Beacon, container: Entity) -> Entity:
        """Relative to the container, so that the beacon moves with it."""
        parent = getattr(container, "ObjectPlacement", None)
        parent = parent if parent and parent.is_a("IfcLocalPlacement") else None
        to_local = np.linalg.inv(ifcopenshell.util.placement.get_local_placement(parent))
        point = to_local @ [*(np.array([beacon.x, beacon.y, beacon.z]) / self._unit_m), 1]
        axes = ShapeBuilder(self._model).create_axis2_placement_3d(
            point[:3], to_local[:3, 2], to_local[:3, 0]
        )
        return self._model.createIfcLocalPlacement(parent, axes)


def _our_user_and_application(model: Model) -> tuple[Entity, Entity]:
    """IFC2X3 wants an author for every element, and the model's own did not make these."""
    if model.schema != "IFC2X3":
        return None, None
    organisation = model.createIfcOrganization(None, "beaconplan")
    person = model.createIfcPerson("beaconplan", "beaconplan")
    user = model.createIfcPersonAndOrganization(person, organisation)
    return user, model.createIfcApplication(organisation, __version__, "beaconplan", "beaconplan")


@contextmanager
def _owner(model: Model, user: Entity, application: Entity) -> Iterator[None]:
    """Set whom ``ifcopenshell.api`` names as the author. It keeps that in module globals."""
    hooks = ifcopenshell.api.owner.settings
    with _OWNER_LOCK:
        before = hooks.get_user, hooks.get_application
        hooks.get_user = lambda file: user if file is model or file == model else before[0](file)
        hooks.get_application = lambda file: (
            application if file is model or file == model else before[1](file)
        )
        try:
            yield
        finally:
            hooks.get_user, hooks.get_application = before
