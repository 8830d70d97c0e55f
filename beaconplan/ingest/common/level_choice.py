"""Pick levels by name, as ``--levels`` asks."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from beaconplan.ingest.common.words import same_name
from beaconplan.model.building import Level
from beaconplan.model.settings.mistakes import nearest
from beaconplan.runtime.errors import InputError


def named(path: Path, present: Iterable[str], names: tuple[str, ...]) -> set[str]:
    """Those of the names present that are asked for. One that is not there is tried as a list."""
    present = list(dict.fromkeys(present))
    known, asked = set(map(same_name, present)), set()
    for given in names:
        parts = [given] if same_name(given) in known else given.replace(" / ", ",").split(",")
        for part in filter(None, map(str.strip, parts)):
            if same_name(part) not in known:
                raise InputError(
                    f"--levels: {path} has no storey {part!r}{nearest(part, present)}; "
                    f"it has {', '.join(map(repr, present))}"
                )
            asked.add(same_name(part))
    return {name for name in present if same_name(name) in asked}


def without_levels(levels: list[Level], keep: list[bool]) -> list[Level]:
    """Drop levels. Their slabs stay in the way of signals between those that are kept."""
    kept: list[Level] = []
    slab_m, left_out = 0.0, 0
    for level, wanted in zip(levels, keep, strict=True):
        slab_m += level.slab_thickness_m
        if wanted:
            under_m = slab_m if kept else level.slab_thickness_m
            kept.append(replace(level, slab_thickness_m=under_m, floors_left_out=left_out))
            slab_m, left_out = 0.0, 0
        else:
            left_out += 1
    return kept
