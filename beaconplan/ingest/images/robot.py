"""Read a robot's occupancy map."""

import numpy as np

from beaconplan.ingest.images.image import Pixels
from beaconplan.ingest.images.sidecars import RobotMap
from beaconplan.ingest.images.trace import PlanMasks
from beaconplan.ingest.sheets import masks
from beaconplan.model.notices import Notice

UNKNOWN_GREY = 205
RAY_M = 0.5
"""Free space narrower than this is a stray ray of the scanner."""
SPECK_M = 0.35
"""Smaller things in free space are chair legs and noise."""
RIM_M = 0.2


def looks_like_robot_map(rgb: Pixels) -> bool:
    """Whether the image has the grey that map_saver writes for unknown, and its white for free."""
    some = rgb[::3, ::3]
    return bool((some == UNKNOWN_GREY).mean() > 0.1 and (some == 254).mean() > 0.02)


def read_robot_map(rgb: Pixels, robot: RobotMap, pixel_m: float, name: str) -> PlanMasks:
    """Take what the robot saw as free for the floor, and all around it, seen or not, as solid."""
    grey = rgb.mean(axis=2, dtype=np.float32)
    occupancy = grey / 255 if robot.negate else 1 - grey / 255
    # ROS 2 saves with a threshold under which its own grey for unknown would be free.
    free = (occupancy < robot.free_below) & (grey != UNKNOWN_GREY)
    things = masks.parts(~free)
    free |= (masks.extents(things) * pixel_m < SPECK_M)[things]
    labels = masks.parts(free := masks.wide(free, RAY_M / pixel_m))
    floor = (masks.counts(labels, free) * pixel_m**2 >= 4)[labels]
    rim = masks.grow(floor, max(1.5, RIM_M / pixel_m)) & ~floor
    text = (
        f"{name} is a robot's map. Only what the robot saw as free is covered, so rooms that it "
        "did not enter are missing. All that bounds it, furniture too, counts as solid."
    )
    return PlanMasks(
        floor,
        "the free space of the robot's map",
        {"solid": rim},
        "the edge of free space",
        guessed=True,
        warnings=(Notice("material_guessed", text),),
    )
