"""Read lengths and scales as drawings write them."""

import re
import unicodedata
from fractions import Fraction

from beaconplan.ingest.common.record import as_number

INCH_M = 0.0254
UNITS_M = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": INCH_M, "ft": 12 * INCH_M}
POINT_M = INCH_M / 72
USUAL_SCALES = (
    10, 12, 16, 20, 24, 25, 32, 48, 50, 64, 75, 96, 100, 120, 125, 128, 150, 192, 200, 240, 250,
    300, 360, 384, 400, 480, 500, 600, 750, 1000, 1200, 1250, 2000,
)  # fmt: skip

_INCHES = r"(?:\d+[ -])?\d+/[1-9]\d*|\d+(?:\.\d+)?"
_FEET_AND_INCHES = rf"(?:(\d+(?:\.\d+)?)' ?-? ?)?(?:({_INCHES}) ?\"?)?"


def length_in(words: str) -> tuple[float, bool] | None:
    """The length that a text is, and whether it names a unit. If it does, the length is metres."""
    text = _plain(words)
    if re.search("['\"]", text):
        found = re.fullmatch(_FEET_AND_INCHES, text)
        inches = 12 * float(found[1] or 0) + _inches(found[2] or "0") if found else 0
        return (inches * INCH_M, True) if inches else None
    found = re.fullmatch(r"(\d[\d., ]{0,12}?) ?(mm|cm|m|in|ft)?", text)
    if not found or not (value := as_number(re.sub(r",(?=\d{3}$)", "", found[1]))) > 0:
        return None
    return (value * UNITS_M[found[2]], True) if found[2] else (value, False)


def scale_in(words: str) -> float | None:
    """The N of a scale of 1:N that a note gives, also as in 1/8" = 1'-0"."""
    text = _plain(words)
    if found := re.search(rf"({_INCHES}) ?\" ?= ?(\d+)'", text):
        return 12 * float(found[2]) / inches if (inches := _inches(found[1])) else None
    found = re.search(r"(?<![\d:/.])1 ?[:/] ?(\d{2,4})(?![\d:/\"])", text)
    is_slope = re.search(r"slope|fall|ramp|gradient|pitch|gef[aä]lle|pente|pendiente", text)
    is_scale = found and int(found[1]) in USUAL_SCALES and int(found[1]) >= 20 and not is_slope
    return float(found[1]) if found and is_scale else None


def _plain(words: str) -> str:
    text = words.translate(str.maketrans("′’‘´″”“–−", "''''\"\"\"--"))
    text = re.sub(r"(?<=\d)(?=[¼-¾⅛-⅞])", " ", text)
    text = unicodedata.normalize("NFKC", text).replace("⁄", "/").replace("''", '"')
    return " ".join(text.lower().split())


def _inches(text: str) -> float:
    return float(sum(Fraction(part) for part in re.split("[ -]", text)))
