"""Find the dimensions on a PDF page, where each is only a number beside a line with ticks."""

import numpy as np
import shapely

from beaconplan.ingest.drawings.written_lengths import length_in
from beaconplan.ingest.sheets.page import Dimension, Marks, Text, segments
from beaconplan.model.shapes import Floats

_MOST_TEXTS = 400


def find_dimensions(marks: Marks, texts: list[Text]) -> list[Dimension]:
    """For each text that is a length: the spans between ticks that have it in their middle.

    Many of these are wrong, but only the right ones agree with each other.
    """
    pieces = segments(marks.shapes)[0]
    tree = shapely.STRtree(shapely.linestrings(pieces))
    numbers = [text for text in texts if length_in(text.words) and len(text.words) > 2]
    return [
        Dimension(span, text.words)
        for text in numbers[:: len(numbers) // _MOST_TEXTS + 1]
        for span in _spans(text, pieces, tree)
    ]


def _spans(text: Text, pieces: Floats, tree: shapely.STRtree) -> list[float]:
    middle, heading, height = complex(text.x, text.y), np.exp(1j * text.turn_rad), text.height
    half = height * (0.5 * len(text.words) + 1.5)

    def near(along: float, low: float, high: float) -> Floats:
        """The pieces in a box, in the text's own frame."""
        box = middle + heading * np.array(
            [complex(x, y) for x in (-along, along) for y in (low, high)]
        )
        found = pieces[tree.query(shapely.multipoints(np.column_stack([box.real, box.imag])))]
        own = (found @ np.array([1, 1j]) - middle) / heading
        own = np.stack([own.real, own.imag], axis=2)
        is_in = (own[..., 1].max(axis=1) >= low) & (own[..., 1].min(axis=1) <= high)
        return own[is_in & (own[..., 0].max(axis=1) >= -along) & (own[..., 0].min(axis=1) <= along)]

    close = near(half, -1.8 * height, 1.8 * height)
    level = close[np.ptp(close[..., 1], axis=1) < 0.02 * np.ptp(close[..., 0], axis=1), 0, 1]
    spans = []
    for y in sorted(np.unique(np.round(level / height, 1)) * height, key=abs)[:2]:
        cut = near(1500 * height, y - 0.06 * height, y + 0.06 * height)
        step = cut[:, 1] - cut[:, 0]
        is_across = abs(step[:, 1]) > 0.6 * abs(step[:, 0])
        cut, step = cut[is_across], step[is_across]
        at = cut[:, 0, 0] + (y - cut[:, 0, 1]) * step[:, 0] / step[:, 1]
        left, right = np.sort(-at[at < -height]), np.sort(at[at > height])
        is_even = abs(left[:60, None] - right[:60]) < 0.5 * height
        found = np.unique(np.round((left[:60, None] + right[:60])[is_even], 1))
        spans += found[:4].tolist()
    return spans
