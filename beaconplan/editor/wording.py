"""Warnings and errors as the page words them: by its own controls, never by an option."""

import re

from beaconplan.model.notices import Notice
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.settings.file import SETTINGS_FILE

CONTROLS = {
    "purpose": "“Purpose” under Beacons",
    "accuracy": "“Accuracy” under Beacons",
    "max_beacons": "“At most” under Beacons",
    "keep": "“Pin all” and “Mend” under Beacons",
    "scale": "“Set the scale” under Drawing",
    "plot_scale": "“Set the scale” under Drawing",
    "page": "“Levels” under Drawing",
    "region": "“Levels” under Drawing",
    "layers": "“Layers” under Drawing",
    "overrides": "a wall's “Material” under Building",
    "correction": "the tools under Building",
    "zone": "“Draw zone” under Building",
    "anchor": "“Longitude, latitude” under Building",
}
"""The control that stands for a setting. The others are typed into the folder's settings file."""


def warning_for_page(notice: Notice) -> str:
    """What a warning found, and its remedy in place of the command line's advice."""
    text = for_page(notice.finding).rstrip(".") + "."
    if not notice.advice:
        return text
    if not notice.remedy:
        return f"{text} {for_page(notice.advice[0].upper() + notice.advice[1:])}"
    controls = dict.fromkeys(CONTROLS[key] for key in notice.remedy if key in CONTROLS)
    typed = [key for key in notice.remedy if key not in CONTROLS]
    ways = [f"use {' or '.join(controls)}"] if controls else []
    ways += [f"set {' or '.join(typed)} in {SETTINGS_FILE}"] if typed else []
    return f"{text} To change that, {', or '.join(ways)}."


def for_page(text: str) -> str:
    """A message with each option that it names replaced by the control or the key."""

    def respelt(match: re.Match[str]) -> str:
        key = match["option"].replace("-", "_")
        if key not in SETTINGS:
            return match[0]
        if not match["verb"]:
            return CONTROLS.get(key, key)
        way = f"use {CONTROLS[key]}" if key in CONTROLS else f"set in {SETTINGS_FILE}: {key}"
        return way[0].upper() + way[1:] if match["verb"][0] == "P" else way

    return re.sub(r"(?P<verb>\b[Pp]ass )?(?<![\w'\"/-])--(?P<option>[a-z][a-z-]*)", respelt, text)
