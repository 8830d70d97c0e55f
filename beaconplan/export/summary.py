"""The content of summary.json. Its keys are a contract with users' scripts."""

import json
import platform
from collections import defaultdict
from functools import cache
from importlib import metadata
from typing import Any

from beaconplan.export.placement import placement_keys
from beaconplan.export.product_facts import battery_life_years
from beaconplan.export.walk_summary import walk_summary
from beaconplan.model.building import Building, guessed_share
from beaconplan.model.drawings import Drawings
from beaconplan.model.plan import Plan, Quality
from beaconplan.model.power_choices import power_choices
from beaconplan.model.simulation import Simulated
from beaconplan.model.upkeep import spares
from beaconplan.runtime.version import FORMAT, __version__

WORST_ROOMS = 10
MOST_TYPES = 25
_MOST_GUESSES = 8
_LIBRARIES = ("ifcopenshell", "numba", "numpy", "ortools", "pyproj", "rasterio", "scipy", "shapely")


def summarise(result: Plan | Building) -> dict[str, Any]:
    """The summary of a plan or a building. A building's has null for all that needs beacons."""
    plan = result if isinstance(result, Plan) else None
    building = result.building if isinstance(result, Plan) else result
    place = building.georeference
    seconds = plan.seconds if plan else {"ingest": building.seconds, "grid": 0.0, "solve": 0.0}
    return {
        "format": FORMAT,
        "version": __version__,
        "versions": {"beaconplan": __version__, "python": platform.python_version()}
        | {name: _version_of(name) for name in _LIBRARIES},
        "input": building.name,
        "inputs": [{"name": each.path.name, "sha256": each.sha256} for each in result.inputs],
        "beacons": plan and len(plan.beacons),
        "lower_bound": plan and plan.lower_bound,
        "lower_bound_sites": plan and plan.bound_sites,
        "optimal": plan and plan.optimal,
        "solver": plan and plan.solver,
        "holds": plan and plan.holds,
        "existing": plan and sum(beacon.existing for beacon in plan.beacons),
        "identity": plan.identity if plan else building.identity,
        "identities": plan and _identities(plan),
        "floor_area_m2": round(building.floor_area_m2, 2),
        "uncovered_m2": plan and round(plan.uncovered_m2, 4),
        "covered_share": plan and round(plan.covered_share, 8),
        **_quality(plan.quality if plan else None),
        "purpose": plan and plan.settings.purpose,
        "simulated": _simulation(plan) if plan else None,
        "product": _product(plan) if plan else None,
        **placement_keys(building, plan.placement if plan else None),
        **(walk_summary(plan) if plan else {}),
        "curve": plan and [[count, round(share, 6)] for count, share in plan.curve],
        "levels": [_level(building, index, plan) for index in range(len(building.levels))],
        "skipped_storeys": [
            {"name": x.name, "elevation_m": round(x.elevation_m, 4), "reason": x.reason}
            for x in building.skipped
        ],
        "floor_account": _floor_account(building),
        **({"drawings": _drawings(building.drawings)} if building.drawings else {}),
        "guessed_wall_share": round(guessed_share(building.levels), 4),
        "obstacle_types": obstacle_types(building),
        "georeference": {
            "source": place.source,
            "crs": None if place.source == "none" else place.crs,
            "centre_lonlat": [round(degrees, 8) + 0.0 for degrees in place.centre_lonlat],
        },
        "warnings": [
            {"code": notice.code, "message": notice.message, "source_ids": list(notice.source_ids)}
            for notice in result.warnings
        ],
        "settings": result.settings.model_dump(mode="json"),
        "seconds": {stage: round(taken, 3) for stage, taken in seconds.items()} | {"export": 0.0},
    }


