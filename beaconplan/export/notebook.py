"""How a plan and a building show themselves in a notebook: a table, the warnings and pictures."""

import base64
from collections.abc import Iterable
from html import escape

from beaconplan.export import palette
from beaconplan.export.picture import draw_level
from beaconplan.model.building import Building
from beaconplan.model.notices import by_weight
from beaconplan.model.plan import Plan

MOST_PICTURES = 6
MOST_WARNINGS = 12


def as_html(result: Plan | Building) -> str:
    """A fragment of HTML that needs no script and no other file."""
    plan = result if isinstance(result, Plan) else None
    building = result.building if isinstance(result, Plan) else result
    heading = f"{building.floor_area_m2:,.0f} m² of floor"
    if plan:
        verdict = "holds" if plan.holds else "falls short"
        heading = f"{len(plan.beacons)} beacons on {heading}; it {verdict} for {plan.purpose.name}"
    warnings, _ = by_weight(result.warnings)
    lines = [f"({notice.code}) {notice.abridged(2)}" for notice in warnings[:MOST_WARNINGS]]
    if rest := len(result.warnings) - len(lines):
        lines.append(f"{rest} more are in .warnings.")
    parts = [
        f"<p><b>{escape(building.name)}</b>: {escape(heading)}</p>",
        _table(building, plan),
        f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>",
        *(_picture(building, index, plan) for index in range(len(building.levels))[:MOST_PICTURES]),
    ]
    if len(building.levels) > MOST_PICTURES:
        parts.append(f"<p>The lowest {MOST_PICTURES} levels are drawn. write() draws all.</p>")
    # The classes keep a notebook from reading a name between dollar signs as a formula.
    page = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
    return page.encode(errors="replace").decode()


def _table(building: Building, plan: Plan | None) -> str:
    headings = ["Level", "Name", "Elevation m", "Floor m²"]
    headings += ["Beacons", "Short m²"] if plan else ["Rooms", "Walls m"]
    headings += (
        ["Hears enough, simulated", "Error p90 m, expected"] if plan and plan.simulation else []
    )
    rows = []
    for index, level in enumerate(building.levels):
        row = [str(index), level.name, f"{level.elevation_m:+.2f}", f"{level.floor_area_m2:,.0f}"]
        if plan:
            short_m2 = sum(gap.shape.area for gap in plan.uncovered if gap.level == index)
            row += [str(sum(b.level == index for b in plan.beacons)), f"{short_m2:,.1f}"]
            if plan.simulation and (simulated := plan.simulation.levels[index]):
                figures = simulated.figures
                row += [f"{figures.heard_share:.1%}", f"{figures.error_p90_m:.1f}"]
        else:
            row += [str(len(level.rooms)), f"{sum(o.length_m for o in level.obstacles):,.0f}"]
        rows.append(_row("td", row))
    return f"<table><thead>{_row('th', headings)}</thead><tbody>{''.join(rows)}</tbody></table>"


def _row(cell: str, texts: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{cell}>{escape(text)}</{cell}>' for text in texts)}</tr>"


def _picture(building: Building, index: int, plan: Plan | None) -> str:
    gaps = plan.uncovered if plan and not palette.is_served(plan) else ()
    png = draw_level(building, index, plan.beacons if plan else (), gaps)
    return (
        f'<img alt="{escape(building.levels[index].name)}" style="max-width:100%;max-height:40em" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )
