"""Run the small network that tells floor, walls and openings from all else in a picture.

It was trained on made-up sheets alone, by ``python -m training``.
"""

import math
from enum import IntEnum
from functools import cache
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beaconplan.runtime.cores import threads

WEIGHTS = Path(__file__).with_name("network.onnx")
CHANNELS = 4
"""The ink in red, green and blue, and the size of a pixel."""
_USUAL_PIXEL_M = 0.07
_TILE, _OVERLAP = 896, 64
_STRIDE = 32
"""The sides of what the network takes are multiples of this."""
_INK = (1 - np.arange(256, dtype=np.float32) / 255) ** 0.7
"""The ink for each brightness. The power lifts the faint lines of a shrunk picture."""


class Seen(IntEnum):
    """What a pixel of a sheet can be."""

    OUTSIDE = 0
    FLOOR = 1
    WALL = 2
    DOOR = 3
    WINDOW = 4


def as_input(rgb: NDArray[np.uint8], pixel_m: float) -> NDArray[np.float32]:
    """A picture on light paper as the network takes it, with the channels first."""
    channels = np.empty((CHANNELS, *rgb.shape[:2]), np.float32)
    channels[:3] = _INK[np.moveaxis(rgb, 2, 0)]
    channels[3] = 0.4 * math.log(pixel_m / _USUAL_PIXEL_M)
    return channels


def classify(rgb: NDArray[np.uint8], pixel_m: float) -> NDArray[np.uint8]:
    """How likely each class is at each pixel, out of 255, with the classes on the first axis.

    A large picture is taken one tile after another, so that memory grows with neither its size
    nor the number of cores.
    """
    rows, columns = rgb.shape[:2]
    found = np.zeros((len(Seen), rows, columns), np.uint8)
    found[Seen.OUTSIDE] = 255
    for tile in product(_spans(rows), _spans(columns)):
        top, left = (max(0, span.start - _OVERLAP) for span in tile)
        part = rgb[top : tile[0].stop + _OVERLAP, left : tile[1].stop + _OVERLAP]
        if part.min() == part.max():
            continue
        padding = [(0, -side % _STRIDE) for side in part.shape[:2]]
        padded = as_input(np.pad(part, [*padding, (0, 0)], constant_values=255), pixel_m)
        (classes,) = _session(threads()).run(None, {"picture": padded[None]})[0]
        own = classes[
            :, tile[0].start - top : tile[0].stop - top, tile[1].start - left : tile[1].stop - left
        ]
        own *= 255
        own += 0.5
        found[:, tile[0], tile[1]] = own
        del padded, classes, own
    return found


def _spans(length: int) -> list[slice]:
    edges = np.linspace(0, length, math.ceil(length / _TILE) + 1).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


@cache
def _session(cores: int) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.inter_op_num_threads = cores, 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_cpu_mem_arena, options.log_severity_level = False, 3
    return onnxruntime.InferenceSession(WEIGHTS.read_bytes(), options, ["CPUExecutionProvider"])