@cache
def _version_of(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def to_json(summary: dict[str, Any]) -> bytes:
    """The summary as the content of summary.json."""
    return (json.dumps(summary, indent=2, ensure_ascii=False) + "\n").encode(errors="replace")


def obstacle_types(building: Building) -> list[dict[str, Any]]:
    """Each type of obstacle with its class and the reason; walls first, the longest first."""
    groups = defaultdict(list)
    for each in (obstacle for level in building.levels for obstacle in level.obstacles):
        groups[each.kind, each.type_name, each.material, each.guessed].append(each)
    types = [
        {
            "kind": kind,
            "type_name": type_name,
            "material": material,
            "reason": max(alike, key=lambda obstacle: obstacle.length_m).reason,
            "guessed": guessed,
            "count": len({obstacle.source_id for obstacle in alike}),
            "length_m": round(sum(obstacle.length_m for obstacle in alike), 1),
        }
        for (kind, type_name, material, guessed), alike in groups.items()
    ]
    return sorted(types, key=lambda t: (t["kind"] != "wall", t["kind"], -t["length_m"]))


def _simulation(plan: Plan) -> dict[str, Any] | None:
    """The simulated figures of the whole building, its worst rooms, and those of other counts."""
    if not plan.simulation:
        return None
    rooms = [_rounded(room._asdict()) for room in plan.simulation.rooms[:WORST_ROOMS]]
    price, kept = plan.settings.unit_price, sum(beacon.existing for beacon in plan.beacons)
    curve = [
        {"beacons": count, "cost": None if price is None else round(price * (count - kept), 2)}
        | _rounded(simulated.figures._asdict())
        for count, simulated in plan.alternatives
    ]
    return (_simulated(plan.simulation.overall) or {}) | {"worst_rooms": rooms, "curve": curve}


def _product(plan: Plan) -> dict[str, Any]:
    """What follows from the product, and what other transmit powers would give."""
    known = {
        "power_dbm": plan.settings.power_dbm,
        "battery_years": battery_life_years(plan.settings),
        "spares": spares(sum(not beacon.existing for beacon in plan.beacons)),
        "powers": [_rounded(choice._asdict()) for choice in power_choices(plan)],
    }
    return plan.settings.product.model_dump() | _rounded(known)


def _simulated(simulated: Simulated | None) -> dict[str, Any] | None:
    """The figures over all sites, their range, and those of each site from mild to harsh."""
    if simulated is None:
        return None
    figures = simulated.figures._asdict()
    ranges = {
        key: None if value is None else [round(end, 4) for end in simulated.range_of(key)]
        for key, value in figures.items()
    }
    return _rounded(figures) | {
        "range": ranges,
        "by_site": [_rounded(on_site._asdict()) for on_site in simulated.by_site],
    }


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    return {key: round(v, 4) if isinstance(v, float) else v for key, v in values.items()}


def _identities(plan: Plan) -> list[dict[str, Any]]:
    """The minors in use, for each UUID and major."""
    minors = defaultdict(list)
    for beacon in plan.beacons:
        minors[beacon.uuid, beacon.major].append(beacon.minor)
    return [
        {"uuid": uuid, "major": major, "minors": used} for (uuid, major), used in minors.items()
    ]


def grouped_types(types: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Shorten a long list from `obstacle_types` to a row for each kind, class and guess.

    The longest guessed walls keep their own rows, since those are the ones to correct.
    """
    if len(types) <= MOST_TYPES:
        return types
    guessed = [row for row in types if row["guessed"] and row["kind"] == "wall"]
    rows, groups = guessed[:_MOST_GUESSES], defaultdict(list)
    for row in (row for row in types if row not in rows):
        groups[row["kind"], row["material"], row["guessed"]].append(row)
    for alike in groups.values():
        name = alike[0]["type_name"] + (f" and {len(alike) - 1} more" if alike[1:] else "")
        count, length_m = (sum(row[key] for row in alike) for key in ("count", "length_m"))
        rows.append(alike[0] | {"type_name": name, "count": count, "length_m": round(length_m, 1)})
    return rows


def _floor_account(building: Building) -> dict[str, Any] | None:
    """Return the area of all slab and space in an IFC model or a map, and what became of it."""
    if building.found_m2 is None:
        return None
    areas: dict[tuple[float, int | None, str], float] = defaultdict(float)
    for area in building.left_out:
        level = area.level if area.on_level else None
        areas[round(area.elevation_m, 4), level, area.reason] += area.shape.area
    return {
        "found_m2": round(building.found_m2, 2),
        "planned_m2": round(building.floor_area_m2, 2),
        "left_out_m2": round(sum(areas.values()), 2),
        "left_out": [
            {"level": level, "elevation_m": z, "reason": reason, "area_m2": round(area_m2, 2)}
            for (z, level, reason), area_m2 in sorted(areas.items(), key=lambda x: (x[0][0], -x[1]))
            if area_m2 >= 0.005
        ],
    }


def _drawings(drawings: Drawings) -> dict[str, Any]:
    """The layers and views of drawings, and the scale and place of each level."""
    origins = [
        {
            "level": name,
            "file": origin.path.name,
            "page": origin.page,
            "region": list(origin.region),
            "m_per_unit": origin.unit_m,
            "scale": origin.scale,
            "scale_reason": origin.scale_reason,
            "to_local": origin.to_local.tolist(),
        }
        for name, origin in drawings.origins.items()
    ]
    candidates = [
        {"number": number} | _rounded(view._asdict()) | {"region": list(view.region)}
        for number, view in enumerate(drawings.candidates, 1)
    ]
    return {
        "layers": [
            {"name": x.name, "class": x.kind, "reason": x.reason, "entities": x.entities}
            for x in drawings.layers
        ],
        "candidates": candidates,
        "levels": origins,
        "pages_not_read": [{"file": f, "page": p, "title": t} for f, p, t in drawings.passed_over],
        "question": drawings.question or None,
    }


def _level(building: Building, index: int, plan: Plan | None) -> dict[str, Any]:
    level = building.levels[index]
    simulated = plan.simulation.levels[index] if plan and plan.simulation else None
    gaps = [gap for gap in plan.uncovered if gap.level == index] if plan else []
    return {
        "index": index,
        "name": level.name,
        "elevation_m": round(level.elevation_m, 4),
        "floor_area_m2": round(level.floor_area_m2, 2),
        "uncovered_m2": plan and round(float(sum(gap.shape.area for gap in gaps)), 4),
        "beacons": plan and sum(beacon.level == index for beacon in plan.beacons),
        **_quality(plan.level_quality[index] if plan else None),
        "simulated": _simulated(simulated),
        "floor_source": level.floor_source,
        "slab_thickness_m": round(level.slab_thickness_m, 4),
        "level_ids": level.level_ids,
    }


def _quality(quality: Quality | None) -> dict[str, float | None]:
    return {name: quality and round(getattr(quality, name), 4) for name in Quality._fields}
