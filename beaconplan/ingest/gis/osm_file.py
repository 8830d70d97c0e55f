"""Read the indoor features of an OpenStreetMap file, as one layer with their tags as properties.

Osmium parses the file. The shapes are put together here, since its own assembly needs sorted,
positive ids, which neither an Overpass answer nor a file from the JOSM editor has.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import osmium
import pyproj
import shapely

from beaconplan.ingest.common.features import Feature, Layer
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.gis import overpass
from beaconplan.model.georeference import Point
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import Shape
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_bytes, read_text

_KEYS = ("indoor", "level", "repeat_on", "door", "entrance", "room", "buildingpart")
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
    warnings = []
    if stopped := overpass.error_in(raw):
        text = f"{path.name} is incomplete, since the Overpass server stopped ({stopped})."
        advice = "Download it again, with a longer timeout or a smaller area."
        if not any(shapely.get_dimensions(feature.shape) for feature in features):
            raise InputError(f"{text} {advice}")
        warnings.append(Notice("damaged_file", text, advice=advice))
    crs = pyproj.CRS("EPSG:4326")
    return Layer(path, path.stem, crs, features, (*broken,), is_osm=True, warnings=(*warnings,))


class _File:
    """The content of a file. Osmium gets no name, since it would fetch one that is an address."""

    def __init__(self, raw: bytes) -> None:
        self._format = "pbf" if b"OSMHeader" in raw[:32] else "osm"
        self._raw = raw if self._format == "pbf" else overpass.as_plain_xml(raw)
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
    inherited = _from_level_relations(file)
    for (kind, number), tags in inherited.items():
        if kind == "w" and (number in tagged or "indoor" in tags):
            tagged[number] = tags | tagged.get(number, {})
    wanted = {*tagged, *(way for _, members in relations.values() for way in members)}
    ways: dict[int, list[int]] = {}
    places: dict[int, Point] = {}
    for way in file.each("way"):
        if way.id in wanted and len(way.nodes):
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
        tags = inherited.get(("r", number), {}) | tags
        yield f"relation/{number}", tags, _enclosed(lines) if is_whole else None
    for number, tags in sorted(tagged.items()):
        yield f"way/{number}", tags, line(number)
    # A door is on the level of the rooms that it is a node of.
    levels: dict[int, set[str]] = defaultdict(set)
    for number in (n for kind, n in inherited if kind == "w" and n in tagged):
        for node in ways.get(number, ()):
            levels[node].add(tagged[number]["level"])
    for node in file.each("node", tagged=True):
        if node.location.valid():
            of_ways = {"level": ";".join(sorted(levels[node.id]))} if node.id in levels else {}
            tags = of_ways | inherited.get(("n", node.id), {}) | dict(node.tags)
            yield f"node/{node.id}", tags, shapely.Point(node.lon, node.lat)


def _from_level_relations(file: _File) -> dict[tuple[str, int], Tags]:
    """The tags that members take from relations of ``type=level``, by their kind and id.

    IndoorOSM, the scheme before Simple Indoor Tagging, states levels only there, or in the roles
    of the building's relation. The member ``shell`` is the outline of a level.
    """
    floors, by_role = {}, {}
    for relation in file.each("relation"):
        members = [(member.type, member.ref, member.role) for member in relation.members]
        if relation.tags.get("type") == "level":
            floors[relation.id] = dict(relation.tags), members
        for kind, number, role in members:
            if kind == "r" and role.startswith("level_"):
                by_role[number] = role.removeprefix("level_")
    found: dict[tuple[str, int], Tags] = {}
    for floor, (tags, members) in floors.items():
        level = tags.get("level") or by_role.get(floor)
        for kind, number, role in members if level else ():
            own = found.setdefault((kind, number), {})
            own["level"] = ";".join(filter(None, (own.get("level"), level)))
            if role == "shell":
                own |= {"indoor": "level", "name": tags.get("name", "")}
    return found


def _enclosed(lines: list[Shape]) -> Shape:
    """The area of a multipolygon: what lies within an odd number of its rings."""
    return shapely.build_area(shapely.union_all(lines))
