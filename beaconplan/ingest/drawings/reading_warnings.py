"""Say what was guessed about a whole building in reading its drawings."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from beaconplan.ingest.common.stack import Sheet
from beaconplan.ingest.common.words import listed, meanings, same_name
from beaconplan.ingest.drawings.escapes import unescaped
from beaconplan.ingest.drawings.layer_names import own_name
from beaconplan.model.drawings import Drawings
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings


def about_building(
    sheets: Sequence[Sheet], drawings: Drawings, settings: Settings
) -> Iterator[Notice]:
    """The warnings of guessed materials, and of settings that name no layer."""
    walls = [each for sheet in sheets for each in sheet.obstacles if each.kind == "wall"]
    whole_m = sum(wall.length_m for wall in walls)
    share = sum(wall.length_m for wall in walls if wall.guessed) / (whole_m or 1)
    if share > 0.05:
        text = (
            f"The material of {share:.0%} of the walls is a guess: drywall if drawn thinner than "
            f"{settings.drywall_below:g} m, else solid."
        )
        advice = (
            "Give layers their material under [layers] in the settings that `beaconplan inspect "
            "-o DIR` writes."
        )
        yield Notice("material_guessed", text, advice=advice, mended_by=("layers",))
    for low, high in pairwise(sheets):
        areas_m2 = [sum(area.shape.area for area in sheet.areas) for sheet in (low, high)]
        is_mezzanine = "mezzanine" in meanings("title", high.stated.name or "")
        if is_mezzanine and areas_m2[1] > 0.55 * areas_m2[0]:
            text = (
                f"{high.stated.name!r} has {areas_m2[1]:,.0f} m² of floor, which is much for a "
                "mezzanine. What is open to the floor below may have been counted: leave that out."
            )
            yield Notice("outline_uncertain", text)
    known = {
        same_name(form) for layer in drawings.layers for form in (layer.name, own_name(layer.name))
    }
    if unused := [repr(n) for n in settings.layers if same_name(unescaped(n)) not in known]:
        yield Notice(
            "override_unused", f"No level has these layers of the settings: {listed(unused, 6)}."
        )
