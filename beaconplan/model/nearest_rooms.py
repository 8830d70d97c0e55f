"""Which room a place is in."""

import shapely

from beaconplan.model.building import Building, Room
from beaconplan.model.georeference import Point


class NearestRooms:
    """Finds the nearest room to a place, on each level of a building."""

    def __init__(self, building: Building) -> None:
        self._levels = building.levels
        self._trees = [shapely.STRtree([r.shape for r in level.rooms]) for level in self._levels]

    def on(self, level: int, place: Point) -> Room:
        """The room of one level that holds the place, or is nearest to it."""
        return self._levels[level].rooms[self._trees[level].nearest(shapely.Point(place))]
