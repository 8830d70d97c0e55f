"""Walk the relations between IFC elements, safely: real files have loops and dangling ends."""

from collections.abc import Iterator

from beaconplan.ifc.file import Entity


def wholes(element: Entity) -> list[Entity]:
    """What the element is part of or contained in, from the nearest outward."""
    chain: list[Entity] = []
    while (element := _whole(element)) is not None and element not in chain:
        chain.append(element)
    return chain


def _whole(element: Entity) -> Entity | None:
    for relation in element.Decomposes or ():
        return relation.RelatingObject
    for relation in getattr(element, "ContainedInStructure", None) or ():
        return relation.RelatingStructure
    return None


def nearest(chain: list[Entity], ifc_class: str) -> Entity | None:
    """The first of a chain of wholes that is of this class."""
    return next((whole for whole in chain if whole.is_a(ifc_class)), None)


def parts(element: Entity, depth: int = 0) -> Iterator[Entity]:
    """All that the element is made of, at any depth."""
    for relation in element.IsDecomposedBy or () if depth < 8 else ():
        for part in relation.RelatedObjects or ():
            if part.is_a("IfcElement"):
                yield part
                yield from parts(part, depth + 1)


def openings(element: Entity) -> list[Entity]:
    """The openings that void the element."""
    relations = getattr(element, "HasOpenings", None) or ()
    return [r.RelatedOpeningElement for r in relations if r.RelatedOpeningElement]


def filled_opening(element: Entity) -> tuple[Entity, Entity] | None:
    """The opening that a door or window fills, and the element that it voids."""
    for filling in element.FillsVoids or ():
        opening = filling.RelatingOpeningElement
        for voiding in opening.VoidsElements or () if opening else ():
            if voiding.RelatingBuildingElement:
                return opening, voiding.RelatingBuildingElement
    return None
