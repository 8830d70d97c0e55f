"""The installer's schedule and the bill of materials."""

from typing import Any

import numpy as np

from beaconplan.export.layers import beacon_layer
from beaconplan.export.measures import Measure
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.plan import Plan
from beaconplan.model.upkeep import spares

_WALLS = ("wall_1_m", "wall_1_toward", "wall_2_m", "wall_2_toward")
_TO = ("wall_1_to", "wall_2_to")
"""These come last, since scripts may count on the places of the others."""
_WORLD = ("lon", "lat", "easting", "northing", "crs")
_HEADINGS = (
    *("id", "level", "level_name", "room", "mounting", "height", *_WALLS),
    *("x", "y", "z", *_WORLD, "uuid", "major", "minor", "rssi_1m_dbm", "existing"),
)


def beacons_csv(plan: Plan, measures: dict[str, list[Measure]]) -> bytes:
    """The schedule as CSV, a row a beacon. With no location, world coordinates are left empty."""
    place, layer = plan.building.georeference, beacon_layer(plan)
    metric, rows = place.on_metric_map(), layer.properties()
    xy = np.column_stack([layer.values("x"), layer.values("y")])
    for row, lonlat, on_map in zip(rows, place.to_lonlat(xy), metric.to_map(xy), strict=True):
        own = measures[row["id"]]
        walls = [cell for each in own for cell in (round(each.length_m, 2), each.toward)]
        row.update(zip(_TO, (each.to for each in own), strict=False))
        row.update(zip(_WALLS, walls, strict=False), existing="yes" if row["existing"] else "no")
        if place.source != "none":
            world = *lonlat.round(8).tolist(), *on_map.round(3).tolist(), metric.crs
            row.update(zip(_WORLD, world, strict=True))
    headings = list(dict.fromkeys([*_HEADINGS, *layer.fields, *_TO]))
    return as_csv(headings, ([row.get(name, "") for name in headings] for row in rows))


def bill(plan: Plan) -> list[dict[str, Any]]:
    """The bill of materials: a line for each level, and the total, which has the spares.

    Existing beacons are free.
    """
    price, product, lines = plan.settings.unit_price, plan.settings.product, []
    names: list[tuple[int | None, str]] = list(enumerate(x.name for x in plan.building.levels))
    for index, name in (*names, (None, "Total")):
        beacons = [beacon for beacon in plan.beacons if index in (None, beacon.level)]
        new = sum(not beacon.existing for beacon in beacons)
        counts = {"beacons": len(beacons), "existing": len(beacons) - new, "to_buy": new}
        cost = None if price is None else round(new * price, 2)
        money = {"unit_price": price, "cost": cost, "currency": plan.settings.currency}
        extra = spares(new) if index is None else 0
        spare = {"spares": extra, "spares_cost": None if price is None else round(extra * price, 2)}
        what = {"product": product.name, "manufacturer": product.manufacturer}
        lines.append({"level": index, "level_name": name} | counts | money | spare | what)
    return lines


def bill_csv(plan: Plan) -> bytes:
    """The bill of materials as a CSV file."""
    lines = bill(plan)
    return as_csv(list(lines[0]), (line.values() for line in lines))
