"""The locator against the five nearest fingerprints: ``python -m benchmarks.locating [SITE...]``.

`measured_errors` gives the figures of every case, for fitting the simulation to them.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from beaconplan.model.building import PHONE_M
from beaconplan.model.locating import Estimates, Fingerprints, Scans
from beaconplan.radio.conditions import conditions_of
from beaconplan.radio.locating.cells import walkable_cells
from beaconplan.radio.locating.locator import Locator
from beaconplan.radio.locating.predicted import predicted_map
from beaconplan.radio.locating.surveyed import surveyed_map
from beaconplan.radio.locating.tracks import follow, pooled
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places
from benchmarks.common import print_table
from benchmarks.measured import Fingerprinting
from benchmarks.sites import MeasuredSite, Row, measured_sites, xy_of

SHARES = (0.25, 0.5, 1.0)
SURVEYS = ("full", "20 points", "none", "unknown beacons")
SCANNING = ("one", "five", "track")
SET_ASIDE = ("sod_cetc331", "uji_geo")
"""No constant of the locator was tuned on these."""
DRAWS = 3
"""How often the transmitters and the 20 points are drawn at random."""
FEWEST_TRANSMITTERS = 3


class Errors(NamedTuple):
    """The horizontal errors of one case, as the mean over its draws."""

    site: str
    share: float
    """Of the site's transmitters, which `drawn_ids` names."""
    survey: str
    scanning: str
    """One scan; five in a row, pooled; or each scan of a walk, followed as a track."""
    median_m: float
    p90_m: float
    nearest_p90_m: float
    """Of the five nearest fingerprints, with one scan and the full survey."""
    within_radius: float
    right_level: float
    located: float
    """The share of the scans that heard a transmitter. No other figure counts the rest."""


