"""Expected errors against those measured with the locator: ``python -m benchmarks.accuracy``.

Each case is a site with a quarter, half or all of its transmitters, simulated as `check` would.
With ``fit``, the constants are fitted afresh with each site left out, and judged on that site.
With ``calibrated``, each site is simulated under the settings that `calibrate` fits to its survey.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from beaconplan import Settings
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.ingest.lists.requirements import read_requirements
from beaconplan.model.coverage import Floats
from beaconplan.radio.paths import CachingTracer
from beaconplan.radio.scanning import Scatter
from beaconplan.radio.simulation import UP_TO_1S, UP_TO_5S, Simulator
from benchmarks.common import print_table
from benchmarks.locating import DRAWS, SHARES, drawn_ids, measured_errors, places_in
from benchmarks.measured import calibrated
from benchmarks.sites import MeasuredSite, measured_sites

TRIED = [
    Scatter(unmapped_db=unmapped_db, lost=lost, body_db=body_db)
    for unmapped_db, lost, body_db in product((2.0, 3.0), (0.15, 0.3), (2.0, 3.0))
]
AIMED_RATIO = 0.95
"""The mean ratio that the fit aims at. To promise too much is the worse fault."""
MARGIN_SPREADS = 1.5
"""A margin lies this many standard deviations above the mean of the ratios' logarithms.

For 85% of cases, 1.04 would do if the spread were known. It is known from only a few sites.
"""
_POINTS_TO_FIT = 150


def measured(site: MeasuredSite) -> Floats:
    """The p90 with the full survey, for each share of the transmitters, from one scan and five."""
    cases = {(x.share, x.scanning): x.p90_m for x in measured_errors(site, ["full"])}
    return np.array([[cases[share, "one"], cases[share, "five"]] for share in SHARES])


def expected(site: MeasuredSite, scatters: Sequence[Scatter], settings: Settings) -> Floats:
    """The same as simulated, under each set of constants. Several are tried on fewer points."""
    grids = rasterise(
        site.building, settings, read_requirements(site.building, settings, None).zones
    )
    simulator = Simulator(site.building, grids, settings)
    simulator.tracer, trial = CachingTracer(simulator.tracer), simulator.reported
    if len(scatters) > 1:
        pitch_m = np.sqrt(simulator.floor.area_m2 / _POINTS_TO_FIT)
        trial = simulator.trial(0, simulator.floor.sample(pitch_m, np.random.default_rng(0))[0])
    p90_m = np.zeros((len(scatters), len(SHARES), 2))
    for (i, scatter), (j, share) in product(enumerate(scatters), enumerate(SHARES)):
        simulator.scatter = scatter
        for draw in range(DRAWS):
            ids = drawn_ids(site, share, draw)
            beacons = places_in(site, [t for t in site.transmitters if t["id"] in ids])
            figures = trial.simulated(trial.run(beacons)).figures
            p90_m[i, j] += np.array([figures.error_p90_m, figures.error_p90_5s_m]) / DRAWS
    return p90_m


def fitted(ratios: Floats) -> tuple[int, Floats]:
    """The best constants and their two margins, from ratios by site, constants, share, seconds."""
    bias, spread = ratios.mean(axis=(0, 2)) - AIMED_RATIO, np.log(ratios).std(axis=(0, 2))
    best = int(np.argmin((bias**2 + spread**2).sum(axis=1)))
    logs = np.log(ratios[:, best])
    return best, np.exp(logs.mean(axis=(0, 1)) + MARGIN_SPREADS * logs.std(axis=(0, 1)))


def rows(names: Sequence[str], ratios: Floats, margins: Floats) -> Iterator[tuple[object, ...]]:
    """A row for each site and for all, from ratios by site, share and seconds."""
    held = ratios <= margins[:, None]
    for name, own in (
        *zip(names, np.arange(len(names))[:, None], strict=True),
        ("All", slice(None)),
    ):
        cells = []
        for seconds in (0, 1):
            by_share, is_held = ratios[own, :, seconds].mean(axis=0), held[own, :, seconds]
            cells += [
                " / ".join(f"{x:.2f}" for x in by_share),
                f"{is_held.sum()} of {is_held.size}",
            ]
        yield name, *cells


def main(*, fit: bool, calibrate: bool) -> None:
    """Print the table for the constants that we ship, or for each site left out of their fit."""
    sites, scatters = measured_sites(), TRIED if fit else [Scatter()]
    with tempfile.TemporaryDirectory() as folder:
        settings = [calibrated(x, Path(folder)) if calibrate else x.settings() for x in sites]
    pairs = zip(sites, settings, strict=True)
    ratios = np.array([measured(site) / expected(site, scatters, own) for site, own in pairs])
    choices = [(0, np.array([UP_TO_1S, UP_TO_5S]))] * len(sites)
    if fit:
        best, margins = fitted(ratios)
        print(f"Fitted to all sites: {scatters[best]}, with the margins {margins.round(2)}\n")
        choices = [fitted(np.delete(ratios, site, axis=0)) for site in range(len(sites))]
    chosen = np.array([ratios[site, best] for site, (best, _) in enumerate(choices)])
    print("The measured p90 over the expected, with a quarter, half and all of the transmitters:\n")
    headings = "Site", "One second", '"Up to" held', "Five seconds", '"Up to" held'
    margins = np.array([own for _, own in choices])
    print_table(headings, rows([site.name for site in sites], chosen, margins))


if __name__ == "__main__":
    main(fit="fit" in sys.argv, calibrate="calibrated" in sys.argv)
