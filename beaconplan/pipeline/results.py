"""`Building` and `Plan` as users get them: the model's data, with views that `export` makes."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from beaconplan.model import building, plan

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class _Views:
    def layer(self: Any, name: str) -> "GeoDataFrame":
        """A layer of all levels, in a CRS of ground metres.

        A building has ``walls``, ``rooms`` and ``left_out``; a plan also ``beacons`` and
        ``uncovered``.
        """
        from beaconplan.export.frames import as_frame

        return as_frame(self, name)

    def _repr_html_(self: Any) -> str:
        from beaconplan.export.notebook import as_html

        return as_html(self)


class Building(building.Building, _Views):
    """A building as `beaconplan.read` returns it. Levels are in order, lowest first."""

    @classmethod
    def of(cls, plain: building.Building) -> "Building":
        """The same building, with its views."""
        if isinstance(plain, cls):
            return plain
        return cls(**{each.name: getattr(plain, each.name) for each in fields(plain)})


class Plan(plan.Plan, _Views):
    """Beacons and how well they cover a building, from `beaconplan.plan` or `beaconplan.check`."""

    building: Building
