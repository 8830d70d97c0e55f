"""What the Overpass API adds to OpenStreetMap's XML, which osmium refuses or does not read."""

import html
import re
from itertools import count

_SUMMARY = re.compile(rb"<(center|count|area)\b[^<>]*?(?:/>|>(?:\s*<tag\b[^<>]*>)*\s*</\1>)")
_MEMBER_WITH_POINTS = re.compile(rb"<member\b([^<>]*)(?<!/)>((?:\s*<nd\b[^<>]*/>)+)\s*</member>")
_POINT_WITHOUT_ID = re.compile(rb"<nd(?![^<>]*\bref=)(?=[^<>]*/>)")
_ERROR = re.compile(rb"<remark>([^<]*\berror\b[^<]*)</remark>")
_FIRST_SPARE_ID = 10**15


def as_plain_xml(raw: bytes) -> bytes:
    """An answer to ``out center``, ``count`` or ``geom``, in the elements of an ordinary file.

    ``out geom`` lists the points of a relation's members within it. Those become ways.
    """
    ways = []

    def without_points(member: re.Match[bytes]) -> bytes:
        attributes, points = member.groups()
        number = re.search(rb"\bref=['\"](-?\d+)", attributes)
        # A point outside the box that was asked for has no place.
        if number and points.count(b"<nd") == points.count(b"lat="):
            ways.append(b'<way id="%b">%b</way>' % (number[1], points))
        return b"<member%b/>" % attributes

    plain = _MEMBER_WITH_POINTS.sub(without_points, _SUMMARY.sub(b"", raw))
    head, end, tail = plain.rpartition(b"</osm>")
    ids = count(_FIRST_SPARE_ID)
    whole = b"".join([head, *ways, end, tail]) if end else plain
    return _POINT_WITHOUT_ID.sub(lambda _: b'<nd ref="%d"' % next(ids), whole)


def error_in(raw: bytes) -> str:
    """Why the server stopped before the end of its answer; empty if it did not."""
    found = _ERROR.search(raw)
    words = html.unescape(found[1].decode(errors="replace")).split() if found else []
    return " ".join(words).rstrip(".")[:200]
