"""How a building was read from CAD drawings or PDF sheets, for people to check and correct."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.shapes import Floats

SET_BY_USER = "set in the settings"
"""The reason for the class of a layer that is listed under ``[layers]``."""
Region = tuple[float, float, float, float]


class LayerClass(NamedTuple):
    """A layer of a drawing, what it was taken for, and why."""

    name: str
    kind: str
    """One of `LAYER_CLASSES`, or a wall's material."""
    reason: str
    entities: int


class Candidate(NamedTuple):
    """A view on a sheet that walls enclose, and what became of it."""

    file: str
    page: int | None
    region: Region
    title: str
    area_m2: float
    level: str | None
    """The name of the level that it is, or is part of."""
    reason: str


class Origin(NamedTuple):
    """Where in a drawing a level came from."""

    path: Path
    page: int | None
    region: Region
    to_local: Floats
    """The 2 by 3 matrix from the drawing's units, or a PDF's points, to the local frame."""
    unit_m: float
    scale: str
    scale_reason: str
    header_unit: int
    """The ``$INSUNITS`` of a DXF header, right or wrong."""


class Overview(NamedTuple):
    """A picture of a whole page or model space."""

    file: str
    page: int | None
    grey: NDArray[np.uint8]
    region: Region


@dataclass(frozen=True, eq=False)
class Drawings:
    """The layers and views of a building's drawings."""

    layers: tuple[LayerClass, ...]
    candidates: tuple[Candidate, ...]
    origins: dict[str, Origin]
    """By the name of the level."""
    overviews: tuple[Overview, ...] = field(repr=False)
    passed_over: tuple[tuple[str, int, str], ...] = ()
    """The file, number and title of each page that was not read, since it names no floor plan."""
    question: str = ""
    """What the user must say before a plan is made. If there is one, the levels are a guess."""
