"""Turn the features of a wall layer into obstacles."""

from collections.abc import Iterable

import shapely

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.common.materials import Classifier, Description, Layer, Verdict, class_for
from beaconplan.model.building import Obstacle
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings, as_key
from beaconplan.model.shapes import Shape, areal
from beaconplan.runtime.errors import InputError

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
        kind = as_key(feature.text("kind"))
        about = Description(
            kind if kind in _KINDS else "wall",
            (feature.text("source_id"),),
            feature.text("type_name"),
            feature.text("name"),
            (Layer(feature.text("material")),) if feature.text("material") else (),
        )
        verdict = self._classifier.overridden(about) or self._stated(feature)
        material, reason, guessed = verdict or self._classifier.classify(about)
        shape, source_id = _body(feature), about.source_ids[0]
        return Obstacle(shape, material, about.kind, about.type_name, source_id, reason, guessed)

    def warnings(self) -> Iterable[Notice]:
        """Warn of the overrides and ``resistance`` values that had no effect."""
        yield from self._classifier.unused_overrides()
        if self._stale:
            yield Notice(
                "resistance_ignored",
                f"Some walls of {', '.join(sorted(self._stale))} have a resistance that is not "
                "that of their material. The material decides: clear it to use the number.",
            )

    def _stated(self, feature: Feature) -> Verdict | None:
        material, e = as_key(feature.text("material")), feature.number("resistance", 1, 100)
        if material not in self.resistance:
            return Verdict(class_for(e, self.resistance), f"E = {e:g} in the layer") if e else None
        is_stale = e is not None and abs(e - self.resistance[material]) > 1e-3
        if is_stale:
            self._stale.add(material)
        guessed = feature.text("guessed").lower() in ("true", "1") and not is_stale
        return Verdict(material, "the layer's material", guessed)


def _body(feature: Feature) -> Shape:
    """A feature's outline as a polygon. A line is taken as the centre line of a wall.

    A polygon that crosses itself keeps all that it outlines.
    """
    shape = feature.shape
    if shapely.get_dimensions(shape) == 2 and (body := areal(shapely.make_valid(shape))).area:
        return body
    thickness_m = feature.number("thickness_m", 0.001, 5) or feature.number("thickness", 0.001, 5)
    if shapely.get_dimensions(shape) == 0 and not thickness_m:
        raise InputError(f"{feature.where} is a point: draw walls as polygons or lines")
    half_m = (thickness_m or LINE_THICKNESS_M) / 2
    outline = shape.boundary if shapely.get_dimensions(shape) == 2 else shape
    return areal(outline.buffer(half_m, cap_style="square", join_style="mitre", mitre_limit=2))
