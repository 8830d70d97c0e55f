"""The plan that a new one replaces: in the folder for the results, or in the input itself."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from operator import attrgetter
from pathlib import Path

from beaconplan.ingest.lists.beacon_files import read_beacon_file
from beaconplan.ingest.lists.beacons import beacons_in
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.result_folder import PREVIOUS, beacon_files, earlier_summary
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_bytes

_SAME_PLACE_M = 0.05
_identity = attrgetter("uuid", "major", "minor")


def earlier_plans(plan: Plan, folder: Path | None) -> tuple[list[Notice], dict[str, bytes]]:
    """Warnings if the plan moves beacons that may be installed, and the old lists to keep."""
    listed = [folder / str(n) for n in earlier_summary(folder).get("files", ())] if folder else []
    kept = {p.name: read_bytes(p) for p in listed if p.name.startswith(PREVIOUS) and p.is_file()}
    for path in _earlier_lists(plan, folder) if plan.solver else ():
        try:
            file = read_beacon_file(path, plan.building, plan.settings)
            earlier = beacons_in(file, plan.building)
            path, changed = earlier.path, _count_changed(earlier.beacons, plan.beacons)
            is_reissued = _is_any_reissued(earlier.beacons, plan.beacons)
        except InputError:
            changed, is_reissued = None, True  # They do not even fit this building.
        if changed == 0:
            continue
        if folder and path.parent == folder:
            free = next(n for n in count(1) if not any(folder.glob(f"{PREVIOUS}{n}.*")))
            kept[name := f"{PREVIOUS}{free}{path.suffix}"] = read_bytes(path)
            path = folder / name
        reissued = ", and gives their identities to other places" if is_reissued else ""
        text = (
            f"This plan moves, renames or drops {changed or 'all'} of the beacons of an earlier "
            f"one{reissued}."
        )
        advice = f"If those are installed, plan again with --keep {path} and another -o."
        return [Notice("beacons_moved", text, advice=advice)], kept
    return [], kept


def _earlier_lists(plan: Plan, folder: Path | None) -> Iterator[Path]:
    """The files that may hold an earlier plan. Those of the input count only if none is kept."""
    yield from _list_in(folder) if folder else ()
    building = plan.building
    if not plan.settings.keep and building.source and building.has_beacons:
        yield building.source.path
    if not plan.settings.keep and building.from_layers and building.inputs[0].path.is_file():
        yield from _list_in(building.inputs[0].path.parent)


def _list_in(folder: Path) -> list[Path]:
    """The best list of a folder's beacons. What `inspect` wrote has a GeoPackage, but none."""
    return beacon_files(folder)[:1] if earlier_summary(folder).get("beacons") else []


def _is_any_reissued(earlier: Sequence[Beacon], now: Sequence[Beacon]) -> bool:
    """Whether an identity is now in another place. Under the earlier plan's settings, none is."""
    places = {_identity(beacon): (beacon.x, beacon.y, beacon.z) for beacon in earlier}
    again = (beacon for beacon in now if _identity(beacon) in places)
    return any(math.dist(places[_identity(b)], (b.x, b.y, b.z)) > _SAME_PLACE_M for b in again)


def _count_changed(earlier: Sequence[Beacon], now: Sequence[Beacon]) -> int:
    """How many earlier beacons have no equal now. What the user has kept, they have decided."""
    by_id, has_kept = {beacon.id: beacon for beacon in now}, any(beacon.existing for beacon in now)

    def is_changed(old: Beacon) -> bool:
        if (new := by_id.get(old.id)) is None or new.existing:
            return not has_kept
        apart_m = math.dist((old.x, old.y, old.z), (new.x, new.y, new.z))
        return apart_m > _SAME_PLACE_M or _identity(old) != _identity(new)

    return sum(map(is_changed, earlier))
