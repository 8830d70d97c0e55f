"""Give an element a material class, and say why.

The evidence is tried in order: the user's overrides, layers with their thickness, material names,
type and element names, and last thickness and LoadBearing. In doubt the more resistant class is
taken, since too strong a wall costs beacons but too weak a one leaves a hole.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from beaconplan.ingest.common.words import meanings, same_name
from beaconplan.model.building import Obstacle
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape

# When one name has several meanings the first of these holds: "Brick on Metal Stud" is masonry,
# "Metal - Stud Layer" is framing.
_PRECEDENCE = (
    "coated_glass", "glass", "shield", "masonry", "concrete", "drywall", "framing", "metal",
    "wood", "light", "finish",
)  # fmt: skip
_GLASSES = ("coated_glass", "glass")
_HEAVY = ("concrete", "masonry")
_LIGHT = ("drywall", "framing", "wood", "light", "finish")

SKIN_M = 0.04
"""Layers thinner than this in sum are a facing, not the wall."""
THICKEST_SHEET_M = 0.02
"""A thicker "metal" layer among boards is their frame."""
THINNEST_PANE_M = 0.0029
"""A thinner "glass" layer in a wall is a fabric or a mesh."""
THINNEST_MASONRY_M = 0.06
THICKEST_PARTITION_M = 0.11
THICKEST_STUD_WALL_M = 0.16
THICKEST_LIGHT_WALL_M = 0.25


class MaterialLayer(NamedTuple):
    """A material of an element, with its thickness if the model gives one."""

    name: str
    thickness_m: float | None = None
    hint: str = ""
    """The material's category, and the name of its place in the element."""


@dataclass(frozen=True)
class Description:
    """What a model says about an element."""

    kind: str
    source_ids: tuple[str, ...] = ("",)
    """The element's GlobalId, then those of the assemblies that it is part of."""
    type_name: str = ""
    name: str = ""
    layers: tuple[MaterialLayer, ...] = ()
    thickness_m: float | None = None
    load_bearing: bool | None = None


class Ruling(NamedTuple):
    """A material class and the reason for it."""

    material: str
    reason: str
    guessed: bool = False
    is_set: bool = False
    """Whether the user's settings give the class."""

    def obstacle(self, shape: Shape, element: Description, top_m: float = math.inf) -> Obstacle:
        """Return an element as an obstacle of this class."""
        names = element.kind, element.type_name, element.source_ids[0]
        return Obstacle(shape, self.material, *names, self.reason, self.guessed, top_m)


class Classifier:
    """Classifies the elements of one building, and remembers which overrides were of use."""

    def __init__(self, settings: Settings) -> None:
        self._resistance = settings.resistance
        self._given = settings.overrides
        self._by_type = {same_name(k): v for k, v in settings.overrides.type.items()}
        self._by_material = {same_name(k): v for k, v in settings.overrides.material.items()}
        self._seen: set[tuple[str, str]] = set()

    def classify(self, element: Description) -> Ruling:
        """Return the material class of an element, and the reason for it."""
        return self.overridden(element) or self._as_we_wrote_it(element) or _by_evidence(element)

    def numbered(self, obstacles: Iterable[Obstacle], level: int) -> list[Obstacle]:
        """Give the obstacles of a drawn level their ids, and the classes that overrides set."""
        found = []
        for number, each in enumerate(obstacles, 1):
            element = Description(each.kind, (f"W{level}-{number}",), each.type_name)
            verdict = self.overridden(element) or Ruling(each.material, each.reason, each.guessed)
            found.append(verdict.obstacle(each.shape, element))
        return found

    def overridden(self, element: Description) -> Ruling | None:
        """Return the class that the settings' overrides give an element; None if they give none."""
        self._seen |= {("id", source_id) for source_id in element.source_ids}
        self._seen.add(("type", same_name(element.type_name)))
        self._seen |= {("material", same_name(layer.name)) for layer in element.layers}
        for source_id in element.source_ids:
            if source_id in self._given.id:
                return Ruling(
                    self._given.id[source_id], "set by GlobalId in the settings", is_set=True
                )
        if material := self._by_type.get(same_name(element.type_name)):
            return Ruling(material, "set by type name in the settings", is_set=True)
        verdicts = [
            Ruling(material, f"material {layer.name!r} set in the settings", is_set=True)
            for layer in element.layers
            if (material := self._by_material.get(same_name(layer.name)))
        ]
        if not verdicts:
            return None
        rest = tuple(x for x in element.layers if same_name(x.name) not in self._by_material)
        others = _by_evidence(replace(element, layers=rest, type_name="", name=""))
        has_core = sum(layer.thickness_m or 0 for layer in rest) >= SKIN_M
        if (has_core or not others.guessed) and element.kind != "window":
            verdicts.append(others)
        return max(verdicts, key=lambda verdict: self._resistance[verdict.material])

    def _as_we_wrote_it(self, element: Description) -> Ruling | None:
        """Read the class from the type's name, in a model that beaconplan made from a plan."""
        found = re.fullmatch(r"beaconplan (\w+)( \(guessed\))?", element.type_name)
        if not found or found[1] not in self._resistance:
            return None
        return Ruling(found[1], f"type name {element.type_name!r}", guessed=bool(found[2]))

    def unused_overrides(self) -> list[Notice]:
        """Warn of overrides that name nothing in the building, as a typing slip would."""
        unused = [
            f"{by} {name!r}"
            for by, table in self._given
            for name in table
            if (by, name if by == "id" else same_name(name)) not in self._seen
        ]
        text = f"These overrides match no obstacle on a planned level: {', '.join(unused)}."
        return [Notice("override_unused", text)] if unused else []


