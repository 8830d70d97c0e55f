"""The product, the placement rules and the sheets: their fields in the dialog, as settings.

A field that is left empty sets nothing, so that a settings file or an earlier plan decides.
"""

from __future__ import annotations

import json
from typing import Any

from qgis import core

from . import parameters

_PAPERS = ("A4", "A3", "A2", "A1", "A0", "letter", "tabloid")
_PRODUCT_TEXTS = {
    "PRODUCT": ("name", "Product"),
    "MANUFACTURER": ("manufacturer", "Manufacturer"),
}
_PRODUCT_NUMBERS = {
    "TX_POWER": ("tx_power_dbm", "Transmit power in dBm, from the data sheet"),
    "INTERVAL": ("interval_ms", "Advertising interval in ms"),
    "BATTERY": ("battery_mah", "Battery in mAh"),
}
_ROOM_LISTS = {
    "STAIRS": ("stairs", "Further stairs"),
    "LIFTS": ("lifts", "Further lift lobbies"),
    "ENTRANCES": ("entrances", "Further entrances"),
    "AVOID": ("avoid", "Further rooms to avoid"),
}
_TITLES = {
    "PROJECT": ("project", "Project's name on the sheets"),
    "REVISION": ("revision", "Revision on the sheets"),
}
"""In each of these, the name of a field in the dialog leads to its setting and its title."""
_RULES = ("as in the settings, else on", "on", "off")
_HAND_OVER = {
    "esri": "Layers for Esri ArcGIS IPS",
    "floorplans": "A georeferenced image of each level",
    "cobie": "COBie workbook",
    "radiomap": "Radio map for an app",
}


def fields() -> list[Any]:
    """The dialog's fields. Those that few people need are among the advanced ones."""
    choice, text = core.QgsProcessingParameterEnum, parameters.text
    papers, formats = ["as in the settings, else A3", *_PAPERS], list(_HAND_OVER.values())
    return [
        *(text(name, title) for name, (_, title) in _PRODUCT_TEXTS.items()),
        *(parameters.number(name, title) for name, (_, title) in _PRODUCT_NUMBERS.items()),
        choice("RULES", "Placement rules", list(_RULES), defaultValue=0),
        *(
            parameters.advanced(
                text(name, f"{title} (names of rooms, with ; between and * for any text)")
            )
            for name, (_, title) in _ROOM_LISTS.items()
        ),
        choice("PAPER", "Paper of the sheets", papers, defaultValue=0),
        *(parameters.advanced(text(name, title)) for name, (_, title) in _TITLES.items()),
        choice("HAND_OVER", "Also write", formats, allowMultiple=True, optional=True),
    ]


def as_toml(algorithm: Any, given: Any, context: Any) -> str:
    """The settings that the filled fields stand for."""

    def texts(table: dict[str, tuple[str, str]]) -> dict[str, str]:
        typed = {
            key: algorithm.parameterAsString(given, n, context) for n, (key, _) in table.items()
        }
        return {key: text.strip() for key, text in typed.items() if text.strip()}

    settings: dict[str, Any] = {**texts(_TITLES)}
    settings.update((f"product.{key}", text) for key, text in texts(_PRODUCT_TEXTS).items())
    for key, text in texts(_PRODUCT_NUMBERS).items():
        settings[f"product.{key}"] = float(text)
    for key, text in texts(_ROOM_LISTS).items():
        settings[f"rules.{key}"] = [name.strip() for name in text.split(";") if name.strip()]
    rules, paper = (algorithm.parameterAsEnum(given, n, context) for n in ("RULES", "PAPER"))
    if rules:
        settings["rules.enabled"] = _RULES[rules] == "on"
    if paper:
        settings["paper"] = _PAPERS[paper - 1]
    # JSON spells texts, numbers, truths and lists as TOML does.
    return "".join(f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in settings.items())


def hand_over(algorithm: Any, given: Any, context: Any) -> list[str]:
    """The names of the further formats that are ticked."""
    return [list(_HAND_OVER)[n] for n in algorithm.parameterAsEnums(given, "HAND_OVER", context)]
