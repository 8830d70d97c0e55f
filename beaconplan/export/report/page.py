"""Fill the report's template. Jinja escapes every value, so users' text stays text."""

import re
from collections import Counter
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from beaconplan.export import names, palette, product_facts, schedule
from beaconplan.export.measures import Measure
from beaconplan.export.report.choices import choices
from beaconplan.export.report.columns import columns_of
from beaconplan.export.report.plain_words import client_points
from beaconplan.export.report.sheets import SheetDrawer
from beaconplan.export.report.walk import walk_report
from beaconplan.export.summary import grouped_types
from beaconplan.model import upkeep
from beaconplan.model.notices import MINOR, by_weight
from beaconplan.model.plan import Plan
from beaconplan.model.power_choices import power_choices
from beaconplan.model.simulation import exact_percent, percent

MOST_ROOMS = 10
_CHART = (420, 190)
_ACTIONS = ("keep", "move", "add", "remove")


def as_report(plan: Plan, summary: dict[str, Any], to_walls: dict[str, list[Measure]]) -> bytes:
    """The report as one HTML page, with its style and script inside."""
    drawer, settings = SheetDrawer(plan), plan.settings
    beacons = [asdict(b) | drawer.pin(b) | {"to_walls": to_walls[b.id]} for b in plan.beacons]
    levels = [
        figures | drawer.sheet(index) | {"pins": [b for b in beacons if b["level"] == index]}
        for index, figures in enumerate(summary["levels"])
    ]
    checks: dict[str, list[str]] = {}
    shown = by_weight(plan.warnings)[0]
    for notice in (*shown, *(notice for notice in plan.warnings if notice.code in MINOR)):
        checks.setdefault(notice.code, []).append(notice.abridged(4))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("beaconplan.export", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "percent": exact_percent, "about": percent}
    environment.filters["duration"] = product_facts.duration
    bill, is_served = schedule.bill(plan), palette.is_served(plan)
    actions = Counter(change.action for change in plan.changes)
    page = environment.get_template("report/page.html").render(
        plan=plan,
        summary=summary,
        settings=settings,
        levels=levels,
        walk=plan.verification and walk_report(plan, plan.verification, drawer),
        checks=checks,
        points=client_points(plan.warnings, plan.building.warnings, [x.path for x in plan.inputs]),
        columns=columns_of(plan),
        usual_power_dbm=product_facts.usual_power_dbm(plan),
        powers_differ=len({*map(plan.power_of, plan.beacons)}) > 1,
        work={action: actions[action] for action in _ACTIONS if actions[action]},
        is_served=is_served,
        sheets_file=names.SHEETS,
        product=product_facts.product_facts(plan),
        battery_years=product_facts.battery_life_years(settings),
        battery_assumptions=product_facts.battery_assumptions(settings),
        powers=power_choices(plan),
        upkeep=upkeep,
        spares=upkeep.spares(bill[-1]["to_buy"]),
        types=grouped_types(summary["obstacle_types"]),
        bill=bill,
        needs=[need for need in plan.room_needs if need.alone][:MOST_ROOMS],
        curve=_curve(plan) if plan.curve else None,
        choices=choices(plan) if plan.alternatives else None,
        simulation=plan.simulation,
        by_pixel=not plan.purpose.by_simulation,
        colour_of=palette.of_material,
        legends=palette.legends(settings, is_served=is_served),
        style=Markup(
            _resource("plan.css") + _resource("report/style.css") + _resource("report/walk.css")
        ),
        script=Markup(_resource("report/viewer.js")),
    )
    return re.sub("[\x00-\x08\x0b\x0e-\x1f]", "\ufffd", page).encode(errors="replace")


def _resource(name: str) -> str:
    return files("beaconplan.export").joinpath(name).read_text(encoding="utf-8")


def _number(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}"


def _curve(plan: Plan) -> dict[str, Any]:
    """The data for the chart of coverage against beacon count: its points, and a few readings."""
    (width, height), most = _CHART, max(1, plan.curve[-1][0])

    def at(count: float, share: float) -> tuple[float, float]:
        return round(width * count / most, 1), round(height * (1 - share), 1)

    step = next(m * 10**e for e in range(7) for m in (1, 2, 5) if most / (m * 10**e) <= 8)
    reaching = {
        share: min((count for count, covered in plan.curve if covered >= share), default=None)
        for share in (0.9, 0.95, 0.99)
    }
    return {
        "size": _CHART,
        "points": " ".join("{},{}".format(*at(*point)) for point in plan.curve),
        "own": at(len(plan.beacons), plan.covered_share),
        "across": [(count, at(count, 0)[0]) for count in range(0, most + 1, step)],
        "up": [(share, at(0, share / 100)[1]) for share in range(0, 101, 25)],
        "reaching": {share: count for share, count in reaching.items() if count is not None},
    }