def material_named(name: str) -> str:
    """Return the material class that a name alone stands for; empty if it stands for none."""
    classes = {"shield": "metal", "framing": "drywall", "light": "", "finish": ""}
    return classes.get(meaning := _meaning(name) or "", meaning)


def by_thickness(thickness_m: float, drywall_below_m: float) -> tuple[str, Ruling]:
    """Return "thin" or "thick" for a drawn wall, and the class that is guessed from that."""
    look, material = ("thin", "drywall") if thickness_m < drywall_below_m else ("thick", "solid")
    return look, Ruling(material, f"drawn {thickness_m * 100:.0f} cm thick", guessed=True)


def class_for(e: float, resistance: dict[str, float]) -> str:
    """Return the class that has the resistance ``e``, adding one to ``resistance`` if need be."""
    for name in ("open", "drywall", "solid", "glass", *resistance):
        if abs(resistance[name] - e) < 1e-3:
            return name
    # Rounded up, so that a resampled band makes dozens of classes and not thousands.
    step = 0.1 if e < 5 else 0.5 if e < 20 else 2.0
    e = round(max(math.ceil(e / step - 1e-3) * step, resistance["open"]), 1)
    name = next((name for name, own in resistance.items() if own == e), f"e_{e:g}")
    resistance[name.replace(".", "_")] = e
    return name.replace(".", "_")


def _by_evidence(element: Description) -> Ruling:
    if element.kind == "window":
        return _glazing(element) or Ruling("glass", "a window")
    if element.kind == "door":
        return _door(element)
    verdict = _by_layers(element.layers) or _by_names(element)
    if verdict:
        return verdict
    if element.kind == "curtain_wall":
        return Ruling("glass", "part of a curtain wall, with no known material", guessed=True)
    return _by_build(element)


def _meaning(*names: str) -> str | None:
    """Return the material that the first recognised name stands for."""
    for name in names:
        found = meanings("material", name)
        if first := next((meaning for meaning in _PRECEDENCE if meaning in found), None):
            # "Timber cladding" and "plasterboard lining" say nothing of the wall behind them.
            return "finish" if first in ("drywall", "wood") and "finish" in found else first
    return None


def _layer_meaning(layer: MaterialLayer) -> str | None:
    meaning = _meaning(layer.name, layer.hint)
    is_frame = meaning in ("metal", "wood") and "framing" in meanings("material", layer.hint)
    return "framing" if is_frame else meaning


def _by_layers(layers: tuple[MaterialLayer, ...]) -> Ruling | None:
    if not any(layer.thickness_m for layer in layers):
        return None
    total: Counter[str | None] = Counter()
    thickest: dict[str | None, MaterialLayer] = {}
    boarded = any(_layer_meaning(layer) in ("drywall", "framing") for layer in layers)
    for layer in sorted(layers, key=lambda layer: layer.thickness_m or 0):
        meaning, thickness = _layer_meaning(layer), layer.thickness_m or 0
        if meaning == "metal" and boarded and thickness > THICKEST_SHEET_M:
            meaning = "framing"
        elif meaning == "glass" and thickness < THINNEST_PANE_M and len(layers) > 1:
            meaning = "finish"
        elif meaning == "shield":
            meaning = "metal"
        elif meaning == "finish" and thickness > THINNEST_MASONRY_M:
            meaning = None  # A whole wall named after its skin.
        total[meaning] += thickness  # type: ignore[assignment]
        thickest[meaning] = layer

    def verdict(material: str, meaning: str) -> Ruling:
        name, thickness, _ = thickest[meaning]
        return Ruling(material, f"layer {name!r}, {(thickness or 0) * 1000:.3g} mm")

    for material in (*_GLASSES, "metal"):
        if total[material]:
            return verdict(material, material)
    heavy = max(_HEAVY, key=lambda meaning: total[meaning])
    heavy_m = sum(total[meaning] for meaning in _HEAVY)
    if heavy_m >= SKIN_M or heavy_m > total.total() / 2:
        return verdict(heavy, heavy)
    if total[None] >= SKIN_M or total[None] > total.total() / 2:
        return None
    if total["wood"] > total["drywall"] + total["framing"]:
        return verdict("wood", "wood")
    light = next((meaning for meaning in _LIGHT if total[meaning]), None)
    if light == "light" and meanings("vague", thickest[light].name):
        return verdict("drywall", light)._replace(guessed=True)
    return verdict("drywall", light) if light else None


