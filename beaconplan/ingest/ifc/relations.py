"""Walk the relations between IFC elements, safely: real files have loops and dangling ends."""

from collections.abc import Iterator

from beaconplan.ifc.file import Entity, Model, attribute


def wholes(element: Entity) -> list[Entity]:
    """Return the assemblies, spaces and storeys that hold an element, the nearest first."""
    chain: dict[int, Entity] = {}
    while (element := _whole(element)) is not None and element.id() not in chain:
        chain[element.id()] = element
    return list(chain.values())


def assemblies(element: Entity) -> list[Entity]:
    """Return the elements that an element is part of, such as a curtain wall, the nearest first."""
    chain: list[Entity] = []
    while len(chain) < 20 and (relations := element.Decomposes):
        element = relations[0].RelatingObject
        if element is None or not element.is_a("IfcElement") or element in chain:
            break
        chain.append(element)
    return chain


def _whole(element: Entity) -> Entity | None:
    for relation in element.Decomposes or ():
        return relation.RelatingObject
    for relation in attribute(element, "ContainedInStructure") or ():
        return relation.RelatingStructure
    return None


def nearest(chain: list[Entity], ifc_class: str) -> Entity | None:
    """Return the first entity of an IFC class in a chain that `wholes` made; else None."""
    return next((whole for whole in chain if whole.is_a(ifc_class)), None)


def parts(element: Entity, depth: int = 0) -> Iterator[Entity]:
    """Yield the elements that an element is made of, at any depth."""
    for relation in element.IsDecomposedBy or () if depth < 8 else ():
        for part in relation.RelatedObjects or ():
            if part.is_a("IfcElement"):
                yield part
                yield from parts(part, depth + 1)


def described_by(model: Model, entry: Entity) -> Iterator[Entity]:
    """Yield the objects that have a property, in a set of their own or of their type."""
    for properties in model.get_inverse(entry):
        for user in model.get_inverse(properties):
            if user.is_a("IfcRelDefinesByProperties"):
                yield from user.RelatedObjects or ()
            elif user.is_a("IfcTypeObject"):
                typings = (r for r in model.get_inverse(user) if r.is_a("IfcRelDefinesByType"))
                yield from (element for r in typings for element in r.RelatedObjects or ())


def openings(element: Entity) -> list[Entity]:
    """Return the openings that are cut into an element."""
    relations = attribute(element, "HasOpenings") or ()
    return [r.RelatedOpeningElement for r in relations if r.RelatedOpeningElement]


def filled_opening(element: Entity) -> tuple[Entity, Entity] | None:
    """Return the opening that a door or window fills, and the wall that has the opening."""
    for filling in element.FillsVoids or ():
        opening = filling.RelatingOpeningElement
        for voiding in opening.VoidsElements or () if opening else ():
            if voiding.RelatingBuildingElement:
                return opening, voiding.RelatingBuildingElement
    return None
