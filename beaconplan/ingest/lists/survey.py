"""Read a radio survey: a CSV file with a row for each link."""

from pathlib import Path

import numpy as np

from beaconplan.ingest.lists.spreadsheet import read_rows
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Survey
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file

_PLACES = tuple(f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz")
_ALIASES = {
    "rssi_dbm": "rssi",
    "rss": "rssi",
    "tx": "tx_id",
    "beacon": "tx_id",
    "beacon_id": "tx_id",
}
_ALIASES |= {f"{name}_m": name for name in _PLACES}


def read_survey(path: Path, settings: Settings) -> tuple[Survey, list[Notice]]:
    """Rows without a signal are links that were not heard, and are left out."""
    refuse_large_file(path, settings)
    rows, warnings = read_rows(path, [(*_PLACES, "rssi")], _ALIASES, ("tx_id",))
    heard = [row for row in rows if "rssi" in row.values]
    if (mark := _mark_for_silence([row.needed("rssi", -130, -1) for row in heard])) is not None:
        heard = [row for row in heard if row.needed("rssi") > mark]
    if not heard:
        raise InputError(f"{path} has no row with an rssi")
    if len(heard) < len(rows):
        marked = "" if mark is None else f", or {mark:g} for none,"
        text = (
            f"{len(rows) - len(heard)} rows have no rssi{marked} and were left out, which makes "
            "losses seem lower."
        )
        warnings.append(Notice("survey_gaps", text))
    places = np.array([[row.needed(name, -1e8, 1e8) for name in _PLACES] for row in heard])
    columns = {"walls": "walls", "floors": "floors"}
    columns |= {f"walls_{name}": name for name in settings.resistance}
    crossed = {
        name: np.array([row.needed(column, 0, 1000) for row in heard])
        for column, name in columns.items()
        if any(column in row.values for row in heard)
    }
    if crossed.keys() - {"walls", "floors"}:
        crossed.pop("walls", None)
    names = [row.text("tx_id") or str(place[:3]) for row, place in zip(heard, places, strict=True)]
    rssi_dbm = np.array([row.needed("rssi", -130, -1) for row in heard])
    return Survey(np.array(names), places[:, :3], places[:, 3:], rssi_dbm, crossed), warnings


def _mark_for_silence(rssi_dbm: list[float]) -> float | None:
    """Loggers write -100 or -127 for "not heard": a value that recurs, or is far below the rest."""
    values, counts = np.unique(rssi_dbm, return_counts=True)
    if len(values) < 2 or values[0] > -100:
        return None
    is_mark = values[0] <= -127 or (counts[0] >= 3 and values[1] - values[0] >= 4)
    return float(values[0]) if is_mark else None
