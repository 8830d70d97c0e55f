"""Make the empty model that holds the beacons alone, for linking to the project's other files."""

import uuid
from typing import Any

import ifcopenshell
import ifcopenshell.guid

from beaconplan.export.ifc.new_model import fill_header
from beaconplan.ifc.file import Entity, Model, attribute, property_sets

_STRUCTURES = ("IfcSite", "IfcBuilding", "IfcBuildingStorey")
_MAP_PROPERTY_SETS = ("epset_mapconversion", "epset_projectedcrs")


class BeaconsOnlyModel:
    """A model with the schema, units, coordinates, sites, buildings and storeys of another.

    They keep their GlobalIds, by which a coordination tool matches them, and have no geometry.
    """

    def __init__(self, source: Model, body_context: Entity, file_name: str) -> None:
        self.model = ifcopenshell.file(schema=source.schema_identifier)
        fill_header(self.model, file_name)
        self._copies: dict[int, Entity] = {}
        self._project = source.by_type("IfcProject")[0]
        structures = [self._project, *(e for name in _STRUCTURES for e in source.by_type(name))]
        self._structures = set(structures)
        for structure in structures:
            self._copy(structure)
        self.body_context = self._copy(body_context)
        is_2x3 = source.schema == "IFC2X3"
        for operation in () if is_2x3 else source.by_type("IfcCoordinateOperation"):
            self._copy(operation)
            for text in attribute(operation.TargetCRS, "WellKnownText") or ():
                self._copy(text)
        for relation in source.by_type("IfcRelAggregates"):
            if relation.RelatingObject in self._structures:
                self._relate(relation)
        for relation in dict.fromkeys(r for each in structures for r in each.IsDefinedBy or ()):
            for properties in property_sets(relation):
                if (attribute(properties, "Name") or "").lower() in _MAP_PROPERTY_SETS:
                    self._define(relation, properties)

    def holder(self, container: Entity) -> Entity:
        """Return this model's storey for a space or storey of the source; else its building."""
        for _ in range(20):
            if container in self._structures or not container.Decomposes:
                break
            container = container.Decomposes[0].RelatingObject
        if container in self._structures:
            return self._copies[container.id()]
        others = self.model.by_type("IfcBuilding") or self.model.by_type("IfcSite")
        return others[0] if others else self._copies[self._project.id()]

    def _members(self, relation: Entity) -> list[Entity]:
        return [each for each in relation.RelatedObjects or () if each in self._structures]

    def _relate(self, relation: Entity) -> None:
        """Copy a relation, for those of its objects that this model has."""
        if members := self._members(relation):
            self._copy(relation, RelatedObjects=members)

    def _define(self, relation: Entity, properties: Entity) -> None:
        """Copy a relation to properties. IfcOpenShell crashes on making a list of sets, so each
        set of a list gets a relation of its own.
        """
        if relation.RelatingPropertyDefinition.id():
            self._relate(relation)
            return
        identity = uuid.uuid5(uuid.NAMESPACE_OID, f"{relation.GlobalId} {properties.GlobalId}")
        self.model.create_entity(
            "IfcRelDefinesByProperties",
            ifcopenshell.guid.compress(identity.hex),
            RelatedObjects=self._copy(self._members(relation)),
            RelatingPropertyDefinition=self._copy(properties),
        )

    def _copy(self, value: Any, **changes: Any) -> Any:
        """Copy an entity with all that it refers to. ``file.add`` would take geometry along."""
        if isinstance(value, tuple | list):
            return [self._copy(each) for each in value]
        if not isinstance(value, ifcopenshell.entity_instance):
            return value
        if not value.id():
            return self.model.create_entity(value.is_a(), value.wrappedValue)
        if value.id() not in self._copies:
            self._copies[value.id()] = copy = self.model.create_entity(value.is_a())
            for index, given in enumerate(value):
                name = value.attribute_name(index)
                if given is not None and name != "Representation":
                    copy[index] = self._copy(changes.get(name, given))
        return self._copies[value.id()]
