"""The small text files that say where an image lies."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import yaml

from beaconplan.ingest.common.location import parse_crs
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_text


@dataclass(frozen=True)
class RobotMap:
    """A ROS occupancy map's description."""

    path: Path | None
    image: Path
    resolution_m: float = 0.0
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    """The x and y of the image's lower left corner, and the map's turn in radians."""
    negate: bool = False
    free_below: float = 0.196


def beside(image: Path, *endings: str) -> Path | None:
    """The first file with one of these endings after the image's name or stem, in any case."""
    stem = image.stem.casefold()
    near = {p.name.casefold(): p for p in sorted(image.parent.iterdir()) if p.is_file()}
    names = (start + end for end in endings for start in (image.name.casefold(), stem))
    return next((near[name] for name in names if name in near), None)


def world_file_of(image: Path) -> Path | None:
    """The world file beside an image; None if there is none."""
    ending = image.suffix.lower()
    return beside(image, f"{ending[:2]}{ending[-1]}w", f"{ending}w", ".wld")


def read_world_file(path: Path) -> Floats:
    """The 2 by 3 matrix from pixel corners to the map. The file names the first pixel's centre."""
    words = read_text(path, "world file", fallback="latin-1").replace("−", "-").split()
    try:
        a, d, b, e, x, y = (float(word.replace(",", ".")) for word in words)
    except ValueError:
        raise InputError(f"{path} is not a world file: it must hold six numbers") from None
    return np.array([[a, b, x - (a + b) / 2], [d, e, y - (d + e) / 2]])


def read_prj(path: Path) -> pyproj.CRS:
    """The CRS in a ``.prj`` file."""
    crs = parse_crs(read_text(path, fallback="latin-1").strip())
    if crs is None:
        raise InputError(f"{path} names no known system: pass --crs, with a code as in EPSG:25832")
    return crs


def read_points(path: Path) -> tuple[Floats, Floats, pyproj.CRS | None]:
    """The enabled control points of the QGIS Georeferencer: pixels, map points, and their CRS."""
    crs, order, points = None, [0, 1, 2, 3], []
    for number, line in enumerate(read_text(path, fallback="latin-1").split("\n"), 1):
        if line.lstrip('" ').upper().startswith("#CRS:"):
            crs = parse_crs(line.split(":", 1)[1].strip())
        if line.lstrip('" ').startswith("#") or not line.strip(",;\t "):
            continue
        cells = re.split("[;\t]" if re.search("[;\t]", line) else ",", line)
        cells = [c.strip('" ').lower().replace(",", ".").replace("pixel", "source") for c in cells]
        names = ("mapx", "mapy", "sourcex", "sourcey", "enable")
        if set(names[:4]) <= set(cells):
            order = [cells.index(name) for name in names if name in cells]
            continue
        try:
            values = [float(cells[column]) for column in order]
        except (ValueError, IndexError):
            raise InputError(
                f"{path}: line {number} is not a control point (mapX,mapY,sourceX,sourceY,enable): "
                "save the points from the Georeferencer again"
            ) from None
        if values[4:] != [0]:
            points.append(values[:4])
    table = np.array(points).reshape(-1, 4)
    # QGIS counts rows downward as negative.
    return np.column_stack([table[:, 2], np.abs(table[:, 3])]), table[:, :2], crs


def robot_map_of(path: Path) -> RobotMap | None:
    """Read the ROS map description that ``path`` is, or one beside it that names it; else None."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return _read_robot_map(path)
    description = beside(path, ".yaml", ".yml")
    if description and path.name in read_text(description, fallback="latin-1"):
        found = _read_robot_map(description)
        return found if found.image.resolve() == path.resolve() else None
    return None


def _read_robot_map(path: Path) -> RobotMap:
    try:
        given: Any = yaml.safe_load(read_text(path))
        values = {str(key).lower(): value for key, value in given.items()}
        # map_saver writes the absolute path on the robot.
        named = values["image"].replace("\\", "/")
        # Windows would look for //host/share on the network.
        image = path.parent / (named.rpartition("/")[2] if named.startswith("//") else named)
        found = RobotMap(
            path,
            image if image.exists() else path.parent / image.name,
            float(values["resolution"]),
            tuple(map(float, values.get("origin", RobotMap.origin))),
            bool(int(values.get("negate", 0))),
            float(values.get("free_thresh", RobotMap.free_below)),
        )
    except InputError:
        raise
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    except (AttributeError, KeyError, TypeError, ValueError):
        found = RobotMap(path, path)
    if not (0 < found.resolution_m < 1000 and len(found.origin) == 3):
        raise InputError(
            f"{path} is not a ROS map: it needs image, resolution (metres a pixel, with a decimal "
            "point) and origin: [x, y, yaw]"
        )
    if values.get("mode") == "raw":
        raise InputError(f"{path}: mode raw is not read: save the map as trinary")
    return found
