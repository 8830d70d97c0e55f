"""Take our beacons out of a model, with all that only they used."""

import ifcopenshell.util.element

from beaconplan.ifc.beacons import our_beacons, our_systems
from beaconplan.ifc.file import Entity, Model, attribute


def remove_beacons(model: Model) -> None:
    """Remove them, also where another tool has since put them into relations of its own."""
    beacons = set(our_beacons(model))
    types = {ifcopenshell.util.element.get_type(beacon) for beacon in beacons} - {None}
    going = beacons | {t for t in types if set(ifcopenshell.util.element.get_types(t)) <= beacons}
    going |= {system for system in our_systems(model) if _members(system) <= beacons}
    relations = {r for e in going for r in model.get_inverse(e) if r.is_a("IfcRelationship")}
    going |= {relation for relation in relations if _left_empty(relation, going)}

    # Whatever hangs from them goes too, unless something that stays refers to it.
    loose: set[Entity] = set()
    frontier = list(going)
    while frontier:
        entity = frontier.pop()
        below = model.traverse(entity, max_levels=1)[1:]
        below += attribute(entity, "StyledByItem") or ()
        for child in below:
            if child.id() and child not in loose and child not in going and _is_detail(child):
                loose.add(child)
                frontier.append(child)
    users = {entity: set(model.get_inverse(entity)) for entity in loose}
    while kept := {e for e in loose if _is_used(e, users[e], loose, going)}:
        loose -= kept
    for entity_id in [entity.id() for entity in going] + [entity.id() for entity in loose]:
        model.remove(model.by_id(entity_id))


def _members(system: Entity) -> set[Entity]:
    return {member for relation in system.IsGroupedBy or () for member in relation.RelatedObjects}


def _left_empty(relation: Entity, going: set[Entity]) -> bool:
    """Whether a relation loses the whole of one of its sides."""
    sides = [value if isinstance(value, tuple) else (value,) for value in list(relation)[4:]]
    return any(side and all(member in going for member in side) for side in sides)


def _is_detail(entity: Entity) -> bool:
    """Geometry, properties and authorship, as against things with an identity of their own."""
    if entity.is_a("IfcRoot"):
        return entity.is_a("IfcPropertySetDefinition")
    return not entity.is_a("IfcRepresentationContext")


def _is_used(entity: Entity, users: set[Entity], loose: set[Entity], going: set[Entity]) -> bool:
    if entity.is_a("IfcStyledItem") and entity.Item is not None and entity.Item not in loose:
        return True
    return any(user not in loose and user not in going for user in users)
