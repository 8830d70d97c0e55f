"""Random buildings as Löffler et al. describe theirs.

They give the floors (3, 5 or 7), the sides (30, 40 or 50 m) and the walls (25 a floor, 25 to 60 cm
thick, of three types). The rest is our choice: walls run along an axis, are 3 m to half the side
long, and lie wholly on the floor; storeys are 3 m high with a 30 cm slab.
"""

import numpy as np
from shapely import box

from beaconplan.model.building import Building, Level, Obstacle, Room
from beaconplan.model.georeference import Georeference
from beaconplan.model.shapes import areal, union

WALLS_A_FLOOR = 25
STOREY_M = 3.0


def paper_building(seed: int) -> Building:
    """The same building for the same seed."""
    rng = np.random.default_rng([2025, seed])
    floors = int(rng.choice([3, 5, 7]))
    sides = rng.choice([30.0, 40.0, 50.0], 2)
    levels = []
    for number in range(floors):
        walls = []
        for _ in range(WALLS_A_FLOOR):
            along = rng.integers(2)
            size = np.full(2, rng.uniform(0.25, 0.6))
            size[along] = rng.uniform(3, sides[along] / 2)
            corner = rng.uniform(0, sides - size)
            material = str(rng.choice(["drywall", "solid", "glass"]))
            walls.append(Obstacle(box(*corner, *(corner + size)), material))
        z = number * STOREY_M
        floor = areal(box(0, 0, *sides).difference(union(wall.shape for wall in walls)))
        levels.append(Level(f"Floor {number}", z, (Room(floor, "", z, z + 2.7),), tuple(walls)))
    centre = (sides[0] / 2, sides[1] / 2)
    place = Georeference.at("none", (0, 0), pivot=centre, bearing=0, centre=centre)
    return Building(f"{floors} × {sides[0]:.0f} × {sides[1]:.0f} m", tuple(levels), place)
