"""Read an ordinary drawing, one that does not state its materials."""

from beaconplan.ingest.images import masks
from beaconplan.ingest.images.masks import Mask
from beaconplan.ingest.images.outline import SMALLEST_BUILDING_M2, find_inside
from beaconplan.ingest.images.plan_masks import PlanMasks
from beaconplan.ingest.images.strokes import COARSE_PIXEL_M, find_walls
from beaconplan.model.notices import Notice

MOST_INK = 0.45
"""The largest share of a picture that may be ink. With more, it is no plan."""
_LOOSE_SHARE = 0.2
_USUAL_WALL_SHARE = 0.25


def read_drawing(ink: Mask, pixel_m: float, name: str) -> PlanMasks:
    """Find a drawing's walls and the floor that they enclose; empty if that is not believable."""
    if ink.mean() > MOST_INK or not ink.any():
        return PlanMasks(ink & False, "")
    sure, lines = find_walls(ink, pixel_m)
    inside = find_inside(sure, lines, pixel_m)
    near = masks.grow(inside.mask, 2)
    walls = (sure | lines) & near
    floor_m2 = (inside.mask & ~walls).sum() * pixel_m**2
    loose = (sure & ~masks.touching(near, inside.mask & ~walls)).sum() / max(1, sure.sum())
    if floor_m2 < (inside.mask & walls).sum() * pixel_m**2 or loose > 0.75:
        return PlanMasks(ink & False, "")

    warnings = []
    if inside.doubtful_m2 > max(SMALLEST_BUILDING_M2, 0.03 * floor_m2):
        text = (
            f"{inside.doubtful_m2:,.0f} m² of {name} is closed only by thin lines or has a wide "
            "gap in its walls. It was counted as floor: check that it is indoors."
        )
        warnings.append(Notice("outline_uncertain", text))
    if loose > _LOOSE_SHARE:
        text = (
            f"{loose:.0%} of what looks like wall in {name} encloses nothing and was left out. "
            "If part of the building is missing, close its outline, or draw its rooms in "
            "the layers."
        )
        warnings.append(Notice("outline_uncertain", text))
    if inside.dropped_m2:
        text = (
            f"{inside.dropped_m2:,.0f} m² of small closed shapes beside the building in {name} "
            "was left out."
        )
        warnings.append(Notice("area_left_out", text))
    if inside.framed:
        text = (
            f"A thin ring around the building in {name} was taken for the frame of the sheet or "
            "the site's boundary. If it is an outer wall, floor is missing: draw it thicker."
        )
        warnings.append(Notice("area_left_out", text))
    if (share := (inside.mask & walls).sum() / max(1, inside.mask.sum())) > _USUAL_WALL_SHARE:
        text = (
            f"{share:.0%} of the building in {name} was read as wall, and gets no coverage. That "
            "is probably furniture or a floor pattern: erase it, or correct the wall layer."
        )
        warnings.append(Notice("area_left_out", text))
    if pixel_m > COARSE_PIXEL_M:
        text = (
            f"A pixel of {name} is {pixel_m:.2f} m, too coarse to tell walls from other lines. "
            "All long lines count as walls. Use an image with 5 cm a pixel or finer."
        )
        warnings.append(Notice("image_coarse", text))
    return PlanMasks(
        inside.mask, "the outline of the drawing", drawn=walls, warnings=tuple(warnings)
    )
