"""Settings files: one to edit, with a building's storeys and types; a plan's; a calibration's."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from beaconplan.export.folder import publish_one
from beaconplan.export.summary import obstacle_types
from beaconplan.model.building import NOT_ASKED_FOR, Building
from beaconplan.model.drawings import SET_BY_USER, Drawings
from beaconplan.model.materials import LOSS_DB, RESISTANCE
from beaconplan.model.memory_layer import MemoryLayer
from beaconplan.model.plan import Plan
from beaconplan.model.setting_table import INPUT_KEYS, SETTINGS
from beaconplan.model.settings import Settings
from beaconplan.model.settings.file import PLAN_HEADING, with_absolute_paths
from beaconplan.model.settings.following import FOLLOWED
from beaconplan.model.settings.values import LAYER_CLASSES
from beaconplan.model.survey import Calibration
from beaconplan.runtime.errors import OutputError

_FITTED = "# Fitted by beaconplan calibrate"
_TABLES = (
    FOLLOWED, "product", "rules", "resistance", "loss", "legend", "layers", "category", "issued",
)  # fmt: skip
_NOTES = {FOLLOWED: ["# While a setting above has the value given here, it follows the product."]}
_EXAMPLES: dict[str, dict[str, Any]] = {
    "product": {
        "name": "Model", "manufacturer": "Maker", "tx_power_dbm": 0, "interval_ms": 350,
        "battery_mah": 1000,
    },
    "rules": {"stairs": ["Stair*", {"at": [12.5, 3.0], "level": 0}], "avoid": ["Store*"]},
}  # fmt: skip


def settings_file(building: Building) -> bytes:
    """The settings in force as TOML. Read back unchanged, they give the same building."""
    values = with_absolute_paths(building.settings.model_dump(mode="json"))
    resistance, loss, overrides = (values.pop(key) for key in ("resistance", "loss", "overrides"))
    legend, storeys, zones = (values.pop(key) for key in ("legend", "storey", "zone"))
    layers, corrections = values.pop("layers"), values.pop("correction")
    if building.drawings and not building.skipped and _can_pick(building.drawings):
        del values["page"], values["region"]  # They stand under [[storey]].
    categories, issued = values.pop("category"), values.pop("issued", {})
    values.pop(FOLLOWED, None)  # Here, what was not stated is a comment.
    own_tables = {name: values.pop(name) | shown for name, shown in _EXAMPLES.items()}
    values |= {key: str(layer) for key, layer in memory_layers(building.settings).items()}
    examples = {key: each.example for key, each in SETTINGS.items() if each.example}
    examples["levels"] = [level.name for level in building.levels]
    lines = [
        f"# Settings for {_toml(building.name)}. Pass this file with --config.",
        "# Lengths are in metres. Remove a # to put its line in force.",
        "",
    ]
    for key, value in values.items():
        # A default stays a comment, since `calibrate` holds whatever is set.
        is_set = value is not None and key in building.settings.model_fields_set
        shown = examples.get(key, value) if value in (None, []) and not is_set else value
        lines.append(f"{'' if is_set else '# '}{key} = {_toml(shown)}")
    given = building.settings.given()
    for name, usual in own_tables.items():
        stated = given.get(name, {})
        others = {key: v for key, v in usual.items() if key not in stated and v is not None}
        lines += ["", f"[{name}]", *_pairs(stated), *(f"# {line}" for line in _pairs(others))]
    lines += ["", "# The exponent E of each material class. Add classes of your own here."]
    lines += ["[resistance]", *_defaults_as_comments(resistance, RESISTANCE)]
    lines += ["", "# What a wall of each class takes under the multiwall model, in dB."]
    # With `open` the table could become a whole listing, whose defaults would state nothing.
    loss = {name: loss_db for name, loss_db in loss.items() if loss_db or name != "open"}
    lines += ["[loss]", *_defaults_as_comments(loss, LOSS_DB)]
    lines += _tables("zone", zones) or ["", "# [[zone]]", '# kind = "skip"', '# room = "Store*"']
    if not building.source or legend or storeys:
        lines += ["", "# The class of each colour, or of each code in a single band.", "[legend]"]
        lines += _pairs(legend) or ['# "#00ff00" = "drywall"']
        tables = _tables("storey", storey_tables(building, storeys))
        if building.drawings and building.drawings.question:
            hint = "# The levels are unclear. Keep the floors, lowest first, and remove the #."
            tables = ["", hint, *(line and f"# {line}" for line in tables)]
        lines += tables
    lines += _tables("correction", corrections)
    lines += _layer_table(building.drawings, layers)
    if building.from_layers or categories:
        lines += ["", "# The use of a category: room, walkway, open, void, lift, outdoor or wall."]
        lines += ["[category]", *(_pairs(categories) or ['# terrace = "open"'])]
    lines += ["", "# The class of each type, as it was read.", "[overrides.type]"]
    lines += _pairs(overrides["type"])
    listed = {"", *overrides["type"]}
    for row in obstacle_types(building):
        if row["type_name"] not in listed:
            listed.add(row["type_name"])
            note = f"{row['kind']}, {'GUESSED: ' if row['guessed'] else ''}{row['reason']}"
            lines.append(f"# {_toml(row['type_name'])} = {_toml(row['material'])}  # {note}")
    lines += ["", "[overrides.material]", '# "Name of a material" = "drywall"']
    lines += _pairs(overrides["material"])
    lines += ["", "[overrides.id]", '# "GlobalId of an element" = "glass"']
    lines += _pairs(overrides["id"])
    lines += ["", "[issued]", *_pairs(issued)] if issued else []
    return ("\n".join(lines) + "\n").encode(errors="replace")


def write_calibration(result: Calibration, path: Path, inputs: Sequence[Path]) -> None:
    """Save a calibration. Only an earlier calibration is replaced."""
    if path.is_file() and not path.read_bytes().startswith(_FITTED.encode()):
        raise OutputError(f"{path} exists and is no calibration: pass another -o")
    publish_one(path, calibration_file(result), inputs)


def calibration_file(result: Calibration) -> bytes:
    """The fitted settings and those that were given, as TOML."""
    values = with_absolute_paths(result.settings.given())
    heading = f"{_FITTED} to {result.links:,} links in {_toml(result.name)}."
    return as_toml(heading, values).encode(errors="replace")


def plan_settings(plan: Plan, folder: Path) -> str:
    """All the settings in force for a plan as TOML, with paths that start from ``folder``.

    ``keep`` is left out: the plan's own beacons, which include those, are what to keep next.
    """
    values = plan.settings.model_dump(mode="json", exclude_none=True, exclude={"keep"})
    for key in values.keys() & set(INPUT_KEYS) - memory_layers(plan.settings).keys():
        path = Path(values[key]).resolve()
        with suppress(ValueError):  # No path leads from one of Windows's drives to another.
            path = Path(os.path.relpath(path, folder.resolve()))
        values[key] = path.as_posix()
    heading = f"{PLAN_HEADING} this plan of {_toml(plan.building.name)}. Pass them with --config."
    return as_toml(heading, values).encode(errors="replace").decode()


def memory_layers(settings: Settings) -> dict[str, MemoryLayer]:
    """The settings that are GeoDataFrames. They are written beside the settings that name them."""
    given = {key: getattr(settings, key) for key in INPUT_KEYS}
    return {key: layer for key, layer in given.items() if isinstance(layer, MemoryLayer)}


def as_toml(heading: str, values: dict[str, Any]) -> str:
    """Settings as the text of a TOML file: the plain keys first, then the tables."""
    values = dict(values)
    arrays = {key: values.pop(key) for key in ("zone", "storey", "correction") if key in values}
    tables = {f"overrides.{by}": table for by, table in values.pop("overrides", {}).items()}
    for key in _TABLES:
        tables[key] = values.pop(key, {})
    lines = [heading, *_pairs(values)]
    for name, table in tables.items():
        lines += ["", *_NOTES.get(name, ()), f"[{name}]", *_pairs(table)] if table else []
    lines += [line for name, array in arrays.items() for line in _tables(name, array)]
    return "\n".join(lines) + "\n"


def _defaults_as_comments(table: dict[str, float], defaults: dict[str, float]) -> list[str]:
    """A default in force would undo what an earlier ``--config`` file, say a calibration, sets."""
    pairs = zip(table.items(), _pairs(table), strict=True)
    return [f"# {line}" if defaults.get(name) == value else line for (name, value), line in pairs]


def _tables(name: str, array: list[dict[str, Any]]) -> list[str]:
    tables = ({key: value for key, value in table.items() if value is not None} for table in array)
    return [line for table in tables for line in ("", f"[[{name}]]", *_pairs(table))]


def storey_tables(building: Building, given: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A table for each level. They count all of the input's, so --levels leaves them as given."""
    is_filtered = any(storey.reason == NOT_ASKED_FOR for storey in building.skipped)
    if is_filtered or (building.skipped and not building.from_layers):
        return given
    return [
        (given[index] if given else {})
        | {"name": x.name, "elevation": x.elevation_m, "slab_thickness": x.slab_thickness_m}
        | _pick(building.drawings, x.name)
        for index, x in enumerate(building.levels)
    ]


