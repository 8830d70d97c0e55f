"""The beacons as a COBie 2.4 workbook, which ifcfm makes from the model that holds them."""

import io
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import ifcfm
import ifcfm.cobie24
import ifcopenshell.util.element
import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from beaconplan.export.ifc.hand_over import PRODUCT_SET
from beaconplan.ifc.beacons import PROPERTY_SET, REGISTER_SET, our_beacons, our_systems
from beaconplan.ifc.file import Entity, Model, attribute
from beaconplan.model.plan import Plan
from beaconplan.runtime.errors import OutputError

_Row = dict[str, Any]
_NO_DATE = "1900-12-31T23:59:59"
"""What ifcfm gives as the date of an element that has no history."""
_MOST_LETTERS = 32_767
"""What a cell of a workbook holds."""
_IN_OTHER_SHEETS = ("id", "Id", "Level", "LevelName", "Room", "Name")


def as_cobie(model: Model, plan: Plan) -> bytes:
    """A workbook of our beacons in a model, with their types, spaces, floors and system.

    The model's doors and other equipment are other people's to hand over, and are left out.
    """
    rows = _Rows(model, plan)
    sheets = {
        name: sheet | {"sort": None, "get_category_elements": lambda _, n=name: rows.elements(n)}
        for name, sheet in ifcfm.cobie24.config["categories"].items()
    }
    sheets["Attribute"]["get_element_data"] = lambda _, row: row
    preset = ifcfm.cobie24.config | {"categories": sheets}
    parser = ifcfm.Parser(preset | {"config": preset})
    parser.get_custom_element_data = {
        "Facility": rows.named,
        "Floor": rows.named,
        "Space": rows.space,
        "Type": rows.product,
        "Component": rows.component,
    }
    try:
        parser.parse(model)
    except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise OutputError(
            f"ifcfm cannot make a COBie workbook of {plan.building.name} ({error}): check the "
            "model with an IFC validator, or leave cobie out of --formats"
        ) from None
    writer = ifcfm.Writer(parser)
    writer.write()
    return _as_workbook(writer)


class _Rows:
    """Says which elements each sheet has, and gives them the names by which COBie joins rows."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self._model, self._plan = model, plan
        self._beacons = sorted(set(our_beacons(model)), key=lambda element: element.id())
        self._holders = {e: ifcopenshell.util.element.get_container(e) for e in self._beacons}
        types = dict.fromkeys(map(ifcopenshell.util.element.get_type, self._beacons))
        # COBie wants a space for each component. Where the model has none, the storey is one.
        spaces = dict.fromkeys([*model.by_type("IfcSpace"), *self._holders.values()])
        self._sheets = {
            "Facility": model.by_type("IfcBuilding"),
            "Floor": model.by_type("IfcBuildingStorey"),
            "Space": list(spaces),
            "Type": list(types),
            "Component": self._beacons,
        }
        self._names = {sheet: _unique_names(sheet, each) for sheet, each in self._sheets.items()}

    def elements(self, sheet: str) -> list[Any]:
        """What the rows of a sheet are made from."""
        if sheet == "System":
            return [(system, e) for system in our_systems(self._model)[:1] for e in self._beacons]
        return list(self._attributes()) if sheet == "Attribute" else self._sheets.get(sheet, [])

    def named(self, _: Model, element: Entity) -> _Row:
        """The name of a building or a storey."""
        return {"Name": (self._names["Facility"] | self._names["Floor"])[element]}

    def space(self, _: Model, space: Entity) -> _Row:
        """The names of a space and of its floor."""
        floor, floors = space, self._names["Floor"]
        for _step in range(len(self._sheets["Space"])):  # Spaces may be parts of spaces.
            if floor is None or floor in floors:
                break
            floor = ifcopenshell.util.element.get_aggregate(floor)
        name = self._names["Space"][space]
        description = attribute(space, "LongName") or name
        return {"Name": name, "FloorName": floors.get(floor), "Description": description}

    def product(self, _: Model, kind: Entity) -> _Row:
        """The name of a type, and the price of the one that is planned."""
        settings = self._plan.settings
        is_planned = not settings.product.name or kind.Name == settings.product.name
        price = settings.unit_price if is_planned else None
        return {"Name": self._names["Type"][kind], "AssetType": "Fixed", "ReplacementCost": price}

    def component(self, _: Model, beacon: Entity) -> _Row:
        """The names of a beacon, of its type and of its space."""
        return {
            "Name": self._names["Component"][beacon],
            "TypeName": self._names["Type"][ifcopenshell.util.element.get_type(beacon)],
            "Space": self._names["Space"][self._holders[beacon]],
        }

    def _attributes(self) -> Iterator[_Row]:
        """A row for each of our own properties. ifcfm's would cover the whole model."""
        blank = dict.fromkeys(ifcfm.cobie24.config["categories"]["Attribute"]["headers"])
        ours = {"Type": (PRODUCT_SET,), "Component": (PROPERTY_SET, REGISTER_SET)}
        for sheet, set_names in ours.items():
            for element, row_name in self._names[sheet].items():
                sets, taken = ifcopenshell.util.element.get_psets(element), set()
                for set_name in (name for name in set_names if name in sets):
                    hidden = _IN_OTHER_SHEETS[:1] if set_name == REGISTER_SET else _IN_OTHER_SHEETS
                    for name in (name for name in sets[set_name] if name not in hidden):
                        yield blank | {
                            "Name": f"{name} (listed)" if name in taken else name,
                            "CreatedOn": _NO_DATE,
                            "SheetName": sheet,
                            "RowName": row_name,
                            "Value": sets[set_name][name],
                            "ExternalObject": set_name,
                            "ExternalIdentifier": self._model.by_id(sets[set_name]["id"]).GlobalId,
                        }
                        taken.add(name)


def _unique_names(sheet: str, elements: Sequence[Entity]) -> dict[Entity, str]:
    """COBie knows a row by its name, so of two that are named alike the second gets a number."""
    names: dict[Entity, str] = {}
    taken: set[str] = set()
    counts: dict[str, int] = {}
    for element in elements:
        name = own = (element.Name or attribute(element, "LongName") or sheet).strip()
        while name.casefold() in taken:
            counts[own] = counts.get(own, 1) + 1
            name = f"{own} ({counts[own]})"
        taken.add(name.casefold())
        names[element] = name
    return names


def _as_workbook(writer: Any) -> bytes:
    """Save the writer's sheets. It would take a text that begins with ``=`` for a formula."""
    now, has_formula = datetime.now().isoformat(timespec="seconds"), False
    for row in (row for sheet in writer.categories.values() for row in sheet["rows"]):
        texts = (ILLEGAL_CHARACTERS_RE.sub(" ", str(value))[:_MOST_LETTERS] for value in row)
        row[:] = [now if t == _NO_DATE else t.encode(errors="replace").decode() for t in texts]
        has_formula |= any(text.startswith(("=", "#")) for text in row)
    writer.write_xlsx(content := io.BytesIO())
    if has_formula:
        workbook = openpyxl.load_workbook(content)
        for cell in (cell for sheet in workbook for row in sheet.iter_rows() for cell in row):
            cell.data_type = "s" if cell.value is not None else cell.data_type
        workbook.save(content := io.BytesIO())
    return content.getvalue()
