"""Set the report's estimates for other transmit powers against real plans at those powers.

    python -m benchmarks.powers BUILDING...

Each building is planned for navigation at every compared power. Each plan's estimates for the
other powers are divided by what the plans at those powers gave.
"""

import sys
from itertools import permutations

import numpy as np

import beaconplan
from beaconplan.model.power_choices import COMPARED_TX_DBM, power_choices

INTERVAL_MS = 350


def ratios(path: str) -> list[tuple[float, float]]:
    """Estimate over truth, of the count and of the error, for each ordered pair of powers."""
    building = beaconplan.read(path)
    usual = beaconplan.Settings(purpose="navigation", pixel=0.25)
    products = ({"tx_power_dbm": dbm, "interval_ms": INTERVAL_MS} for dbm in COMPARED_TX_DBM)
    plans = [beaconplan.plan(building, usual.under({"product": each})) for each in products]
    print(building.name, "beacons:", *(len(plan.beacons) for plan in plans))
    found = []
    for known, wanted in permutations(range(len(plans)), 2):
        estimate, real = power_choices(plans[known])[wanted], plans[wanted]
        if estimate.beacons and estimate.error_p90_up_to_m and real.simulated:
            error = estimate.error_p90_up_to_m / real.simulated.error_p90_up_to_m
            found.append((estimate.beacons / len(real.beacons), error))
    return found


if __name__ == "__main__":
    table = np.array([pair for path in sys.argv[1:] for pair in ratios(path)])
    for name, off in zip(("count", "error"), np.abs(table - 1).T, strict=True):
        print(f"{name}: median {np.median(off):.0%} off, worst {off.max():.0%}, of {len(off)}")
