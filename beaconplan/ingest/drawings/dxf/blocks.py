"""Expand a layout's blocks, however nested or mirrored, within the limits."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely
from ezdxf.document import Drawing
from ezdxf.xclip import XClip

from beaconplan.ingest.drawings.dxf import entities
from beaconplan.ingest.drawings.dxf.entities import Entity
from beaconplan.ingest.drawings.escapes import unescaped
from beaconplan.ingest.sheets.page import DASHED, Dimension, Marks, Text, even_odd, extents
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over

DEEPEST_BLOCK = 50
POINTS_AN_ENTITY = 40
"""A longer line counts as several entities toward the limit."""
_REPEATED = 3
_NOTES = frozenset({
    "POINT", "LEADER", "MLEADER", "MULTILEADER", "ATTDEF", "VIEWPORT", "WIPEOUT", "XLINE", "RAY",
    "TOLERANCE", "ACAD_TABLE", "SHAPE", "LIGHT", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION",
    "OLE2FRAME", "SEQEND",
})  # fmt: skip
"""Kinds of entity that are never part of a building."""


@dataclass
class Content:
    """What a block or a layout holds, in its own coordinates."""

    marks: Marks
    texts: list[Text] = field(default_factory=list)
    dimensions: list[Dimension] = field(default_factory=list)
    inserts: list[Entity] = field(default_factory=list)
    """The blocks in it that are still to be expanded."""


class Expander:
    """Reads each block once, and places copies of it."""

    def __init__(self, path: Path, document: Drawing, settings: Settings) -> None:
        self._path, self._document, self._settings = path, document, settings
        self._own: dict[str, Content] = {}
        self._whole: dict[str, Content] = {}
        self._sizes: dict[str, float] = {}
        self._uses: Counter[str] = Counter()
        self._dashed = {x.dxf.name.casefold() for x in document.linetypes if _is_broken(x)}
        self._line_types = {x.dxf.name.casefold(): x.dxf.linetype for x in document.layers}
        layers = {unescaped(x.dxf.name): x for x in document.layers}
        self.hidden = frozenset(name for name, x in layers.items() if x.is_off() or x.is_frozen())
        self._frozen = {name for name, x in layers.items() if x.is_frozen()}
        self._spelt = {name.casefold(): name for name in layers}
        self.unread: Counter[str] = Counter()
        """How many entities of each kind could not be read."""
        self.references: set[str] = set()
        """The names of the other drawings that this one shows."""

    def expand(self, layout: Iterable[Entity]) -> Content:
        """All that a layout shows. It is counted first, so that too much is refused at once."""
        own = self._read(layout)
        what, remedy = f"with its blocks expanded, {self._path} has", "purge what is not the plan"
        refuse_over(self._settings, "max_entities", self._size(own, ()), what, remedy)
        return self._expanded(own)

    def _read(self, layout: Iterable[Entity]) -> Content:
        rows: list[tuple[Shape, str, str]] = []
        content = Content(Marks.of([]))
        for entity in layout:
            try:
                self._add(entity, content, rows)
            except MemoryError:
                raise
            except Exception:  # An entity with values that make no geometry.
                self.unread[entity.dxftype()] += 1
        return replace(content, marks=Marks.of(rows))

    def _add(self, entity: Entity, content: Content, rows: list[tuple[Shape, str, str]]) -> None:
        kind = entity.dxftype()
        if kind in _NOTES or entity.dxf.get("invisible"):
            return
        if kind == "INSERT":
            if entity.dxf.name not in self._document.blocks:
                raise KeyError(entity.dxf.name)
            content.inserts.append(entity)
            for attribute in (each for each in entity.attribs if not each.is_invisible):
                self._add(attribute, content, rows)
        elif kind in ("TEXT", "MTEXT", "ATTRIB"):
            if text := entities.text_of(entity):
                content.texts.append(text._replace(layer=self._layer(entity)))
        elif kind == "DIMENSION":
            content.dimensions += filter(None, [entities.dimension_of(entity)])
        elif kind in entities.DRAWN:
            layer, pattern = self._layer(entity), self._pattern(entity)
            rows += [(s, layer, pattern) for s in entities.shapes_of(entity) if not s.is_empty]
        else:
            # Walls of AutoCAD Architecture and the like may carry a picture of themselves.
            parts = list(entity.virtual_entities()) if hasattr(entity, "virtual_entities") else []
            for part in parts:
                part.dxf.layer = entity.dxf.layer if part.dxf.layer == "0" else part.dxf.layer
                self._add(part, content, rows)
            self.unread[kind] += not parts

    def _layer(self, entity: Entity) -> str:
        name = unescaped(entity.dxf.layer)
        return self._spelt.get(name.casefold(), name)

    def _pattern(self, entity: Entity) -> str:
        if entity.dxftype() == "HATCH":
            return str(entity.dxf.pattern_name)
        line_type = entity.dxf.linetype
        if line_type.upper() == "BYLAYER":
            line_type = self._line_types.get(entity.dxf.layer.casefold(), "")
        return DASHED if line_type.casefold() in self._dashed else ""

    def _size(self, content: Content, within: tuple[str, ...]) -> float:
        """How many entities the content expands to. ``within`` names the blocks around it."""
        points = shapely.get_num_coordinates(content.marks.shapes)
        size = float(np.maximum(points / POINTS_AN_ENTITY, 1).sum()) + len(content.texts)
        for insert in content.inserts:
            name = insert.dxf.name.casefold()
            if name in within or len(within) >= DEEPEST_BLOCK:
                why = "holds itself" if name in within else f"lies {DEEPEST_BLOCK} blocks deep"
                raise InputError(
                    f"{self._path}: the block {insert.dxf.name!r} {why}, and the limit is "
                    f"{DEEPEST_BLOCK} blocks in one another: audit and save the drawing again"
                )
            if name not in self._sizes:
                block = self._document.blocks[insert.dxf.name]
                if block.block and block.block.is_xref and not len(block):
                    self.references.add(unescaped(block.name))
                self._own[name] = self._read(block)
                self._sizes[name] = self._size(self._own[name], (*within, name))
            self._uses[name] += insert.mcount
            size += (1 + self._sizes[name]) * insert.mcount
        return size

    def _expanded(self, own: Content) -> Content:
        marks, texts, dimensions = [own.marks], list(own.texts), list(own.dimensions)
        for insert in own.inserts:
            name = insert.dxf.name.casefold()
            if name not in self._whole:
                self._whole[name] = self._as_block(name)
            block, layer = self._whole[name], self._layer(insert)
            # What is on layer 0 takes the insert's layer. A frozen insert hides all that is in it.
            takes = (block.marks.layer == "0") | (layer in self._frozen)
            inner = replace(block.marks, layer=np.where(takes, layer, block.marks.layer))
            if (clip := XClip(insert)).has_clipping_path and clip.is_clipping_enabled:
                corners = np.array([(v.x, v.y) for v in clip.get_block_clipping_path().vertices])
                inner = inner if clip.is_inverted_clip else inner.cut_to(even_odd([corners]))
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                matrix = np.array(list(copy.matrix44().rows()))[[0, 1, 3], :2].T
                if not np.isfinite(matrix).all():
                    self.unread["INSERT"] += 1
                    continue
                marks.append(inner.moved(matrix))
                for text in block.texts:
                    own_layer = layer if text.layer == "0" or layer in self._frozen else text.layer
                    texts.append(text.moved(matrix)._replace(layer=own_layer))
            size = abs(insert.dxf.xscale)
            dimensions += [d._replace(length=d.length * size) for d in block.dimensions]
        return Content(Marks.joined(marks), texts, dimensions)

    def _as_block(self, name: str) -> Content:
        whole = self._expanded(self._own[name])
        if self._uses[name] >= _REPEATED and len(whole.marks):
            size = extents(np.array([shapely.box(*shapely.total_bounds(whole.marks.shapes))]))
            whole.marks = replace(whole.marks, symbol=np.minimum(whole.marks.symbol, size))
        return whole


def _is_broken(line_type: Entity) -> bool:
    return any(tag.code == 49 and tag.value < 0 for tag in line_type.pattern_tags.tags)
