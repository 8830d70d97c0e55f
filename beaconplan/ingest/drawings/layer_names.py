"""Tell what a layer holds from its name: by its code in a standard, or by its words."""

import re
from typing import NamedTuple

from beaconplan.ingest.common.materials import material_named
from beaconplan.ingest.common.words import meanings


class Role(NamedTuple):
    """What a layer is taken for, and why."""

    kind: str
    """One of `LAYER_CLASSES`."""
    reason: str
    material: str = ""
    """Of its walls, if that is known."""
    by_shape: bool = False
    """Whether only its geometry says so."""
    is_mixed: bool = False
    """Whether it holds other things too, so that its walls must be picked out."""


_SFB = {
    "21": "wall", "22": "wall", "24": "stairs", "28": "column", "31": "opening", "32": "door",
}  # fmt: skip
_CODES = {
    "Uniclass 2015": (
        r"(?:^|[-_ ])(?:EF|Ss)_?(\d\d_?\d\d(?:_?\d\d)?)",
        {"251020": "glass", "253095": "glass", "253020": "door", "2530": "opening"}
        | {"251": "wall", "2030": "column", "3510": "stairs"},
    ),
    "Uniclass": (
        r"^[A-Z]{1,2}[-_]G(\d{2,4})(?:[-_]|$)",
        {"25": "wall", "321": "glass", "322": "door", "32": "opening", "23": "stairs"}
        | {"26": "column"},
    ),
    "DIN 276": (
        r"^(?:[A-Z]{1,2}[-_])?(?:KG[-_ ]?)?(3[34]\d)(?:[-_ ]|$)",
        dict.fromkeys(("330", "331", "332", "340", "341", "342", "346"), "wall")
        | {"333": "column", "343": "column", "334": "opening", "344": "door", "337": "glass"},
    ),
    "ISO 13567": (r"^[A-Z][A-Z0-9_-]-?[A-Z]?(\d\d)\d{0,4}[-_]*(?:[A-Z][-_A-Z0-9]*)?$", _SFB),
}
"""For each table of building elements: where a layer's name has its code, and what codes mean."""
_ANNOTATION = re.compile(r"\d[-_]*[TD](?:[-_]|$)")
"""The field after the element's code says if a layer has text or dimensions."""
_ORDER = ("void", "stairs", "glass", "door", "opening", "column", "wall", "room")


def own_name(layer: str) -> str:
    """A layer's name without the prefix of the drawing that it was bound or attached from."""
    return re.split(r"\$\d+\$|\|", layer)[-1]


def role_by_name(layer: str) -> Role | None:
    """What a layer's name says that it holds; None if it says nothing."""
    name = own_name(layer)
    said = meanings("layer", name)
    if "note" in said or "not_cut" in said or re.fullmatch(r"[A-Z]{1,2}(-\w{4})+-[DX]", name):
        what = "text or symbols" if "note" in said else "what is not there at the height of a phone"
        return Role("ignored", f"its name says {what}")
    kinds, material = {*said, *meanings("element", name)}, material_named(name)
    kinds |= {"glass"} if "window" in kinds or material in ("glass", "coated_glass") else set()
    kinds |= {"void"} if meanings("space", name) & {"void"} else set()
    if kinds & {"furnishing", "ceiling", "roof", "service"}:
        return Role("ignored", "its name says furniture, services, site or what is overhead")
    if {"door", "glass"} <= kinds or ("opening" in kinds and "door" not in kinds):
        return Role("opening", "its name says doors and windows")
    if kinds & {"outdoor"} and not kinds & {"wall", "glass", "door", "column", "stairs"}:
        return Role("void", "its name says outdoors")
    if kind := next((kind for kind in _ORDER if kind in kinds), None):
        material = material if kind in ("wall", "column", "glass") else ""
        return Role(kind, f"its name says {kind}", material)
    if material:
        is_wall = material in ("concrete", "masonry", "drywall")
        return Role("wall", f"its name says {material}", material) if is_wall else None
    return _by_code(name)


def _by_code(name: str) -> Role | None:
    for standard, (pattern, table) in _CODES.items():
        if found := re.search(pattern, name):
            code = found[1].replace("_", "")
            if _ANNOTATION.match(name, found.end(1) - 1) or re.search(r"\d-+[TD]-", name):
                return Role("ignored", f"its {standard} name says text or dimensions")
            if kind := next((table[key] for key in table if code.startswith(key)), None):
                return Role(kind, f"its {standard} code, {found[1]}, says {kind}")
    return None
