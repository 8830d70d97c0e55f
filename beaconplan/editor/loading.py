"""From the user's edits to a building, its zones and its beacons, reading no file twice."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from beaconplan.editor.history import Edits, Hung
from beaconplan.export.svg import SheetFrame
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.corrections import corrected
from beaconplan.ingest.lists.beacons import as_beacon
from beaconplan.ingest.lists.places import Place
from beaconplan.ingest.lists.requirements import read_requirements
from beaconplan.ingest.preview import Preview, has_pages
from beaconplan.model.building import Building
from beaconplan.model.nearest_rooms import NearestRooms
from beaconplan.model.plan import Beacon
from beaconplan.model.setting_table import Topic, keys_about
from beaconplan.model.settings import Settings
from beaconplan.pipeline.guarded import preview_guarded, read_guarded
from beaconplan.pipeline.live import LiveCheck
from beaconplan.pipeline.purposes import purpose_of
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress

_MOST_READINGS = 3
_CARRIED = ("existing", "reason", "power_dbm", "register")
"""What a beacon has wherever it hangs, and takes from the editor as it is."""
_numbers = count(1)


class Loaded:
    """A corrected building under one set of settings."""

    def __init__(self, building: Building) -> None:
        self.building, self.settings, self.number = building, building.settings, next(_numbers)
        self.requirements = read_requirements(building, self.settings, None, adding=True)
        purpose = purpose_of(self.settings)
        self.rule_book, self.rule_warnings = purpose.rule_book(building, self.requirements.zones)
        self._rooms = NearestRooms(building)
        self._beacons: dict[tuple[Hung, int], Beacon] = {}
        corner = building.levels[0].rooms[0].shape.bounds[:2]
        # A round origin stays the same through most edits, and the view with it.
        self.frame = SheetFrame(building, 0.0, np.round(corner, -3))

    @cached_property
    def live(self) -> LiveCheck:
        """The quick judge. It takes a while to make, so it waits for the first beacon."""
        return LiveCheck(self.building, self.requirements.zones, self.settings)

    def beacons(self, hung: Sequence[Hung]) -> dict[Hung, Beacon]:
        """Each beacon in its room, as `check` would read it. Those of a lost level are left out."""
        names = [level.name for level in self.building.levels]
        stated = {each.level_name for each in hung}
        beacons = {}
        for each in hung:
            is_there = each.level < len(names) and names[each.level] == each.level_name
            is_renamed = each.level < len(names) and names[each.level] not in stated
            if not is_there and each.level_name in names:
                level = names.index(each.level_name)
            elif is_there or is_renamed:
                level = each.level
            else:
                continue
            if (each, level) not in self._beacons:
                self._beacons[each, level] = self.hang(each, level)
            beacons[each] = self._beacons[each, level]
        return beacons

    def hang(self, hung: Hung, level: int, *, moved: bool = False) -> Beacon:
        """One beacon. If it has ``moved``, it takes the height of its new ceiling."""
        xy = hung.x, hung.y
        values = {key: value for key, value in hung._asdict().items() if value not in (None, "")}
        values = {key: value for key, value in values.items() if key not in _CARRIED}
        record, room = Record(values, hung.id), self._rooms.on(level, xy)
        beacon = as_beacon(record, Place(xy, moved), level, room)
        beacon = replace(beacon, **{key: getattr(hung, key) for key in _CARRIED})
        return replace(beacon, reason="") if moved else beacon

    def as_hung(self, beacon: Beacon, *, pinned: bool) -> Hung:
        """A beacon as the editor keeps it."""
        values = {key: getattr(beacon, key) for key in Hung._fields if hasattr(beacon, key)}
        return Hung(**values, level_name=self.building.levels[beacon.level].name, pinned=pinned)


class Loader:
    """Remembers the last few readings, so that most edits and their undoing read nothing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[str, Building | InputError] = {}
        self._previews: dict[str, Preview] = {}
        self._last: tuple[str, Loaded] | None = None

    def paths(self, edits: Edits) -> list[Path]:
        """The building's files."""
        return [self._folder / name for name in edits.inputs]

    def load(self, edits: Edits, progress: Progress) -> Loaded:
        """The building of a state. It is read in a child process, as on the command line."""
        settings, paths = Settings(**edits.settings), self.paths(edits)
        keys = edits.settings.keys() & {*keys_about(Topic.READING), "resistance"}
        reading = _key(paths, {key: edits.settings[key] for key in keys if key != "correction"})
        whole = reading + _key([], edits.settings)
        if self._last and self._last[0] == whole:
            return self._last[1]
        read = self._read.pop(reading, None)
        if read is None:
            try:
                read = read_guarded(paths, settings.model_copy(update={"correction": ()}), progress)
            except InputError as error:
                read = InputError(self.without_folder(str(error), edits))
        self._read = dict([*self._read.items(), (reading, read)][-_MOST_READINGS:])
        if isinstance(read, InputError):
            raise read
        # Reading may have added classes, for an E that the input gave as a number.
        if read.settings.resistance.keys() - settings.resistance.keys():
            settings = settings.model_copy(update={"resistance": read.settings.resistance})
        self._last = whole, Loaded(replace(corrected(read, settings.correction), settings=settings))
        return self._last[1]

    def preview(self, edits: Edits, file: int, page: int) -> Preview:
        """A page of one of the files, as it is."""
        paths = self.paths(edits)
        if not 0 <= file < len(paths) or not has_pages(paths[file]):
            raise InputError("that file has no pages to show")
        if (key := _key([paths[file]], {"page": page})) not in self._previews:
            drawn = preview_guarded(paths[file], page, Settings(**edits.settings))
            self._previews = dict([*self._previews.items(), (key, drawn)][-8:])
        return self._previews[key]

    def without_folder(self, text: str, edits: Edits) -> str:
        """A message that names dropped files as the user knows them."""
        for name in edits.inputs:
            if not Path(name).is_absolute():
                text = text.replace(f"{(self._folder / name).parent}{os.sep}", "")
        return text


def _key(paths: Sequence[Path], values: dict[str, Any]) -> str:
    """A text that changes with the values, and when a file is saved again."""
    stamps = []
    for path in paths:
        with suppress(OSError):
            stamps.append((path.stat().st_mtime_ns, path.stat().st_size))
    return json.dumps([list(map(str, paths)), stamps, values], sort_keys=True)