def _by_names(element: Description) -> Ruling | None:
    """Class an element by material names that have no thickness, then by its type and name."""
    listed = [layer for layer in element.layers if not layer.thickness_m]
    materials = {_layer_meaning(layer): f"material {layer.name!r}" for layer in reversed(listed)}
    titles = {
        _meaning(element.name): f"name {element.name!r}",
        _meaning(element.type_name): f"type name {element.type_name!r}",
    }
    if "drywall" in materials or "framing" in materials or "framing" in titles:
        materials.pop("metal", None)
    if shielded := materials.get("shield") or titles.get("shield"):
        return Ruling("metal", shielded)
    # A layered wall may be exported with one arbitrary material, so a light material does not
    # outweigh a name that says glass, concrete or masonry.
    strong = (*_GLASSES, *_HEAVY)
    for evidence, kinds in ((materials, (*strong, "metal")), (titles, strong)):
        for material in kinds:
            if material in evidence:
                coated = material == "glass" and "coated_glass" in titles
                return Ruling("coated_glass" if coated else material, evidence[material])
    # The light materials may be only the lining of a core that is unnamed or unknown to us.
    thickness = element.thickness_m or 0
    lone_board = materials.keys() == {"drywall"} and thickness > THICKEST_LIGHT_WALL_M
    if lone_board or (None in materials and thickness > THICKEST_STUD_WALL_M):
        materials = {}
    for evidence in (materials, titles):
        for meaning in ("drywall", "framing", "metal", "wood"):
            if meaning in evidence:
                return Ruling("drywall" if meaning == "framing" else meaning, evidence[meaning])
    if (element.thickness_m or 1) < THINNEST_MASONRY_M and None not in materials:
        skin = materials.get("light") or materials.get("finish")
        return Ruling("drywall", f"only a skin: {skin}") if skin else None
    return None


def _by_build(element: Description) -> Ruling:
    thickness = element.thickness_m
    if element.load_bearing:
        return Ruling("solid", "no known material; load-bearing", guessed=True)
    if element.kind == "wall" and thickness:
        size = f"no known material; {thickness * 1000:.0f} mm thick"
        if thickness <= THICKEST_PARTITION_M and element.load_bearing is False:
            return Ruling("drywall", f"{size} and not load-bearing", guessed=True)
        return Ruling("solid", size, guessed=True)
    return Ruling("solid", "no known material", guessed=True)


def _named(element: Description) -> Iterable[tuple[str, str]]:
    for layer in element.layers:
        yield f"{layer.name} {layer.hint}", f"material {layer.name!r}"
    yield element.type_name, f"type name {element.type_name!r}"
    yield element.name, f"name {element.name!r}"


def _glazing(element: Description) -> Ruling | None:
    for material in _GLASSES:
        for text, reason in _named(element):
            if material in meanings("material", text):
                return Ruling(material, reason)
    return None


def _door(element: Description) -> Ruling:
    """Class a door by its leaf. Frames and handles do not count."""
    if glazed := _glazing(element):
        return glazed
    for title in (element.type_name, element.name):
        meaning = _meaning(title)
        if meaning == "shield" or (meaning == "metal" and not meanings("door", title)):
            return Ruling("metal", f"name {title!r}")
    leaf = {
        _layer_meaning(layer): f"material {layer.name!r}"
        for layer in element.layers
        if not meanings("door", f"{layer.name} {layer.hint}")
    }
    if "shield" in leaf:
        return Ruling("metal", leaf["shield"])
    if "wood" in leaf:
        return Ruling("wood", leaf["wood"])
    if "wood" in meanings("material", f"{element.type_name} {element.name}"):
        return Ruling("wood", f"type name {element.type_name or element.name!r}")
    if "metal" in leaf:
        # Beside a material that we do not know, the metal may be only the handle.
        return Ruling("metal", leaf["metal"], guessed=None in leaf)
    return Ruling("wood", "a door with no known material", guessed=True)
