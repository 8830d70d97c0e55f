"""The measured sites of the corpus: each as a building, its transmitters, and its scans.

The floor is the surveyed area. The heights of transmitters and storeys are not published, and are
taken to be 2.5 and 3.5 m.
"""

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import beaconplan
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.building import Building, Level, Obstacle, Room
from beaconplan.model.georeference import Georeference
from benchmarks.common import corpus_folder

Row = dict[str, Any]
NOMINAL_POWER_DBM = {"Wi-Fi": -40.0, "BLE": -59.0}


def read_csv(path: Path) -> list[Row]:
    """The rows of a table."""
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def write_csv(path: Path, rows: Sequence[Row]) -> Path:
    """Write rows that have the same keys."""
    path.write_bytes(as_csv(list(rows[0]), (row.values() for row in rows)))
    return path


def xy_of(rows: Iterable[Row]) -> Any:
    """The places of some rows."""
    return np.array([(float(row["x"]), float(row["y"])) for row in rows]).reshape(-1, 2)


class MeasuredSite:
    """One folder of ``scans``."""

    def __init__(self, folder: Path) -> None:
        self.name, self.scans = folder.name, read_csv(folder / "scans.csv")
        self.transmitters = [
            {
                "id": row["id"],
                "x": row["x"],
                "y": row["y"],
                "level_name": row["floor"],
                "height": 2.5,
            }
            for row in read_csv(folder / "transmitters.csv")
        ]
        radio = json.loads((folder / "manifest.json").read_bytes())["radio"]
        self.power_dbm = NOMINAL_POWER_DBM["BLE" if "BLE" in radio else "Wi-Fi"]
        names = sorted({row["floor"] for row in self.scans}, key=int)
        levels = tuple(self._level(name, 3.5 * i, folder) for i, name in enumerate(names))
        place = Georeference.at("none", (0, 0), pivot=(0, 0), bearing=0, centre=(0, 0))
        self.building = Building(self.name, levels, place)

    def settings(self, **more: Any) -> beaconplan.Settings:
        """Those of the site's kind of radio.

        The floor under a transmitter in a room is not judged.
        """
        usual = {"power_dbm": self.power_dbm, "spacing": 0, "pixel": 0.2, "zone": "skip:Unsurveyed"}
        return beaconplan.Settings(**usual | more)

    def _level(self, name: str, z: float, folder: Path) -> Level:
        xy = xy_of(r for r in self.scans if (r["floor"], r["split"]) == (name, "train"))
        surveyed = shapely.multipoints(np.unique(xy, axis=0)).buffer(3).buffer(-2.2)
        own = shapely.multipoints(xy_of(t for t in self.transmitters if t["level_name"] == name))
        lines = []
        if (folder / "walls.geojson").exists():
            features = json.loads((folder / "walls.geojson").read_bytes())["features"]
            lines = [shapely.geometry.shape(feature["geometry"]) for feature in features]
        # Walls are given by their faces. Transmitters hang on them, and get a niche.
        walls = shapely.union_all([line.buffer(0.2, 2) for line in lines if not line.area])
        walls = walls.buffer(-0.17, 2).difference(own.buffer(0.5))
        rest = own.buffer(0.6).difference(surveyed)
        rooms = (
            Room(shape.difference(walls), title, z, z + 3, title)
            for shape, title in ((surveyed, "Surveyed"), (rest, "Unsurveyed"))
            if not shape.is_empty
        )
        obstacles = (Obstacle(part, "drywall") for part in shapely.get_parts(walls) if part.area)
        return Level(name, z, tuple(rooms), tuple(obstacles))


def measured_sites() -> list[MeasuredSite]:
    """All of them."""
    return [
        MeasuredSite(path.parent) for path in sorted(corpus_folder("scans").glob("*/scans.csv"))
    ]
