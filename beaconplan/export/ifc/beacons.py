"""Write the beacons into a copy of the input model, and into a model of their own."""

import threading
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import ifcopenshell.api.context
import ifcopenshell.api.geometry
import ifcopenshell.api.owner.settings
import ifcopenshell.api.root
import ifcopenshell.api.style
import ifcopenshell.api.type
import ifcopenshell.guid
import ifcopenshell.util.placement
import ifcopenshell.util.unit
import numpy as np
from ifcopenshell.util.shape_builder import ShapeBuilder

from beaconplan.export.ifc import hand_over
from beaconplan.export.ifc.link_model import BeaconsOnlyModel
from beaconplan.export.ifc.new_model import new_model
from beaconplan.export.ifc.removal import remove_beacons
from beaconplan.export.names import COBIE, ifc_name, link_name
from beaconplan.ifc.beacons import (
    OBJECT_TYPE,
    PLAN_PROPERTY_SET,
    PROPERTY_SET,
    SYSTEM_TYPE,
    our_systems,
)
from beaconplan.ifc.file import Entity, Model, attribute, open_ifc, solid_representations, to_text
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.register import Make
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.version import __version__

BODY_M = (0.08, 0.08, 0.04)
"""A box around the beacon's position."""
_NAMESPACE = uuid.UUID("6f1d3c0a-52b7-4f0e-9a54-8be2c1d7a903")
_OWNER_LOCK = threading.Lock()


def models_with_beacons(plan: Plan, settings: str) -> dict[str, bytes]:
    """Return the files of the formats ``ifc`` and ``cobie`` by name, as far as they are asked for.

    They are the source model with the plan's beacons, a model of the beacons alone, and a
    workbook. In the first, the beacons replace any earlier ones of ours. A building that came from
    no model gets a new one. ``settings`` is the text of plan.toml.
    """
    source, opened = plan.building.source, None
    if source is None:
        model, containers = new_model(plan)
    else:
        opened = open_ifc(source.path, plan.building.settings)
        if opened.sha256 != source.sha256:
            raise InputError(f"{source.path} has changed since it was read: plan it again")
        model = opened.model
        containers = {(b.level, b.container_id): _container(model, b) for b in plan.beacons}
        with _owner(model, None, None):
            remove_beacons(model)
    context = _body_context(model)
    link = BeaconsOnlyModel(model, context, link_name(Path(plan.building.name)))
    storeys = {key: link.holder(container) for key, container in containers.items()}
    # One set for both models, so that a beacon has the same GlobalId in each.
    taken = frozenset(entity[0] for entity in model.by_type("IfcRoot"))
    for target, places, body in (
        (model, containers, context),
        (link.model, storeys, link.body_context),
    ):
        if plan.beacons:
            with _owner(target, *_our_user_and_application(target)):
                _Writer(target, plan, places, body, taken).add_all(settings)
    files, name = {}, Path(plan.building.name)
    if "ifc" in plan.settings.formats:
        for file, each in ((ifc_name(name), model), (link_name(name), link.model)):
            text = to_text(replace(opened, model=each)) if opened else each.to_string().encode()
            files[file] = text
    if "cobie" in plan.settings.formats:
        from beaconplan.export.ifc.cobie import as_cobie

        files[COBIE] = as_cobie(model, plan)
    return files


def _container(model: Model, beacon: Beacon) -> Entity:
    """Return the space or storey of the source model that holds a beacon; else its building."""
    if beacon.container_id:
        return model.by_id(int(beacon.container_id.removeprefix("#")))
    return next(e for c in ("IfcBuilding", "IfcSite", "IfcProject") for e in model.by_type(c))


def _body_context(model: Model) -> Entity:
    """Return the context of the model's own bodies: given a new one, viewers would show only it."""
    for ifc_class in ("IfcWall", "IfcSlab", "IfcSpace", "IfcProduct"):
        for element in model.by_type(ifc_class):
            for body in solid_representations(element):
                if body.ContextOfItems:
                    return body.ContextOfItems
    return ifcopenshell.api.context.add_context(model, "Model")


