"""HATCH, MLINE and MINSERT, read from their records.

ezdwg mirrors a hatch's clockwise arcs and drops its pattern's name, drops the offsets of a
multiline's lines, which are a wall's faces, and drops the extrusion of a MINSERT.
"""

from math import degrees
from typing import Any

from ezdxf.entities.boundary_paths import EdgePath
from ezdxf.entities.hatch import Hatch
from ezdxf.entities.mline import MLine, MLineVertex
from ezdxf.entities.pattern import Pattern
from ezdxf.math import Vec2

from beaconplan.ingest.drawings.dwg.records import R2000, R2004, R2010, Record

_POLYLINE_PATH, _DERIVED_PATH = 2, 4


def read_hatch(record: Record) -> Hatch:
    """A HATCH with its boundary paths and the lines of its pattern."""
    if record.version >= R2004:
        _skip_gradient(record)
    hatch = Hatch.new()
    hatch.dxf.elevation = (0, 0, record.read_bit_double())
    hatch.dxf.extrusion = record.doubles(3)
    hatch.dxf.pattern_name = record.text()
    hatch.dxf.solid_fill = record.read_bit()
    record.skip(1)
    derived = False
    for _ in record.count(record.read_bit_long()):
        flags = record.read_bit_long()
        derived |= bool(flags & _DERIVED_PATH)
        if flags & _POLYLINE_PATH:
            bulged, closed = record.read_bit(), record.read_bit()
            vertices = [
                (*record.point(), record.read_bit_double() if bulged else 0.0)
                for _ in record.count(record.read_bit_long())
            ]
            hatch.paths.add_polyline_path(vertices, bool(closed), flags)
        else:
            path = hatch.paths.add_edge_path(flags)
            for _ in record.count(record.read_bit_long()):
                _read_edge(record, path)
        record.read_bit_long()
    hatch.dxf.hatch_style, hatch.dxf.pattern_type = record.read_bit_short(), record.read_bit_short()
    if not hatch.dxf.solid_fill:
        _read_pattern(record, hatch)
    record.doubles(derived)
    record.skip(128 * record.read_bit_long())
    record.finish()
    return hatch


def _skip_gradient(record: Record) -> None:
    record.read_bit_long(2)
    record.doubles(2)
    record.read_bit_long()
    record.doubles(1)
    for _ in record.count(record.read_bit_long()):
        record.read_bit_double()
        record.read_bit_short()
        record.read_bit_long()
        record.skip(8)
    record.text()


def _read_edge(record: Record, path: EdgePath) -> None:
    kind = record.read_unsigned_byte()
    if kind == 1:
        path.add_line(record.point(), record.point())
    elif kind == 2:
        path.add_arc(record.point(), record.read_bit_double(), *_sweep(record))
    elif kind == 3:
        path.add_ellipse(record.point(), record.point(), record.read_bit_double(), *_sweep(record))
    elif kind == 4:
        _read_spline_edge(record, path)
    else:
        raise ValueError("a hatch has an unknown kind of edge")


def _sweep(record: Record) -> tuple[float, float, bool]:
    """Start, end and direction of an arc. A clockwise one's angles are stored clockwise too."""
    start, end = map(degrees, record.doubles(2))
    return (start, end, True) if record.read_bit() else (360 - end, 360 - start, False)


def _read_spline_edge(record: Record, path: EdgePath) -> None:
    edge = path.add_spline(degree=record.read_bit_long())
    edge.rational, edge.periodic = record.read_bit(), record.read_bit()
    knots, controls = record.read_bit_long(), record.read_bit_long()
    edge.knot_values = record.doubles(knots)
    for _ in record.count(controls):
        edge.control_points.append(Vec2(record.point()))
        edge.weights += record.doubles(edge.rational)
    if record.version >= R2010 and (fits := record.read_bit_long()):
        edge.fit_points = [Vec2(record.point()) for _ in record.count(fits)]
        edge.start_tangent, edge.end_tangent = Vec2(record.point()), Vec2(record.point())


def _read_pattern(record: Record, hatch: Hatch) -> None:
    hatch.dxf.pattern_angle = degrees(record.read_bit_double())
    hatch.dxf.pattern_scale = record.read_bit_double()
    hatch.dxf.pattern_double = record.read_bit()
    hatch.pattern = Pattern()
    for _ in record.count(record.read_bit_short()):
        angle, x, y, across_x, across_y = record.doubles(5)
        dashes = record.doubles(record.read_bit_short())
        hatch.pattern.add_line(degrees(angle), (x, y), (across_x, across_y), dashes)


def read_mline(record: Record) -> MLine:
    """An MLINE with each line's offset at each vertex. It has no style yet."""
    mline = MLine.new()
    mline.dxf.scale_factor = record.read_bit_double()
    mline.dxf.justification = record.read_unsigned_byte()
    record.doubles(3)  # The first vertex again.
    mline.dxf.extrusion = record.doubles(3)
    mline.dxf.flags = record.read_bit_short()
    mline.dxf.style_element_count = lines = record.read_unsigned_byte()
    for _ in record.count(record.read_bit_short()):
        vertex = MLineVertex.new(record.doubles(3), record.doubles(3), record.doubles(3))
        for _ in range(lines):
            vertex.line_params.append(record.doubles(record.read_bit_short()))
            vertex.fill_params.append(record.doubles(record.read_bit_short()))
        mline.vertices.append(vertex)
    record.finish()
    return mline


def read_minsert(record: Record) -> dict[str, Any]:
    """The DXF attributes of a MINSERT, but for its block's name."""
    fields: dict[str, Any] = {"insert": record.doubles(3)}
    fields["xscale"], fields["yscale"], fields["zscale"] = _scales(record)
    fields["rotation"] = degrees(record.read_bit_double())
    fields["extrusion"] = record.doubles(3)
    if record.read_bit() and record.version >= R2004:
        record.read_bit_long()
    fields["column_count"], fields["row_count"] = record.read_bit_short(), record.read_bit_short()
    fields["column_spacing"], fields["row_spacing"] = record.doubles(2)
    record.finish()
    return fields


def _scales(record: Record) -> list[float]:
    if record.version < R2000:
        return record.doubles(3)
    form = record.read_bits(2)
    x = 1.0 if form & 1 else record.read_raw_double()
    if form & 2:
        return [x, x, x]
    return [x, *(record.read_bit_double_default(1, x) for _ in "yz")]  # type: ignore[list-item]
