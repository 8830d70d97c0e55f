"""Read images of the levels into a `Building`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from beaconplan.ingest.common import map_frame
from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.common.stack import centre_of, stack
from beaconplan.ingest.images import placement
from beaconplan.ingest.images.parts import placed_levels
from beaconplan.ingest.images.sheet import read_sheet
from beaconplan.ingest.images.trace import BY_THICKNESS
from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.runtime.progress import Progress


def read_images(paths: Sequence[Path], settings: Settings, progress: Progress) -> Building:
    """Read a building from images of its levels, given lowest first. So are a TIFF's pages."""
    placed = placed_levels(paths, settings)
    images, frame, warnings = placement.in_one_frame(placed)
    resistance, classifier, sheets = dict(settings.resistance), Classifier(settings), []
    for index, image in enumerate(images):
        progress("Reading images", index / len(images))
        sheet, notices = read_sheet(image, settings, resistance)
        if image.crop and len(images) > 1:
            sheet = replace(sheet, stated=Storey(name=f"Level {index}"))
        sheets.append(replace(sheet, obstacles=classifier.numbered(sheet.obstacles, index)))
        warnings += notices
    progress("Reading images", 1.0)
    if any(o.guessed and o.type_name in BY_THICKNESS for x in sheets for o in x.obstacles):
        warnings.insert(0, _guess_warning(settings))
    place, notices = map_frame.located(frame, placed[0].crs, centre_of(sheets), settings.anchor)
    files = [*paths, *(file for image in images for file in (image.path, *image.files))]
    warnings += classifier.unused_overrides() + notices
    settings = settings.model_copy(update={"resistance": resistance})
    return stack(files, sheets, place, list(dict.fromkeys(warnings)), settings)


def _guess_warning(settings: Settings) -> Notice:
    return Notice(
        "material_guessed",
        "Walls were traced from a drawing, and their material is a guess: drywall if thinner "
        f"than {settings.drywall_below:g} m, else solid. Glass cannot be told from either, and "
        "blocks far more.",
        advice="Check the pictures of `beaconplan inspect -o DIR`, and correct its layers.",
    )
