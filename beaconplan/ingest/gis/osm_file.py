"""Read the indoor features of an OpenStreetMap file, as one layer with their tags as properties.

Osmium parses the file. The shapes are put together here, since its own assembly needs sorted,
positive ids, which neither an Overpass answer nor a file from the JOSM editor has.
"""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import osmium
import pyproj
import shapely

from beaconplan.ingest.common.features import Feature, Layer
from beaconplan.ingest.common.record import Record
from beaconplan.model.georeference import Point
from beaconplan.model.shapes import Shape
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_bytes, read_text

_KEYS = ("indoor", "level", "repeat_on", "door", "room", "buildingpart")
Tags = dict[str, str]


def read_osm(path: Path) -> Layer:
    """The nodes, ways and multipolygons that have indoor tags. A closed way stays a line."""
    raw = read_bytes(path)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # As PowerShell saves a download, under a declaration that still says UTF-8.
        raw = re.sub(r"^<\?xml[^>]*>", "", read_text(path)).encode()
    try:
        found = list(_objects(_File(raw)))
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path} cannot be read as OpenStreetMap data ({error}): download or save it again"
        ) from None
    features, broken = [], []
    for name, tags, shape in found:
        feature = Feature.of(shape, tags | {"@id": name}, f"{path}: {name}")
        if shape is None or shape.is_empty:
            broken.append(Record(feature.values, feature.where))
        else:
            features.append(feature)
    return Layer(path, path.stem, pyproj.CRS("EPSG:4326"), features, tuple(broken), is_osm=True)


class _File:
    """The content of a file. Osmium gets no name, since it would fetch one that is an address."""

    def __init__(self, raw: bytes) -> None:
        self._raw, self._format = raw, "pbf" if b"OSMHeader" in raw[:32] else "osm"
        self._deleted = set() if self._format == "pbf" else _deleted_in_josm(raw)

    def each(self, kind: str, *, tagged: bool = False) -> Iterator[Any]:
        """The objects of one kind that are not deleted."""
        bits = getattr(osmium.osm, kind.upper())
        objects: Any = osmium.FileProcessor(osmium.io.FileBuffer(self._raw, self._format), bits)
        for each in objects.with_filter(osmium.filter.KeyFilter(*_KEYS)) if tagged else objects:
            if each.visible and (kind, each.id) not in self._deleted:
                yield each


def _deleted_in_josm(raw: bytes) -> set[tuple[str, int]]:
    """JOSM keeps what the user has deleted in the file, with a mark that osmium does not read."""
    marked = re.findall(rb"<(node|way|relation)(\s[^<>]*\baction=['\"]delete['\"][^<>]*)>", raw)
    ids = ((kind, re.search(rb"\sid=['\"](-?\d+)", rest)) for kind, rest in marked)
    return {(kind.decode(), int(found[1])) for kind, found in ids if found}


def _objects(file: _File) -> Iterator[tuple[str, Tags, Shape | None]]:
    """Each object's name, tags and shape; no shape if some of its nodes or ways are missing."""
    relations = {
        r.id: (dict(r.tags), [m.ref for m in r.members if m.type == "w"])
        for r in file.each("relation", tagged=True)
        if r.tags.get("type") == "multipolygon"
    }
    tagged = {way.id: dict(way.tags) for way in file.each("way", tagged=True)}
    wanted = {*tagged, *(way for _, members in relations.values() for way in members)}
    ways: dict[int, list[int]] = {}
    places: dict[int, Point] = {}
    for way in file.each("way"):
        if way.id in wanted:
            ways[way.id] = [node.ref for node in way.nodes]
            places |= {n.ref: (n.lon, n.lat) for n in way.nodes if n.location.valid()}
    needed = {node for nodes in ways.values() for node in nodes}
    for node in file.each("node"):
        if node.id in needed and node.location.valid():
            places[node.id] = node.lon, node.lat

    def line(way: int) -> Shape | None:
        nodes = ways.get(way, [])
        is_whole = len(nodes) > 1 and all(node in places for node in nodes)
        return shapely.LineString([places[node] for node in nodes]) if is_whole else None

    for number, (tags, members) in sorted(relations.items()):
        lines = [line(way) for way in members]
        is_whole = bool(lines) and None not in lines
        yield f"relation/{number}", tags, _enclosed(lines) if is_whole else None
    for number, tags in sorted(tagged.items()):
        yield f"way/{number}", tags, line(number)
    for node in file.each("node", tagged=True):
        if node.location.valid():
            yield f"node/{node.id}", dict(node.tags), shapely.Point(node.lon, node.lat)


def _enclosed(lines: list[Shape]) -> Shape:
    """The area of a multipolygon: what lies within an odd number of its rings."""
    return shapely.build_area(shapely.union_all(lines))
