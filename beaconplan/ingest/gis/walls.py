"""Turn the features of a wall layer into obstacles."""

from collections.abc import Iterable, Sequence

import shapely

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.common.materials import (
    Classifier,
    Description,
    MaterialLayer,
    Ruling,
    class_for,
)
from beaconplan.model.building import Obstacle
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings, as_key
from beaconplan.model.shapes import Shape, areal, union

LINE_THICKNESS_M = 0.15
_KINDS = ("wall", "curtain_wall", "door", "window", "column")


class WallReader:
    """Turns wall features into obstacles, and gives each its material class.

    Unless the user overrides it, a feature's ``material`` decides; without a known one its
    ``resistance``, and then its names.
    """

    def __init__(self, settings: Settings) -> None:
        self.resistance = dict(settings.resistance)
        self._classifier = Classifier(settings)
        self._stale: set[str] = set()

    def obstacle(self, feature: Feature) -> Obstacle:
        """The obstacle for one feature, such as a wall, door or column."""
        return self.of_feature(feature, _body(feature))

    def of_feature(self, feature: Feature, shape: Shape) -> Obstacle:
        """The obstacle that has a feature's properties, and this shape."""
        kind = as_key(feature.text("kind"))
        about = Description(
            kind if kind in _KINDS else "wall",
            (feature.text("source_id") or feature.text("unit_id"),),
            feature.text("type_name"),
            feature.text("name"),
            (MaterialLayer(feature.text("material")),) if feature.text("material") else (),
        )
        verdict = self._classifier.overridden(about) or self._stated(feature)
        return (verdict or self._classifier.classify(about)).obstacle(shape, about)

    def of_solid(self, shape: Shape, category: str, unit_id: str) -> Obstacle:
        """The obstacle for a unit that is solid. IMDF names some of those by their material."""
        kind = "column" if category.lower() == "column" else "wall"
        values = {"kind": kind, "type_name": category, "source_id": unit_id}
        return self.of_feature(Feature.of(shape, values, unit_id), shape)

    def of_edge(self, shape: Shape, sides: Sequence[tuple[str, str, str]]) -> Obstacle:
        """The wall on an edge. Of the rooms beside it, each given by its category, use and id,
        that with the more resistant walls decides.
        """
        walls = []
        for category, use, unit_id in sides:
            guess = Ruling("concrete" if use == "lift" else "solid", "a room's edge", guessed=True)
            about = Description("wall", (unit_id,), category)
            walls.append((self._classifier.overridden(about) or guess).obstacle(shape, about))
        return max(walls, key=lambda wall: (self.resistance[wall.material], not wall.guessed))

    def warnings(self) -> Iterable[Notice]:
        """Warn of the overrides and ``resistance`` values that had no effect."""
        yield from self._classifier.unused_overrides()
        if self._stale:
            yield Notice(
                "resistance_ignored",
                f"Some walls of {', '.join(sorted(self._stale))} have a resistance that is not "
                "that of their material. The material decides: clear it to use the number.",
            )

    def _stated(self, feature: Feature) -> Ruling | None:
        material, e = as_key(feature.text("material")), feature.number("resistance", 1, 100)
        if material not in self.resistance:
            return Ruling(class_for(e, self.resistance), f"E = {e:g} in the layer") if e else None
        is_stale = e is not None and abs(e - self.resistance[material]) > 1e-3
        if is_stale:
            self._stale.add(material)
        guessed = feature.text("guessed").lower() in ("true", "1") and not is_stale
        return Ruling(material, "the layer's material", guessed)


def is_wall(feature: Feature) -> bool:
    """Whether a feature has a body. A point has none, unless its thickness is given."""
    has_thickness = bool(feature.values.keys() & {"thickness_m", "thickness"})
    return has_thickness or shapely.get_dimensions(feature.shape) > 0


def _body(feature: Feature) -> Shape:
    """A feature's outline as a polygon. A line is taken as the centre line of a wall.

    A polygon that crosses itself keeps all that it outlines.
    """
    is_mixed = isinstance(feature.shape, shapely.GeometryCollection)
    parts = shapely.get_parts(feature.shape) if is_mixed else [feature.shape]
    return union(_body_of(part, feature) for part in parts if not is_mixed or part.length)


def _body_of(shape: Shape, feature: Feature) -> Shape:
    if shapely.get_dimensions(shape) == 2 and (body := areal(shapely.make_valid(shape))).area:
        return body
    thickness_m = feature.number("thickness_m", 0.001, 5) or feature.number("thickness", 0.001, 5)
    half_m = (thickness_m or LINE_THICKNESS_M) / 2
    outline = shape.boundary if isinstance(shape, shapely.Polygon | shapely.MultiPolygon) else shape
    return areal(outline.buffer(half_m, cap_style="square", join_style="mitre", mitre_limit=2))
