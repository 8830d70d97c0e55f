"""Fit the signal models to a survey, and judge them on transmitters that the fit has not seen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

Reals = NDArray[np.float64]

MARGIN_QUANTILE = 0.05
MOST_FOLDS = 100


def least_squares(
    columns: Reals, rssi_dbm: Reals, transmitter: NDArray[Any], lowest: Reals
) -> tuple[Reals, Reals | None]:
    """Fit factors to the columns, each at least its ``lowest``, and predict unseen transmitters.

    Returns the factors, and each link as predicted without its own transmitter; the latter is None
    if there is only one transmitter.
    """

    def solve(rows: NDArray[np.bool_]) -> Reals:
        return lsq_linear(columns[rows], rssi_dbm[rows], (lowest, np.inf), method="bvls").x

    fold = np.unique(transmitter, return_inverse=True)[1] % MOST_FOLDS
    held_out = np.zeros(len(fold))
    for number in range(fold.max() + 1 if fold.max() else 0):
        held_out[fold == number] = columns[fold == number] @ solve(fold != number)
    return solve(fold >= 0), held_out if fold.max() else None


def fit_errors(
    rssi_dbm: Reals, fitted: Reals, held_out: Reals | None, threshold_dbm: float
) -> dict[str, Any]:
    """The error and margin fields of a `Fit`, by name, from measured and predicted signals."""
    predicted = fitted if held_out is None else held_out
    margin_db = max(0.0, -float(np.quantile(rssi_dbm - predicted, MARGIN_QUANTILE)))

    def false_share(less_db: float) -> float:
        claimed = predicted - less_db >= threshold_dbm
        return float((rssi_dbm[claimed] < threshold_dbm).sum() / max(1, claimed.sum()))

    return {
        "rmse_db": float(np.sqrt(np.mean((rssi_dbm - fitted) ** 2))),
        "held_out_rmse_db": None
        if held_out is None
        else float(np.sqrt(np.mean((rssi_dbm - held_out) ** 2))),
        "margin_db": margin_db,
        "false_share": false_share(0.0),
        "false_share_with_margin": false_share(margin_db),
    }