def _can_pick(drawings: Drawings) -> bool:
    """Whether a table can name each level's place. It cannot name a file."""
    return len({origin.path for origin in drawings.origins.values()}) == 1


def _pick(drawings: Drawings | None, level: str) -> dict[str, Any]:
    if not drawings or not _can_pick(drawings):
        return {}
    return {"page": drawings.origins[level].page, "region": list(drawings.origins[level].region)}


def _layer_table(drawings: Drawings | None, given: dict[str, str]) -> list[str]:
    """The classes that the user gave to layers, and those of the others as comments."""
    if not drawings and not given:
        return []
    kinds = ", ".join(LAYER_CLASSES)
    lines = ["", f"# The class of each layer: {kinds},", "# or a wall's material.", "[layers]"]
    read = {layer.name: layer for layer in (drawings.layers if drawings else ())}
    lines += _pairs(given)
    for name, layer in read.items():
        if layer.reason != SET_BY_USER:
            lines.append(f"# {_toml(name)} = {_toml(layer.kind)}  # {layer.reason}")
    return lines


def _pairs(table: dict[str, Any]) -> list[str]:
    return [
        f"{k if k.isascii() and k.isidentifier() else _toml(k)} = {_toml(v)}"
        for k, v in table.items()
    ]


def _toml(value: Any) -> str:
    """JSON's strings, numbers and booleans are TOML's too, but for one character."""
    if isinstance(value, dict):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
