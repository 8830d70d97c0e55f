"""What the placement rules cost and gain: ``python -m benchmarks.rules [NAME ...]``.

Each building is read once, and planned for navigation with the rules off and on. Both plans are
held against the same rules. The time is that of reading and planning, with no results written.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import beaconplan
from beaconplan.grid.mounting.rule_book import RuleBook
from beaconplan.ingest.common.transitions import with_transitions
from beaconplan.model.placement import Breach
from beaconplan.pipeline.placement import placement_of
from benchmarks.common import corpus_folder, print_table
from samples.office import draw_office

TUNED_ON = ("sample", "ifc/office_a.ifc", "ifc/digitalhub.ifczip", "maps/gare_est.geojson")
SET_ASIDE = (
    "ifc/hhs_office.ifc", "ifc/kit_institute.ifczip", "ifc/revit_mapconv.ifc", "maps/apb.osm",
    "drawings/wrld.dxf",
)  # fmt: skip
LARGE_M2, LARGE_PIXEL_M = 6000, 0.25
HEADINGS = (
    "Building", "Beacons", "Of them at transitions", "The rest, of the count before",
    "Transitions served", "In rooms to avoid", "Badly fixed", "Hears three", "p90, m", "Time",
)  # fmt: skip


def row(name: str, path: Path) -> tuple[object, ...]:
    """The figures of one building. Pairs are without the rules, and with them."""
    building = beaconplan.read(path)
    started = time.perf_counter()
    with_transitions(building)
    finding_s = time.perf_counter() - started
    pixel = {"pixel": LARGE_PIXEL_M} if building.floor_area_m2 > LARGE_M2 else {}
    ruled = beaconplan.Settings(purpose="navigation", **pixel)
    book, columns, seconds = RuleBook(building, ruled, ()), [], []
    for settings in (ruled.under({"rules": {"enabled": False}}), ruled):
        started = time.perf_counter()
        plan = beaconplan.plan(building, settings)
        seconds.append(building.seconds + time.perf_counter() - started)
        transitions, breaches = placement_of(book, plan.beacons, on_candidates=False)
        avoided = breaches.pop(Breach.AVOIDED_ROOM, ())
        assert plan.simulated
        columns.append((
            len(plan.beacons),
            sum(each.beacon is not None for each in transitions),
            len(avoided),
            len({beacon for ids in breaches.values() for beacon in ids}),
            f"{plan.simulated.heard_share:.1%}{'' if plan.holds else ' (falls short)'}",
            f"{plan.simulated.error_p90_m:.1f}",
        ))  # fmt: skip
    counts, served, *others = (f"{off} → {on}" for off, on in zip(*columns, strict=True))
    at_transitions = len({each.beacon for each in transitions} - {None})
    rest = (len(plan.beacons) - at_transitions) / columns[0][0]
    time_ratio = seconds[1] / (seconds[0] - finding_s)
    served += f" of {len(transitions)}"
    return name, counts, at_transitions, f"{rest:.2f}", served, *others, f"{time_ratio:.2f}"


def rows(names: list[str], scratch: Path) -> Iterator[tuple[object, ...]]:
    """A row for each of the buildings that are named, or for all."""
    sample = draw_office().save(scratch / "office.ifc")
    beaconplan.plan(sample, beaconplan.Settings(purpose="navigation", pixel=0.5))  # Loads kernels.
    for each in (*TUNED_ON, *SET_ASIDE):
        place = Path(each)
        if not names or place.stem in names:
            path = sample if each == "sample" else corpus_folder(place.parent.name) / place.name
            yield row(place.stem + " (set aside)" * (each in SET_ASIDE), path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_table(HEADINGS, rows(sys.argv[1:], Path(folder)))
