"""Make the raster sample: two floors of the sample office as GeoTIFFs.

Run ``python -m samples.plans [FOLDER]`` in the project's folder. ``ground.tif`` is coded in the
paper's colours, and ``first.tif`` is an ordinary drawing at another resolution.
"""

import sys
import tempfile
from pathlib import Path

import beaconplan
from samples.office import draw_office
from samples.plotting import plot, save_geotiff


def save_plans(office: beaconplan.Building, folder: Path) -> list[Path]:
    """The two files, lowest first."""
    sheets = (("ground", "colours", 0.03), ("first", "filled", 0.025))
    folder.mkdir(parents=True, exist_ok=True)
    return [
        save_geotiff(folder / f"{name}.tif", *plot(level, style, pixel_m), office.georeference)
        for level, (name, style, pixel_m) in zip(office.levels, sheets, strict=False)
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        model = beaconplan.read(draw_office().save(Path(scratch, "office.ifc")))
    print(*save_plans(model, Path(sys.argv[1] if sys.argv[1:] else "samples")), sep="\n")