class Recording:
    """The scans of a site at one transmit power, as arrays with an entry for each scan."""

    def __init__(self, site: MeasuredSite, rows: Sequence[Row]) -> None:
        column = {each["id"]: i for i, each in enumerate(site.transmitters)}
        by_scan = defaultdict(list)
        for row in rows:
            by_scan[row["split"], row["point"], row["scan"]].append(row)
        self.dbm = np.full((len(by_scan), len(column)), np.nan)
        for scan, own in enumerate(by_scan.values()):
            for row in (row for row in own if row["transmitter"]):
                self.dbm[scan, column[row["transmitter"]]] = float(row["rssi"])
        first = [own[0] for own in by_scan.values()]
        self.level, self.xyz, _ = _places(site, first, "floor", PHONE_M)
        self.is_test = np.array([row["split"] == "test" for row in first])
        self.phone = _numbers([row["phone"] for row in first])
        self.track = _numbers([row.get("track") or row["point"] for row in first])
        self.time_s = np.array([float(row.get("time_s") or "nan") for row in first])

    def scans(self, which: Any, columns: Any) -> Scans:
        """Some scans, as if there were only these transmitters."""
        dbm = self.dbm[which][:, columns]
        scan, beacon = np.nonzero(np.isfinite(dbm))
        return Scans.single(len(dbm), scan, beacon, dbm[scan, beacon])

    def survey(self, columns: Any, points: int | None, draw: int) -> Fingerprints:
        """The training scans: all, or those of so many places."""
        which = np.flatnonzero(~self.is_test)
        place = np.unique(self.xyz[which], axis=0, return_inverse=True)[1].ravel()
        chosen = np.random.default_rng(draw).permutation(place.max() + 1)[:points]
        which = which[np.isin(place, chosen)]
        scans = self.scans(which, columns)
        return Fingerprints(scans, self.level[which], self.xyz[which], self.phone[which])

    def located(self, locator: Locator, columns: Any) -> Iterator[tuple[str, Estimates, Any]]:
        """For each way of scanning, the estimates of the test scans, and whose place is true."""
        tests = np.flatnonzero(self.is_test)
        scans, track = self.scans(tests, columns), self.track[tests]
        yield "one", locator.locate(scans), tests
        runs = (np.flatnonzero(track == each) for each in np.unique(track))
        fives = np.concatenate([run[: len(run) // 5 * 5] for run in runs])
        five = pooled(self.scans(tests[fives], columns), np.arange(len(fives)) // 5)
        yield "five", locator.locate(five), tests[fives[2::5]]
        if np.isfinite(self.time_s[tests]).any():
            yield "track", follow(locator, scans, track, self.time_s[tests]), tests


def _numbers(names: Sequence[str]) -> Any:
    return np.unique(names, return_inverse=True)[1]


def _places(site: MeasuredSite, rows: Sequence[Row], key: str, height_m: float) -> Places:
    names = [level.name for level in site.building.levels]
    level = np.array([names.index(row[key]) for row in rows], np.int32)
    floor_m = np.array([each.elevation_m for each in site.building.levels])[level]
    return Places(level, np.c_[xy_of(rows), floor_m + height_m])


def places_in(site: MeasuredSite, transmitters: Sequence[Row]) -> Places:
    """Where some of a site's transmitters hang."""
    return _places(site, transmitters, "level_name", 2.5)


def drawn_ids(site: MeasuredSite, share: float, draw: int) -> list[str]:
    """The transmitters of one draw, in the order of the site's list."""
    count = max(FEWEST_TRANSMITTERS, round(share * len(site.transmitters)))
    chosen = np.random.default_rng(draw).permutation(len(site.transmitters))[:count]
    return [site.transmitters[i]["id"] for i in sorted(chosen)]


def measured_errors(site: MeasuredSite, surveys: Sequence[str] = SURVEYS) -> list[Errors]:
    """The errors on the authors' test scans, for each share, survey and way of scanning."""
    cells, nearest = walkable_cells(site.building), Fingerprinting(site, on_training=False)
    tracer = Tracer(site.building, conditions_of(site.settings()))
    powers = sorted({row.get("tx_power_dbm", "") for row in site.scans})
    recordings = [
        Recording(site, [row for row in site.scans if row.get("tx_power_dbm", "") == power])
        for power in powers
    ]
    figures = defaultdict(list)
    for share, draw in ((share, draw) for share in SHARES for draw in range(DRAWS)):
        ids = drawn_ids(site, share, draw)
        columns = [i for i, each in enumerate(site.transmitters) if each["id"] in ids]
        beacons = places_in(site, site.transmitters).only(np.array(columns))
        nearest_p90_m = np.quantile(nearest.errors_m(ids, heard_only=True), 0.9)
        outcomes = defaultdict(list)
        for survey, recording in ((s, r) for s in surveys for r in recordings):
            if survey == "none":
                radio_map = predicted_map(tracer, beacons, cells)
            else:
                taken = recording.survey(columns, 20 if survey == "20 points" else None, draw)
                known = len(ids) if survey == "unknown beacons" else beacons
                radio_map = surveyed_map(tracer, known, cells, taken)
            for scanning, found, true in recording.located(Locator(radio_map), columns):
                error_m = np.linalg.norm(found.xy - recording.xyz[true, :2], axis=1)
                is_right = cells.level[found.cell] == recording.level[true]
                outcomes[survey, scanning].append(np.c_[error_m, found.radius_m, is_right])
        for case, parts in outcomes.items():
            table = np.concatenate(parts)
            error_m, radius_m, is_right = table[np.isfinite(table[:, 0])].T
            shares = np.mean(error_m <= radius_m), is_right.mean(), len(error_m) / len(table)
            figures[share, *case].append(
                [*np.quantile(error_m, (0.5, 0.9)), nearest_p90_m, *shares]
            )
    return [
        Errors(site.name, *case, *np.mean(own, axis=0).tolist()) for case, own in figures.items()
    ]


def _mean(cases: Sequence[Errors], **wanted: object) -> tuple[float, float]:
    """The p90 over that of the five nearest, and the share within the radius."""
    own = [case for case in cases if wanted.items() <= case._asdict().items()]
    ratio, within = np.mean([(x.p90_m / x.nearest_p90_m, x.within_radius) for x in own], axis=0)
    return ratio, within


def ratio_rows(cases: Sequence[Errors]) -> Iterator[tuple[object, ...]]:
    """A row for each site and share, then for the sites that were tuned on, the others, and all."""
    groups = {case.site: [x for x in cases if x.site == case.site] for case in cases}
    groups["Tuned on"] = [case for case in cases if case.site not in SET_ASIDE]
    groups["Set aside"] = [case for case in cases if case.site in SET_ASIDE]
    for name, own in (groups | {"All": list(cases)}).items():
        for share in SHARES if own else ():
            found = (_mean(own, share=share, survey=x, scanning="one") for x in SURVEYS)
            yield name, f"{share:.0%}", *(f"{ratio:.2f}, {within:.0%}" for ratio, within in found)


def metre_rows(cases: Sequence[Errors]) -> Iterator[tuple[object, ...]]:
    """A row for each site, with all transmitters and the full survey."""
    full = {(x.site, x.scanning): x for x in cases if (x.share, x.survey) == (1, "full")}
    for site in dict.fromkeys(case.site for case in cases):
        own = (full.get((site, scanning)) for scanning in SCANNING)
        shown = (
            f"{x.median_m:.1f} / {x.p90_m:.1f}, {x.within_radius:.0%}" if x else "" for x in own
        )
        one = full[site, "one"]
        yield site, f"{one.nearest_p90_m:.1f}", *shown, f"{one.right_level:.0%}"


if __name__ == "__main__":
    sites = [site for site in measured_sites() if site.name in sys.argv or not sys.argv[1:]]
    every = [case for site in sites for case in measured_errors(site)]
    print("The p90 over that of the five nearest, and the share within the radius:\n")
    print_table(("Site", "Transmitters", *(x.capitalize() for x in SURVEYS)), ratio_rows(every))
    print("The median and p90 in metres, and the share within the radius:\n")
    headings = "Site", "Five nearest, p90", "One scan", "Five scans", "Track", "Right level"
    print_table(headings, metre_rows(every))