class _Writer:
    """Adds a plan's beacons to one model. ``taken`` holds the GlobalIds that are in use."""

    def __init__(
        self,
        model: Model,
        plan: Plan,
        containers: dict[tuple[int, str], Entity],
        context: Entity,
        taken: frozenset[str],
    ) -> None:
        self._model, self._plan, self._containers = model, plan, containers
        self._context, self._taken = context, set(taken)
        self._unit_m = ifcopenshell.util.unit.calculate_unit_scale(model)
        self._seed = plan.identity if plan.building.source else model.by_type("IfcProject")[0][0]
        self._is_2x3 = model.schema == "IFC2X3"

    def add_all(self, settings: str) -> None:
        model = self._model
        contents, by_make = defaultdict(list), defaultdict(list)
        elements = []
        for beacon in self._plan.beacons:
            container = self._containers[beacon.level, beacon.container_id]
            elements.append(self._add_beacon(beacon, container))
            contents[container].append(elements[-1])
            by_make[Make.of(self._plan.settings.product, beacon)].append(elements[-1])
        types = [self._add_type(make) for make in by_make]
        for beacon_type, alike in zip(types, by_make.values(), strict=True):
            typing = ifcopenshell.api.type.assign_type(model, alike, beacon_type)
            typing.GlobalId = self._new_guid(f"of {beacon_type.GlobalId}")
        classified = self._create("IfcRelAssociatesClassification", "classified")
        classified.RelatedObjects = [*types, *elements]
        classified.RelatingClassification = hand_over.class_reference(model)
        self._add_to_system(elements)
        for element in elements:
            element.ObjectType = OBJECT_TYPE
        self._add_settings(elements, settings)
        # `assign_container` would edit the input's own relations and their histories.
        for container, inside in contents.items():
            key = f"in {container.GlobalId} {container.id()}"
            # Another tool may have added its elements to the relation of an earlier run.
            guid = self._guid(key)
            earlier = (r for r in model.get_inverse(container) if attribute(r, "GlobalId") == guid)
            relation = next(earlier, None) or self._create("IfcRelContainedInSpatialStructure", key)
            relation.RelatingStructure = container
            relation.RelatedElements = [*(relation.RelatedElements or ()), *inside]

    def _add_settings(self, elements: list[Entity], settings: str) -> None:
        """Give all beacons one property set, so that it leaves the model when they do."""
        values = {"Settings": self._model.createIfcText(settings)}
        self._define(elements, "settings", {PLAN_PROPERTY_SET: values})

    def _add_to_system(self, elements: list[Entity]) -> None:
        """Group the beacons. Our earlier system is still there if others have added to it."""
        system = next(iter(our_systems(self._model)), None)
        if system is None:
            ifc_class = "IfcSystem" if self._is_2x3 else "IfcDistributionSystem"
            system = self._create(ifc_class, "system", name=hand_over.SYSTEM_NAME)
            system.ObjectType = SYSTEM_TYPE
            if not self._is_2x3:
                system.PredefinedType = "COMMUNICATION"
            if buildings := self._model.by_type("IfcBuilding"):
                serving = self._create("IfcRelServicesBuildings", "system serves")
                serving.RelatingSystem, serving.RelatedBuildings = system, buildings
        grouping = next(iter(system.IsGroupedBy or ()), None)
        grouping = grouping or self._create("IfcRelAssignsToGroup", "system groups")
        grouping.RelatingGroup = system
        grouping.RelatedObjects = [*(grouping.RelatedObjects or ()), *elements]

    def _property_sets(self, owner: Entity, key: str, sets: hand_over.PropertySets) -> list[Entity]:
        """Add the sets that have properties. They are made directly, since the API is slow."""
        model, history = self._model, owner.OwnerHistory
        single = model.createIfcPropertySingleValue
        return [
            model.createIfcPropertySet(
                self._new_guid(f"{key} {name}"),
                history,
                name,
                HasProperties=[single(label, None, value) for label, value in values.items()],
            )
            for name, values in sets.items()
            if values
        ]

    def _define(self, elements: list[Entity], key: str, sets: hand_over.PropertySets) -> None:
        for each in self._property_sets(elements[0], key, sets):
            guid = self._new_guid(f"{key} defined by {each.Name}")
            self._model.createIfcRelDefinesByProperties(
                guid, each.OwnerHistory, None, None, elements, each
            )

    def _guid(self, key: str) -> str:
        """The same for the same project and key, so that other tools can follow a beacon."""
        return ifcopenshell.guid.compress(uuid.uuid5(_NAMESPACE, f"{self._seed} {key}").hex)

    def _new_guid(self, key: str, wanted: str = "") -> str:
        """Take the GlobalId that is ``wanted``, or that of a key; another if it is in use.

        It may be: our type stays in a model if other elements have come to use it, and another
        tool may have stripped an earlier beacon of the properties that we know it by.
        """
        guid = wanted or self._guid(key)
        while guid in self._taken:
            key += " again"
            guid = self._guid(key)
        self._taken.add(guid)
        return guid

    def _create(self, ifc_class: str, key: str, wanted: str = "", **arguments: Any) -> Entity:
        entity = ifcopenshell.api.root.create_entity(self._model, ifc_class, **arguments)
        entity.GlobalId = self._new_guid(key, wanted)
        return entity

    def _add_type(self, make: Make) -> Entity:
        model, product = self._model, self._plan.settings.product
        # IFC2X3 has no communications appliance; this is its type for other electrical terminals.
        ifc_class = "IfcElectricApplianceType" if self._is_2x3 else "IfcCommunicationsApplianceType"
        name = hand_over.type_name(make, product)
        key = "type" if make.is_product(product) else f"type {name}"
        beacon_type = self._create(ifc_class, key, name=name, predefined_type=OBJECT_TYPE)
        beacon_type.Description = "Bluetooth Low Energy beacon for indoor positioning"
        sets = hand_over.type_sets(model, make, product)
        beacon_type.HasPropertySets = self._property_sets(beacon_type, key, sets)
        builder = ShapeBuilder(model)
        size = np.array(BODY_M) / self._unit_m
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * size[:2] / 2
        points = [model.createIfcCartesianPoint(corner) for corner in corners[:4].tolist()]
        profile = builder.profile(model.createIfcPolyline([*points, points[0]]))
        box = builder.extrude(profile, float(size[2]), position=(0.0, 0.0, -float(size[2]) / 2))
        body = model.createIfcShapeRepresentation(self._context, "Body", "SweptSolid", [box])
        ifcopenshell.api.geometry.assign_representation(model, beacon_type, body)
        style = ifcopenshell.api.style.add_style(model, "BLE beacon")
        orange = {"SurfaceColour": {"Name": None, "Red": 0.95, "Green": 0.42, "Blue": 0.06}}
        ifcopenshell.api.style.add_surface_style(model, style, attributes=orange)
        ifcopenshell.api.style.assign_representation_styles(model, body, [style])
        return beacon_type

    def _add_beacon(self, beacon: Beacon, container: Entity) -> Entity:
        model = self._model
        ifc_class = "IfcFlowTerminal" if self._is_2x3 else "IfcCommunicationsAppliance"
        names = {"name": beacon.id, "predefined_type": OBJECT_TYPE}
        element = self._create(ifc_class, f"beacon {beacon.id}", beacon.global_id, **names)
        element.Tag = beacon.id
        element.ObjectPlacement = self._placement(beacon, container)
        values = {
            "Id": model.createIfcIdentifier(beacon.id),
            "Level": model.createIfcInteger(beacon.level),
            "LevelName": model.createIfcText(self._plan.building.levels[beacon.level].name),
            "Room": model.createIfcText(beacon.room),
            "HeightAboveFloor": model.createIfcLengthMeasure(beacon.height / self._unit_m),
            "RssiAtOneMetre": model.createIfcReal(self._plan.power_of(beacon)),
            "Mounting": model.createIfcLabel(beacon.mounting),
            "Uuid": model.createIfcIdentifier(beacon.uuid),
            "Major": model.createIfcInteger(beacon.major),
            "Minor": model.createIfcInteger(beacon.minor),
        }
        if beacon.mac:
            values["Mac"] = model.createIfcIdentifier(beacon.mac)
        if beacon.reason:
            values["Reason"] = model.createIfcText(beacon.reason)
        sets = {PROPERTY_SET: values} | hand_over.occurrence_sets(model, beacon)
        self._define([element], beacon.id, sets)
        return element

    def _placement(self, beacon: Beacon, container: Entity) -> Entity:
        """Relative to the container, so that the beacon moves with it."""
        parent = attribute(container, "ObjectPlacement")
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
        hooks.get_user = lambda file: user if file == model else before[0](file)
        hooks.get_application = lambda file: application if file == model else before[1](file)
        try:
            yield
        finally:
            hooks.get_user, hooks.get_application = before
