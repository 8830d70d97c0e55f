"""Draw a whole sheet, with a number on each view that could be a floor."""

import io
import warnings

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from beaconplan.export import palette
from beaconplan.model.drawings import Drawings, Overview


def draw_overview(drawings: Drawings, sheet: Overview) -> bytes:
    """A PNG of a page or model space. Its axes are in the units that ``--region`` takes."""
    west, south, east, north = sheet.region
    tall = min(max((north - south) / (east - west), 0.25), 1.0)
    figure = Figure(figsize=(14, 13 * tall + 1), dpi=130, layout="constrained")
    axes = figure.add_subplot()
    axes.imshow(sheet.grey, "gray", vmin=-60, vmax=255, extent=(west, east, south, north))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=7, colors="#666666")
    unit = "points from the lower left corner" if sheet.page else "the drawing's units"
    axes.set_xlabel(f"{unit}, as --region takes them", fontsize=8, color="#666666")
    title = sheet.file + f", page {sheet.page}" * bool(sheet.page)
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)
    for number, view in enumerate(drawings.candidates, 1):
        if (view.file, view.page) == (sheet.file, sheet.page):
            x0, y0, x1, y1 = view.region
            colour, line = (palette.BEACON, "-") if view.level else (palette.LEFT_OUT, "--")
            axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, fill=False, color=colour, ls=line))
            label, box = f"{number}: {view.level or 'left out'}", {"color": colour, "pad": 2}
            axes.text(x0, y1, label, size=9, color="white", va="bottom", bbox=box, parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png")
    return image.getvalue()
