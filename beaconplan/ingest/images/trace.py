"""The masks of floor and walls that an image is read into, and their tracing as polygons."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from beaconplan.ingest.common.stack import Area
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Labels, Mask
from beaconplan.ingest.sheets.tracing import DOORWAY, edge_joined, polygons_of, wall_of
from beaconplan.ingest.sheets.wall_segments import cut_up, doorways
from beaconplan.model.building import Obstacle
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import EMPTY, Floats, standable

_SMALLEST_ROOM_M2 = 0.3
_LARGEST_PORCH_M2 = 1.5


@dataclass(frozen=True, eq=False)
class PlanMasks:
    """A level's floor and walls as masks of the working image. Only ``inside`` overlaps others."""

    inside: Mask
    floor_source: str
    classed: dict[str, Mask] = field(default_factory=dict)
    """The walls whose material class the image gives, by class."""
    reason: str = ""
    """How the image gives the classes, in words, such as "its colour"."""
    drawn: Mask | None = None
    """Walls whose class is to be guessed from their thickness."""
    guessed: bool = False
    """Whether the classes of ``classed`` are a guess too."""
    warnings: tuple[Notice, ...] = ()


def trace(
    plan_masks: PlanMasks, to_local: Floats, pixel_m: float, drywall_below_m: float
) -> tuple[list[Area], list[Obstacle]]:
    """Turn a level's masks into rooms and obstacles, as polygons in the local frame."""
    image = np.zeros(plan_masks.inside.shape, np.int32)
    models: list[Obstacle] = []
    inside = plan_masks.inside

    def paint(labels: Labels, made: list[Obstacle]) -> None:
        np.copyto(image, labels + len(models), where=(labels > 0) & (image == 0))
        models.extend(made)

    for material, mask in plan_masks.classed.items():
        labels = cut_up(edge_joined(mask), pixel_m, 0.0).labels
        model = Obstacle(
            EMPTY, material, "wall", material, "", plan_masks.reason, plan_masks.guessed
        )
        paint(labels, [model] * int(labels.max()))
    if plan_masks.drawn is not None:
        segments = cut_up(edge_joined(plan_masks.drawn), pixel_m, drywall_below_m)
        paint(segments.labels, [wall_of(m, drywall_below_m) for m in segments.thickness_m[1:]])
        if not plan_masks.classed:
            gaps, inside = _shut(doorways(segments, pixel_m), image > 0, inside, pixel_m)
            paint(labels := masks.parts(gaps), [DOORWAY] * int(labels.max()))
    paint(ndimage.label(inside & (image == 0))[0], [])

    floors, obstacles = [], []
    for number, shape in polygons_of(image, to_local):
        if number <= len(models):
            obstacles += [] if shape.is_empty else [replace(models[number - 1], shape=shape)]
        elif shape.area > _SMALLEST_ROOM_M2 and not standable(shape).is_empty:
            floors.append(shape)
    floors.sort(key=lambda shape: (-round(shape.bounds[3] / 2), shape.bounds[0]))
    return [Area(shape, f"Area {n}") for n, shape in enumerate(floors, 1)], obstacles


def _shut(doors: Mask, walls: Mask, inside: Mask, pixel_m: float) -> tuple[Mask, Mask]:
    """Masks of the building's doors, and of its inside extended as far as the outer doors.

    Where no wall ends squarely at a gap in the outline, the outline itself is the door.
    """
    doors = masks.touching(doors, masks.grow(inside, 2))
    pockets = ndimage.label(~(inside | walls | doors))[0]
    is_small = np.bincount(pockets.ravel()) * pixel_m**2 < _LARGEST_PORCH_M2
    inside = (
        inside | doors | (is_small & (masks.counts(pockets, masks.grow(doors, 1)) > 0))[pockets]
    )
    floor = masks.wide(inside & ~walls & ~doors, max(3.0, 0.4 / pixel_m))
    edge = masks.grow(floor, 2) & ~inside & ~walls
    labels = masks.parts(edge)
    return doors | (masks.extents(labels) * pixel_m > 0.3)[labels], inside
