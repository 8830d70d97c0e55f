"""What other transmit powers would give: estimates that scale one plan, with no further search.

`benchmarks/powers.py` sets them against real plans, and docs/product.md says how close they are.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from beaconplan.model import upkeep
from beaconplan.model.plan import Plan
from beaconplan.model.power import STRONGEST_AT_1M_DBM

COMPARED_TX_DBM = (-16.0, -4.0, 0.0, 4.0)
"""Steps that most beacons can be set to."""
_COUNT_EXPONENT = 1.07
"""The count falls with this power of the area that hears one beacon."""
_ERROR_EXPONENT = 0.31
"""The error falls with this power of the count, when the power changes with it."""
_LEAST_HEARD_SHARE = 0.5
"""A layout that is heard on less of the floor says nothing about what would do."""
_ALIKE_DB = 1.0
"""A step this near to the plan's own power is left out."""


class PowerChoice(NamedTuple):
    """One transmit power, with the beacons that the floor would hear as well as the plan's."""

    tx_power_dbm: float
    power_dbm: float
    threshold_dbm: float
    battery_years: float
    is_planned: bool
    """Whether it is the plan's own power, whose figures are no estimate."""
    beacons: int | None = None
    """None, like all that follow, if so many would not fit at the spacing."""
    error_p90_up_to_m: float | None = None
    battery_changes: int | None = None
    prices: float | None = None
    """The cost over `upkeep.YEARS` if all are bought, as a multiple of one beacon's price."""
    cost: float | None = None
    """The same in money, if the price is known."""


def power_choices(plan: Plan) -> list[PowerChoice]:
    """The plan's power among a few others, the weakest first; none if it cannot be scaled."""
    settings, simulation, count = plan.settings, plan.simulation, len(plan.beacons)
    if not (simulation and simulation.heard_areas and count) or settings.has_fitted_power:
        return []
    figures, own_dbm = simulation.overall.figures, median(map(plan.power_of, plan.beacons))
    if own_dbm > STRONGEST_AT_1M_DBM or figures.heard_share < _LEAST_HEARD_SHARE:
        return []
    spans_db, areas_m2 = zip(*simulation.heard_areas, strict=True)
    own_tx_dbm = upkeep.tx_power_dbm(settings) + own_dbm - settings.power_dbm
    fewest = min(count, settings.min_beacons * sum(x is not None for x in simulation.levels))
    most = max(count, plan.quality.required_m2 / max(settings.spacing, 1) ** 2)

    def heard_m2(power_dbm: float, threshold_dbm: float) -> float:
        span_db = power_dbm + settings.power_offset_db - threshold_dbm
        return math.exp(np.interp(span_db, spans_db, np.log(areas_m2)))

    def choice(tx_dbm: float) -> PowerChoice:
        power_dbm, is_planned = own_dbm + tx_dbm - own_tx_dbm, tx_dbm == own_tx_dbm
        # Whatever threshold a list has brought about, a weaker beacon never reaches farther.
        alike_dbm = settings.threshold_dbm + power_dbm - own_dbm
        bound = min if power_dbm > own_dbm else max
        usual_dbm = bound(settings.threshold_at(power_dbm), alike_dbm)
        threshold_dbm = settings.threshold_dbm if is_planned else usual_dbm
        years = upkeep.battery_years(settings, tx_dbm)
        found = PowerChoice(tx_dbm, power_dbm, threshold_dbm, years, is_planned)
        shrunk = heard_m2(own_dbm, settings.threshold_dbm) / heard_m2(power_dbm, threshold_dbm)
        if (beacons := max(fewest, round(count * shrunk**_COUNT_EXPONENT))) > most:
            return found
        changes = upkeep.battery_changes(beacons, years)
        prices = upkeep.prices_over_years(beacons, changes)
        return found._replace(
            beacons=beacons,
            error_p90_up_to_m=figures.error_p90_up_to_m * (count / beacons) ** _ERROR_EXPONENT,
            battery_changes=changes,
            prices=prices,
            cost=None if settings.unit_price is None else round(prices * settings.unit_price, 2),
        )

    others = (dbm for dbm in COMPARED_TX_DBM if abs(dbm - own_tx_dbm) > _ALIKE_DB)
    return [choice(dbm) for dbm in sorted((*others, own_tx_dbm))]
