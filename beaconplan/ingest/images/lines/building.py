"""Find the walls among the strokes of a drawing, and the floor that they enclose."""

from beaconplan.ingest.images.lines.dimensions import find_dimensions
from beaconplan.ingest.images.lines.frame import Frame, Role, frames, role_of
from beaconplan.ingest.images.lines.legends import find_legends
from beaconplan.ingest.images.lines.outline import SMALLEST_BUILDING_M2, Inside, find_inside
from beaconplan.ingest.images.lines.patterns import Pattern, find_patterns
from beaconplan.ingest.images.lines.strokes import COARSE_PIXEL_M, Walls, find_walls
from beaconplan.ingest.images.trace import PlanMasks
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask
from beaconplan.model.notices import Notice

MOST_INK = 0.45
"""The largest share of a picture that may be ink. With more, it is no plan."""
_LOOSE_SHARE = 0.2
_USUAL_WALL_SHARE = 0.25


def read_lines(ink: Mask, pixel_m: float, name: str) -> PlanMasks:
    """Find a drawing's walls and the floor that they enclose; empty if that is not believable."""
    if ink.mean() > MOST_INK or not ink.any():
        return PlanMasks(ink & False, "")
    pattern, dimensions = Pattern(ink & False, ink & False), ink & False
    if pixel_m <= COARSE_PIXEL_M:
        pattern, dimensions = find_patterns(ink, pixel_m), find_dimensions(ink, pixel_m)
    (sure, lines), inside, may_be_frame = _on_sheet(ink & ~pattern.lines, dimensions, pixel_m)
    near = masks.grow(inside.mask, 2)
    walls = (sure | lines) & near
    floor_m2 = (inside.mask & ~walls).sum() * pixel_m**2
    loose = (sure & ~masks.touching(near, inside.mask & ~walls)).sum() / max(1, sure.sum())
    if floor_m2 < (inside.mask & walls).sum() * pixel_m**2 or loose > 0.75:
        return PlanMasks(ink & False, "")

    warnings = _annotation_warnings(pattern.area & near, dimensions & near, pixel_m, name)
    if may_be_frame:
        text = (
            f"The lines along the edges of {name} were taken for the outer wall. If they are the "
            "frame of the sheet, the floor is too large: crop the image to the plan."
        )
        warnings.append(Notice("outline_uncertain", text))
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
    if inside.dropped_m2 >= 1:
        text = (
            f"{inside.dropped_m2:,.0f} m² of closed shapes beside the building in {name} was "
            "left out, as too small or as a title block, a legend or a table."
        )
        warnings.append(Notice("area_left_out", text))
    if inside.framed:
        text = (
            f"A ring around the building in {name} was taken for the frame of the sheet or "
            "the site's boundary. If it is an outer wall, floor is missing: draw it thicker."
        )
        warnings.append(Notice("area_left_out", text))
    if (share := (inside.mask & walls).sum() / max(1, inside.mask.sum())) > _USUAL_WALL_SHARE:
        text = (
            f"{share:.0%} of the building in {name} was read as wall, and gets no coverage. That "
            "is probably furniture or a floor pattern: erase it, or correct the wall layer."
        )
        warnings.append(Notice("area_left_out", text))
    return PlanMasks(
        inside.mask, "the outline of the drawing", drawn=walls, warnings=tuple(warnings)
    )


def _annotation_warnings(
    patterned: Mask, dimensions: Mask, pixel_m: float, name: str
) -> list[Notice]:
    found = []
    if (area_m2 := patterned.sum() * pixel_m**2) >= 1:
        found.append(
            f"Evenly spaced lines over {area_m2:,.0f} m² of the building in {name} were taken for "
            "tiles or hatching"
        )
    if (length_m := masks.extents(masks.parts(dimensions)).sum() * pixel_m) >= 1:
        found.append(
            f"{length_m:,.0f} m of lines in the building in {name} end in slashes, arrows or "
            "crosses, and were taken for dimensions"
        )
    remedy = ". They block no signal in the plan: check that no wall is missing."
    return [Notice("lines_left_out", text + remedy) for text in found]


def _on_sheet(ink: Mask, dimensions: Mask, pixel_m: float) -> tuple[Walls, Inside, bool]:
    """The walls and the inside of the building, and whether its outer wall may be a frame."""
    ink, roles = ink & ~dimensions, set()
    for frame in frames(ink, pixel_m):
        found = find_walls(framed := ink & frame.within, pixel_m)
        walls, inside = _building(framed, found, dimensions, frame, pixel_m, unframed=True)
        roles.add(role_of(frame, framed, found, inside.mask, pixel_m))
        if Role.FRAME in roles:
            return walls, inside._replace(framed=True), False
    found = find_walls(ink, pixel_m)
    _, inside = _building(ink, found, dimensions, None, pixel_m, unframed=Role.WALL in roles)
    return found, inside, bool(roles - {Role.NOT_AROUND}) and not inside.framed


def _building(
    ink: Mask, walls: Walls, dimensions: Mask, frame: Frame | None, pixel_m: float, unframed: bool
) -> tuple[Walls, Inside]:
    """The walls less the title block, tables and headings, and the inside that they enclose."""
    legends = find_legends(ink, walls, frame, pixel_m)
    walls = Walls(walls.sure & ~legends.mask, walls.lines & ~legends.mask)
    inside = find_inside(*walls, pixel_m, unframed=unframed, dimensions=dimensions)
    return walls, inside._replace(dropped_m2=inside.dropped_m2 + legends.enclosed_m2)
