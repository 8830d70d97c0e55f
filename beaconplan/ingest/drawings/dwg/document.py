"""Build an ezdxf document from a DWG file, and count what the model space shows."""

import re
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from ezdwg import raw
from ezdxf.document import Drawing
from ezdxf.entities import factory
from ezdxf.filemanagement import new
from ezdxf.lldxf.const import BLK_ANONYMOUS, BLK_EXTERNAL, BLK_XREF

from beaconplan.ingest.drawings.dwg.contents import MODEL, list_contents, section
from beaconplan.ingest.drawings.dwg.entities import UNREADABLE, Entities
from beaconplan.ingest.drawings.escapes import unescaped

_LINETYPE_BY_FLAG = {0: "BYLAYER", 1: "BYBLOCK", 2: "Continuous"}


class Decoded(NamedTuple):
    """A document, and counts by DWG kind of the entities of the model space and its blocks."""

    document: Drawing
    held: Counter[str]
    unread: Counter[str]


def decode(path: str) -> Decoded:
    """Decode the model space and the blocks that it uses. Raises whatever ezdwg raises."""
    try:
        return _Builder(path).build()
    finally:
        raw.clear_decode_cache()


class _Builder:
    def __init__(self, path: str) -> None:
        self.contents = list_contents(path)
        self.entities = Entities(path, raw.detect_version(path), set(self.contents.blocks))
        self.document = new("R2018")
        _copy_units(path, self.document)
        self.linetypes = _copy_linetypes(path, self.document)
        self.layers = _copy_layers(path, self.document, self.linetypes)
        self.styles = {row[0]: row[1:4] for row in raw.decode_entity_linetypes(path)}
        self.looks = {row[0]: row[1:] for row in raw.decode_entity_lineweights(path)}
        self.block_names: dict[int, str] = {}
        self.waiting: list[tuple[int, Any]] = [(MODEL, self.document.modelspace())]

    def build(self) -> Decoded:
        kinds = self.contents.kinds
        held = Counter(kinds[handle] for handle in self.contents.strays)
        unread = held.copy()
        while self.waiting:
            owner, layout = self.waiting.pop()
            for handle in self.contents.members.get(owner, ()):
                held[kinds[handle]] += 1
                if (entity := self._entity(handle)) is None:
                    unread[kinds[handle]] += 1
                else:
                    layout.add_entity(entity)
        return Decoded(self.document, held, unread)

    def _entity(self, handle: int) -> Any:
        """The finished entity, or None if it, its layer or its block cannot be read."""
        if (entity := self.entities.make(handle)) is None:
            return None
        with suppress(*UNREADABLE):
            layer, flag, linetype = self.styles[handle]
            lineweight, invisible = self.looks[handle]
            entity.dxf.layer = self.layers[layer]
            entity.dxf.linetype = self.linetypes.get(linetype) or _LINETYPE_BY_FLAG.get(
                flag, "BYLAYER"
            )
            entity.dxf.lineweight = -1 if lineweight is None else lineweight
            entity.dxf.invisible = int(invisible)
            block = self.entities.block_of.get(handle)
            if entity.dxftype() == "INSERT":
                entity.dxf.name = self._block(block)
                self._attach_attributes(entity, handle)
            elif block in self.contents.blocks:
                entity.dxf.geometry = self._block(block)
            elif entity.dxftype() == "MLINE":
                self._give_style(entity)
            factory.bind(entity, self.document)
            return entity
        return None

    def _attach_attributes(self, insert: Any, handle: int) -> None:
        for member in self.contents.members.get(handle, ()):
            if self.contents.kinds[member] == "ATTRIB" and (attrib := self._entity(member)):
                insert.attribs.append(attrib)

    def _block(self, handle: Any) -> str:
        """The name of a block, which is defined, and queued to be filled, at its first use."""
        if handle not in self.block_names:
            row = self.contents.blocks[handle]
            name, flags = _legal(row["name"].removeprefix("*")), 0
            if row["name"].startswith("*"):
                # A DWG gives all anonymous blocks of a kind one name, such as *U.
                name, flags = f"*{name}{handle}", BLK_ANONYMOUS
            while name in self.document.blocks:
                name += "_"
            kinds = {self.contents.kinds[each] for each in self.contents.members.get(handle, ())}
            if "xref" in row["losses"] and kinds <= {"BLOCK", "ENDBLK"}:
                flags |= BLK_XREF | BLK_EXTERNAL
            layout = self.document.blocks.new(name, row["base_point"], {"flags": flags})
            self.block_names[handle] = name
            self.waiting.append((handle, layout))
        return self.block_names[handle]

    def _give_style(self, mline: Any) -> None:
        """ezdxf draws a multiline by a style, which is made here from its first vertex."""
        first, scale = mline.vertices[0], mline.dxf.scale_factor or 1.0
        across = first.line_direction.cross(first.miter_direction).magnitude / scale
        offsets = [round(line[0] * across, 9) for line in first.line_params]
        name = "Lines " + " ".join(map(str, offsets))
        styles = self.document.mline_styles
        if name not in styles:
            elements = styles.new(name).elements
            for offset in offsets:
                elements.append(offset)
        style: Any = styles.get(name)
        mline.dxf.style_name, mline.dxf.style_handle = name, style.dxf.handle


def _legal(name: str) -> str:
    """A name of a layer, linetype or block, without the characters that ezdxf refuses."""
    return re.sub(r'[<>/\\":;?*=`\r\n]', "_", unescaped(name)) or "_"


def _copy_units(path: str, document: Drawing) -> None:
    unit, metric = 0, section(path, "Template")[-2:]
    with suppress(ValueError, NotImplementedError):  # Without it, the unit is merely unknown.
        unit = raw.decode_header_variables(path)[0] or 0
    document.header["$INSUNITS"] = unit
    if metric:
        document.header["$MEASUREMENT"] = int(any(metric))
    else:
        del document.header["$MEASUREMENT"]


def _copy_linetypes(path: str, document: Drawing) -> dict[int, str]:
    names = {}
    for handle, name, description, length, dashes in raw.decode_linetypes(path):
        names[handle] = name = _legal(name)
        if name not in document.linetypes:
            document.linetypes.add(name, [length, *dashes], description=description)
    return names


def _copy_layers(path: str, document: Drawing, linetypes: dict[int, str]) -> dict[int, str]:
    names = {handle: _legal(name) for handle, name in raw.decode_layer_names(path)}
    states = {row[0]: row[1:] for row in raw.decode_layer_states(path)}
    linetype_of = dict(raw.decode_layer_linetypes(path))
    layers = document.layers
    for handle, name in names.items():
        layer = layers.get(name) if name in layers else layers.add(name)
        layer.dxf.linetype = linetypes.get(linetype_of.get(handle, 0), "Continuous")
        if handle in states:
            frozen, off, _, _, plot, lineweight = states[handle]
            layer.dxf.plot, layer.dxf.lineweight = int(plot), lineweight
            if frozen:
                layer.freeze()
            if off:
                layer.off()
    return names
