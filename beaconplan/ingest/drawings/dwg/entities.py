"""The entities of a DWG file as ezdxf entities that have no layer or owner yet."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from math import degrees
from typing import Any

from ezdwg import raw
from ezdxf.entities import factory
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode

from beaconplan.ingest.drawings.dwg.from_records import read_hatch, read_minsert, read_mline
from beaconplan.ingest.drawings.dwg.records import Record

Row = tuple[Any, ...]
UNREADABLE = (ValueError, LookupError, ArithmeticError, EOFError, DXFError)
"""What a single entity with impossible values raises."""

_UP = (0.0, 0.0, 1.0)
_MINSERT, _MLINE, _HATCH = 0x08, 0x2F, 0x4E
_LWPOLYLINE_CLOSED = 0x200
_SPLINE_FRAME_VERTEX = 16


class Entities:
    """Decodes the file once for each kind, and makes an entity when it is asked for."""

    def __init__(self, path: str, version: str, block_handles: set[int]) -> None:
        self._path, self._version, self._block_handles = path, version, block_handles
        self._planes = {row[0]: row[2:] for row in raw.decode_write_geometry(path)}
        self._makers: dict[int, tuple[Callable[[Any], Any], Any]] = {}
        self.block_of: dict[int, int | None] = {}
        """The block that an INSERT or a DIMENSION shows. Known once `make` has made it."""
        for rows, maker in self._tables():
            for row in rows:
                self._makers[row["handle"] if isinstance(row, dict) else row[0]] = maker, row

    def make(self, handle: int) -> Any:
        """The entity with this handle, or None if it cannot be read."""
        with suppress(*UNREADABLE):
            maker, row = self._makers[handle]
            return maker(row)
        return None

    def _tables(self) -> Iterator[tuple[list[Any], Callable[[Any], Any]]]:
        path = self._path
        yield raw.decode_line_entities(path), _line
        yield raw.decode_arc_entities(path), self._arc
        yield raw.decode_circle_entities(path), self._circle
        yield raw.decode_ellipse_entities(path), _ellipse
        yield raw.decode_lwpolyline_entities(path), self._lwpolyline
        yield raw.decode_write_polylines(path), self._polyline
        yield raw.decode_write_splines(path), _spline
        yield raw.decode_solid_entities(path), lambda row: _solid("SOLID", row)
        yield raw.decode_trace_entities(path), lambda row: _solid("TRACE", row)
        yield raw.decode_3dface_entities(path), lambda row: _new("3DFACE", **_corners(row))
        yield raw.decode_text_entities(path), lambda row: _text("TEXT", row[1], *row[2:7])
        yield raw.decode_attrib_entities(path), _attrib
        yield raw.decode_mtext_entities(path), _mtext
        yield raw.decode_insert_entities(path), self._insert
        yield raw.decode_dim_linear_entities(path), lambda row: self._dimension(0, row)
        yield raw.decode_dim_aligned_entities(path), lambda row: self._dimension(1, row)
        yield self._records(_HATCH, "HATCH"), lambda row: read_hatch(self._record(row))
        yield self._records(_MLINE, "MLINE"), lambda row: read_mline(self._record(row))
        yield self._records(_MINSERT, "MINSERT"), self._minsert

    @cached_property
    def _headers(self) -> list[Row]:
        return raw.list_object_headers_with_type(self._path)

    def _records(self, code: int, name: str) -> list[Row]:
        """The records of one kind, to which old releases may give a type code of their own."""
        codes = {code} | {row[3] for row in self._headers if row[4] == name}
        return raw.read_object_records_by_type(self._path, sorted(codes))

    def _record(self, row: Row) -> Record:
        return Record(bytes(row[4]), row[0], self._version)

    def _extrusion(self, handle: int) -> Row:
        return self._planes[handle][0] or _UP

    def _circle(self, row: Row) -> Any:
        return _new("CIRCLE", center=row[1:4], radius=row[4], extrusion=self._extrusion(row[0]))

    def _arc(self, row: Row) -> Any:
        circle = {"center": row[1:4], "radius": row[4], "extrusion": self._extrusion(row[0])}
        return _new("ARC", start_angle=degrees(row[5]), end_angle=degrees(row[6]), **circle)

    def _lwpolyline(self, row: Row) -> Any:
        handle, flags, points, bulges, widths, width = row
        plane = {"extrusion": self._extrusion(handle), "elevation": self._planes[handle][1]}
        line = _new("LWPOLYLINE", const_width=width or None, **plane)
        if width and all(pair == (width, width) for pair in widths):
            widths = []  # ezdwg repeats the constant width at each vertex.
        widths = [*widths, *[(0, 0)] * (len(points) - len(widths))]
        bulges = [*bulges, *[0] * (len(points) - len(bulges))]
        line.set_points([(*p, *w, b) for p, w, b in zip(points, widths, bulges, strict=True)])
        line.closed = bool(flags & _LWPOLYLINE_CLOSED)
        return line

    @cached_property
    def _vertex_flags(self) -> dict[int, int]:
        rows = raw.decode_vertex_2d_entities(self._path) + raw.decode_vertex_3d_entities(self._path)
        return {row[0]: row[1] for row in rows}

    def _polyline(self, row: dict[str, Any]) -> Any:
        if not row["vertices"]:
            raise ValueError("a polyline lacks vertices")
        line = _new(
            "POLYLINE",
            flags=row["flags"],
            default_start_width=row["width_start"],
            default_end_width=row["width_end"],
            elevation=(0, 0, row["elevation"]),
            extrusion=row["extrusion"],
        )
        for handle, vertex in zip(row["vertex_handles"], row["vertices"], strict=True):
            # The frame of a smoothed polyline is stored among its vertices, and is not drawn.
            if not self._vertex_flags.get(handle, 0) & _SPLINE_FRAME_VERTEX:
                named = zip(("start_width", "end_width", "bulge"), vertex[1:], strict=True)
                line.append_vertex(vertex[0], {name: value for name, value in named if value})
        return line

    @cached_property
    def _inserts(self) -> dict[int, Row]:
        return {row[0]: row[1:3] for row in raw.decode_insert_write_properties(self._path)}

    def _insert(self, row: Row) -> Any:
        extrusion, self.block_of[row[0]] = self._inserts[row[0]]
        scales = dict(zip(("xscale", "yscale", "zscale"), row[4:7], strict=True))
        return _new(
            "INSERT", insert=row[1:4], rotation=degrees(row[7]), extrusion=extrusion, **scales
        )

    def _minsert(self, row: Row) -> Any:
        record = self._record(row)
        fields = read_minsert(record)
        # The block that holds it may be named too, and comes first.
        self.block_of[row[0]] = [h for h in record.references() if h in self._block_handles][-1]
        return _new("INSERT", **fields)

    def _dimension(self, kind: int, row: Row) -> Any:
        handle, text, on_line, first, second, middle, _, (extrusion, _), angles, common = row[:10]
        self.block_of[handle] = row[10][1]
        return _new(
            "DIMENSION",
            dimtype=32 | kind,
            text=decode_dxf_unicode(text) or "<>",
            defpoint=on_line,
            defpoint2=first,
            defpoint3=second,
            text_midpoint=middle,
            extrusion=extrusion,
            oblique_angle=degrees(angles[2]),
            angle=degrees(angles[3]),
            actual_measurement=common[1],
        )


def _new(kind: str, **fields: Any) -> Any:
    return factory.new(kind, {name: value for name, value in fields.items() if value is not None})


def _line(row: Row) -> Any:
    return _new("LINE", start=row[1:4], end=row[4:7])


def _ellipse(row: Row) -> Any:
    names = ("center", "major_axis", "extrusion", "ratio", "start_param", "end_param")
    return _new("ELLIPSE", **dict(zip(names, row[1:], strict=True)))


def _spline(row: dict[str, Any]) -> Any:
    tangents = {end: row[end] for end in ("start_tangent", "end_tangent") if any(row[end] or ())}
    flags = row["closed"] + 2 * row["periodic"] + 4 * row["rational"]
    spline = _new("SPLINE", degree=row["degree"], flags=flags, **tangents)
    spline.control_points, spline.fit_points = row["control_points"], row["fit_points"]
    spline.knots, spline.weights = row["knots"], row["weights"]
    return spline


def _corners(row: Row) -> dict[str, Row]:
    return {f"vtx{index}": corner for index, corner in enumerate(row[1:5])}


def _solid(kind: str, row: Row) -> Any:
    return _new(kind, extrusion=row[6], **_corners(row))


def _text(
    kind: str, text: str, insert: Row, align: Row | None, extrusion: Row, shape: Row, flags: Row
) -> Any:
    _, oblique, height, rotation, width = shape
    return _new(
        kind,
        text=decode_dxf_unicode(text),
        insert=insert,
        align_point=align if flags[1] or flags[2] else None,
        extrusion=extrusion,
        oblique=degrees(oblique),
        height=height,
        rotation=degrees(rotation),
        width=width,
        text_generation_flag=flags[0],
        halign=flags[1],
        valign=flags[2],
    )


def _attrib(row: Row) -> Any:
    attrib = _text("ATTRIB", row[1], *row[4:9])
    attrib.dxf.tag, attrib.dxf.flags = row[2] or "", row[9]
    return attrib


def _mtext(row: Row) -> Any:
    names = ("insert", "extrusion", "text_direction", "width", "char_height", "attachment_point")
    mtext = _new("MTEXT", **dict(zip(names, row[2:8], strict=True)))
    mtext.text = decode_dxf_unicode(row[1])
    return mtext
