"""The names of result files. They need no heavy import, so a bad target is refused at once."""

import re
from collections.abc import Sequence
from pathlib import Path

from beaconplan.model.result_folder import PACKAGE, PROJECT, SCHEDULE, SUMMARY

_LAYERS = ("beacons", "walk", "walls", "rooms", "uncovered", "left_out")
REPORT, BILL, FINDINGS = "report.html", "bill.csv", "verification.csv"
CALIBRATED = "calibrated.toml"
POSITIONS, RADIO_MAP = ("positions.csv", "positions.geojson"), "radiomap.json"
SHEETS, CHANGES, ESRI, COBIE = "sheets.pdf", "changes.csv", "esri.gpkg", "cobie.xlsx"
FLOOR_PLANS = "floorplans.csv"


def ifc_name(source: Path) -> str:
    """The name of the IFC result, ``NAME.beacons.ifc``, also for an input named so already."""
    return f"{source.stem.removesuffix('.beacons')}.beacons.ifc"


def link_name(source: Path) -> str:
    """Return the name of the IFC file that holds the beacons alone."""
    return f"{source.stem.removesuffix('.beacons')}.beacons-only.ifc"


def dxf_name(source: Path) -> str:
    """The name of the DXF file that holds the beacons of a drawing."""
    return f"{source.stem}.beacons.dxf"


def plan_names(source: Path, formats: Sequence[str]) -> list[str]:
    """The names of a plan's result files, as far as they are known before the building is read."""
    dxf = [dxf_name(source)] if source.suffix.lower() in (".dxf", ".dwg") else []
    by_format = {
        "geojson": [f"{layer}.geojson" for layer in _LAYERS],
        "ifc": [ifc_name(source), link_name(source), *dxf],
        "dxf": dxf,
        "gpkg": [PACKAGE],
        "qgis": [PROJECT, PACKAGE],
        "csv": [SCHEDULE, BILL],
        "report": [REPORT, SHEETS],
        "sheets": [SHEETS],
        "radiomap": [RADIO_MAP],
        "esri": [ESRI],
        "floorplans": [FLOOR_PLANS],
        "cobie": [COBIE],
    }
    return [SUMMARY, *(name for kind in formats for name in by_format.get(kind, ()))]


def level_file(index: int, level_name: str, ending: str) -> str:
    """The name of a level's file. It keeps only letters and digits, as safe on any file system."""
    return "-".join(["level", str(index), *re.findall(r"\w+", level_name[:40])]) + ending
