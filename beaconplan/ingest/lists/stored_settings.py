"""The settings that beacons were planned under: find them, and set them against those in force."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.result_folder import (
    PLAN_SETTINGS,
    PREVIOUS,
    SUMMARY,
    earlier_summary,
    is_edited,
)
from beaconplan.model.setting_table import SETTINGS, InputKind, Topic, keys_about
from beaconplan.model.settings import Settings
from beaconplan.model.settings.file import PLAN_HEADING, parse_toml, read_toml
from beaconplan.model.settings.issued import Identity, Issues, from_table
from beaconplan.model.settings.merging import Values, merged, without_run_keys
from beaconplan.model.settings.model import FITTED_KEYS
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_text

IFC_ENDINGS = (".ifc", ".ifczip")
_MOST_SHOWN_LETTERS = 120
_MOST_NAMED = 8


def read_configs(paths: Sequence[Path]) -> Values:
    """The keys of some settings files, as one."""
    return merged_configs([(path, read_config(path)) for path in paths])


def merged_configs(files: Sequence[tuple[Path, Values]]) -> Values:
    """The keys of the ``--config`` files as one. A mistake is reported with its file's name."""
    values: Values = {}
    mistakes = []
    for _, keys in files:
        values = merged(values, keys)
        try:
            Settings(**without_run_keys(values))
            mistakes.append("")
        except InputError as error:
            mistakes.append(str(error))
    # One file may use a class that only a later one defines.
    if mistakes and mistakes[-1]:
        raise InputError(f"{files[mistakes.index(mistakes[-1])][0]}: {mistakes[-1]}")
    return values


def read_config(path: Path) -> Values:
    """The keys of a TOML file, or those that our IFC file or our summary has stored."""
    if path.suffix.lower() in IFC_ENDINGS:
        from beaconplan.ifc.beacons import stored_settings
        from beaconplan.ifc.file import open_ifc

        if not (text := stored_settings(open_ifc(path, Settings()).model)):
            raise InputError(f"{path} holds no settings of ours: pass a settings file")
        return parse_toml(text, path)
    if path.name == SUMMARY and (stored := earlier_summary(path.parent).get("settings")):
        return {key: value for key, value in stored.items() if value is not None and key != "keep"}
    return read_toml(path)


def settings_warnings(
    path: Path,
    embedded: str | None,
    building: Building,
    settings: Settings,
    *,
    is_ours: bool,
    judging: bool,
) -> Iterator[Notice]:
    """A warning if the beacons in ``path`` were planned under other settings, or under unknown.

    ``embedded`` are the settings in the file itself, as TOML.
    """
    topics = (Topic.PROMISE,) if judging else ()
    keys = [
        key
        for key in keys_about(*topics, Topic.SIGNAL, Topic.READING)
        if building.kind in SETTINGS[key].inputs
    ]
    if found := _planned_under(path, embedded):
        planned, config = found
        done = {key for key in built_in(_paths(building), planned) if not settings.is_changed(key)}
        done |= set(FITTED_KEYS) if settings.is_calibrated else set()
        differences = _differences(planned, settings, [key for key in keys if key not in done])
        # The power alone has a warning of its own, `power_differs`.
        if differences.keys() - {"power_dbm"}:
            rest = len(differences) - _MOST_NAMED
            more = f"; and {rest} more" if rest > 0 else ""
            option = f'"{config}"' if " " in str(config) else config
            yield Notice(
                "settings_differ",
                f"{path.name} was planned under other settings, so this verdict may not hold for "
                f"it: {'; '.join([*differences.values()][:_MOST_NAMED])}{more}.",
                advice=f"Pass --config {option} to restore them.",
                mended_by=(),
            )
    elif is_ours and not _differences(Settings(), settings, keys):
        yield Notice(
            "settings_unknown",
            f"{path.name} does not say under which settings it was planned, and is judged under "
            "the defaults. If its settings differ, this verdict may not hold: pass the plan's "
            "--config and options.",
        )


def recorded_issues(path: Path, embedded: str | None) -> Issues:
    """The identities that were on record when we wrote a file, as far as its folder or it tells.

    The summary of a release that kept no record still names those that were in use.
    """
    summary = earlier_summary(path.parent)
    with suppress(AttributeError, InputError, KeyError, TypeError, ValueError):
        if path.name in summary.get("files", ()) and not path.name.startswith(PREVIOUS):
            return from_table(summary["settings"].get("issued", {})) or {
                Identity(str(each["uuid"]), int(each["major"]), int(minor)): None
                for each in summary["identities"]
                for minor in each["minors"]
            }
        if embedded:
            return from_table(parse_toml(embedded, path).get("issued", {}))
    return {}


def unread_settings(building: Building) -> Iterator[Notice]:
    """A warning that names the reading settings which are for another kind of input."""
    settings = building.settings
    unused = [
        key
        for key in keys_about(Topic.READING)
        if building.kind not in SETTINGS[key].inputs and settings.is_changed(key)
    ]
    if unused := [key for key in unused if key not in built_in(_paths(building), settings)]:
        text = f"These have no effect on {building.kind}: {', '.join(unused)}."
        yield Notice("setting_unused", text)


def built_in(inputs: Sequence[Path], settings: Settings) -> set[str]:
    """The reading settings whose work is done, since the inputs are layers that we wrote so."""
    if not inputs:
        return set()
    path = inputs[0]
    summary = earlier_summary(path.parent)
    stored = summary.get("settings") if path.name in summary.get("files", ()) else None
    values = settings.model_dump(mode="json", include=set(keys_about(Topic.READING)))
    return {key for key in values if isinstance(stored, dict) and stored.get(key) == values[key]}


def _paths(building: Building) -> list[Path]:
    return [each.path for each in building.inputs if building.kind == InputKind.LAYER]


def _planned_under(path: Path, embedded: str | None) -> tuple[Settings, Path] | None:
    """The settings of the run that wrote a file, and the ``--config`` file that has them."""
    summary, beside = earlier_summary(path.parent), path.with_name(PLAN_SETTINGS)
    with suppress(InputError, KeyError, TypeError):
        if path.name in summary.get("files", ()) and not path.name.startswith(PREVIOUS):
            is_whole = beside.name in summary["files"] and beside.is_file()
            is_whole = is_whole and not is_edited(beside, summary)
            return Settings(**summary["settings"]), beside if is_whole else path.with_name(SUMMARY)
        if embedded:
            return Settings(**parse_toml(embedded, path)), path
        if not summary and read_text(beside).startswith(PLAN_HEADING):
            return Settings.from_toml(beside), beside
    return None


def _differences(planned: Settings, now: Settings, keys: Sequence[str]) -> dict[str, str]:
    """Each setting that differs, in words. Tables are compared entry by entry."""
    before, after = (dict(_flat(_comparable(each, keys))) for each in (planned, now))
    return {
        key: f"{key} was {_shown(before.get(key))}, is {_shown(after.get(key))}"
        for key in before | after
        if before.get(key) != after.get(key)
    }


def _comparable(settings: Settings, keys: Sequence[str]) -> dict[str, Any]:
    unjudged = {"product": {"name", "manufacturer", "battery_mah"}}
    values = settings.model_dump(
        mode="json", include=set(keys), exclude=unjudged, exclude_none=True
    )
    # The zones' path depends on the folder that it was given from.
    return values | {"zones": settings.zones and Path(settings.zones).name}


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _shown(value: Any) -> str:
    if value in (None, []):
        return "unset"
    text = f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    is_long = isinstance(value, list) and len(text) > _MOST_SHOWN_LETTERS
    return f"a list of {len(value)}" if is_long else text
