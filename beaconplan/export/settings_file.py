"""A settings file to edit, with the building's own storeys and types filled in."""

import json
from typing import Any

from beaconplan.building import Building
from beaconplan.export.summary import obstacle_types

_EXAMPLES = {"scale": 0.02, "block": 1.0, "time_limit": 60, "crs": "EPSG:25832", "anchor": [8.4037, 49.0069, 0]}


def settings_file(building: Building) -> bytes:
    """The settings in force as TOML. Read back unchanged, they give the same building."""
    values = building.settings.model_dump(mode="json")
    resistance, overrides = values.pop("resistance"), values.pop("overrides")
    legend, storeys = values.pop("legend"), values.pop("storey")
    examples = _EXAMPLES | {"levels": [level.name for level in building.levels]}
    lines = [
        f"# Settings for {_toml(building.name)}. Pass this file with --config.",
        "# Lengths are in metres. Remove a # to put its line in force.",
        "",
    ]
    for key, value in values.items():
        unset = value is None or value == []
        lines.append(
            f"# {key} = {_toml(examples[key])}"
            if unset and key in examples
            else f"{key} = {_toml(value)}"
        )
    lines += ["", "# The exponent E of each material class. Add classes of your own here."]
    lines += ["[resistance]", *_pairs(resistance)]
    if not building.source or legend or storeys:
        lines += ["", "# The class of each colour, or of each code in a single band.", "[legend]"]
        lines += _pairs(legend) or ['# "#00ff00" = "drywall"']
        lines += _storeys(building, storeys)
    lines += ["", "# The class of each type, as it was read.", "[overrides.type]"]
    lines += _pairs(overrides["type"])
    listed = {"", *overrides["type"]}
    for found in obstacle_types(building):
        if found["type_name"] not in listed:
            listed.add(found["type_name"])
            note = f"{found['kind']}, {'GUESSED: ' if found['guessed'] else ''}{found['reason']}"
            lines.append(f"# {_toml(found['type_name'])} = {_toml(found['material'])}  # {note}")
    lines += ["", "[overrides.material]", '# "Name of a material" = "drywall"']
    lines += _pairs(overrides["material"])
    lines += [
        "",
        "[overrides.id]",
        '# "GlobalId of an element" = "glass"',
        *_pairs(overrides["id"]),
    ]
    return ("\n".join(lines) + "\n").encode(errors="replace")


def _storeys(building: Building, given: list[dict[str, Any]]) -> list[str]:
    """A table for each level. They count all levels of the input, so --levels leaves them as given."""
    if not building.skipped:
        given = [
            (given[index] if given else {})
            | {"name": x.name, "elevation": x.elevation_m, "slab_thickness": x.slab_thickness_m}
            for index, x in enumerate(building.levels)
        ]
    tables = ({key: value for key, value in table.items() if value is not None} for table in given)
    return [line for table in tables for line in ("", "[[storey]]", *_pairs(table))]


def _pairs(table: dict[str, Any]) -> list[str]:
    return [
        f"{k if k.isascii() and k.isidentifier() else _toml(k)} = {_toml(v)}"
        for k, v in table.items()
    ]


def _toml(value: Any) -> str:
    """JSON's strings, numbers, booleans and arrays are TOML's too, but for one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
