"""Both signal models on real surveys, judged on transmitters left out of the fit.

``python -m benchmarks.surveys``
"""

import json
from collections.abc import Iterator

import beaconplan
from benchmarks.common import corpus_folder, print_table

THRESHOLDS_DBM = (-90.0, -75.0)


def rows() -> Iterator[tuple[object, ...]]:
    """A row for each survey and model."""
    folder = corpus_folder("rssi")
    for facts in json.loads((folder / "manifest.json").read_bytes())["sets"]:
        runs = (beaconplan.Settings(threshold_dbm=threshold) for threshold in THRESHOLDS_DBM)
        results = [beaconplan.calibrate(folder / facts["file"], settings=each) for each in runs]
        for fit, *others in zip(*(result.fits for result in results), strict=True):
            if fit.model != "log-distance":
                yield (
                    facts["file"].removesuffix(".csv"),
                    fit.model,
                    f"{fit.rmse_db:.2f}",
                    f"{fit.held_out_rmse_db:.2f}",
                    f"{fit.margin_db:.1f}",
                    *(
                        f"{f.false_share:.1%} / {f.false_share_with_margin:.1%}"
                        for f in (fit, *others)
                    ),
                )


if __name__ == "__main__":
    false = (f"False at {threshold:g} dBm" for threshold in THRESHOLDS_DBM)
    print_table(("Survey", "Model", "RMSE dB", "Held out", "Margin", *false), rows())
