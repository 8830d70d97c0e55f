"""DWG files made by code. ezdwg writes R2000; records that it cannot write are put in here."""

import struct

import ezdwg
from ezdwg import raw
from ezdxf.addons.dwg.crc import crc8

from beaconplan.ingest.drawings.dwg.records import Record

LWPOLYLINE = 0x4D


def raw_bits(form, *values):
    return "".join(f"{byte:08b}" for byte in struct.pack(f"<{len(values)}{form}", *values))


def doubles(*values):
    return "".join("00" + raw_bits("d", value) for value in values)


def short(value):
    return "00" + raw_bits("H", value)


def long(value):
    return "00" + raw_bits("I", value)


def bits_of(data):
    return "".join(f"{byte:08b}" for byte in data)


def with_record(path, code, fields, *, block=None):
    """Write a line and, on the layer Walls, an entity with a type code and the bits ``fields``.

    ``block`` names a block, of one line from (0, 0) to (1, 0), to which the entity refers.
    """
    drawing = ezdwg.new()
    drawing.layers["Walls"] = {"color_index": 1}
    drawing.modelspace().add_line((0, 0), (5, 0))
    # A long polyline keeps the room that the new record takes.
    drawing.modelspace().add_lwpolyline([(i / 7, i / 3) for i in range(200)], layer="Walls")
    if block:
        drawing.blocks.new(block).add_line((0, 0), (1, 0))
    drawing.save(path)
    raw.clear_decode_cache()
    ((handle, offset, _, _, data),) = raw.read_object_records_by_type(str(path), [LWPOLYLINE])
    old, record = bits_of(data[:-2]), Record(bytes(data), handle, "AC1015")
    common = old[16 + 10 + 32 : record.bit_index] + fields
    references = old[record._handles_at :]
    references = references[: len(references) // 8 * 8]
    for row in raw.decode_write_blocks(str(path)):
        references += f"01010001{row['handle']:08b}" * (row["name"] == block)
    bits = short(code) + raw_bits("I", 18 + 32 + len(common)) + common + references
    bits += "0" * (-len(bits) % 8)
    body = struct.pack("<H", len(bits) // 8) + int(bits, 2).to_bytes(len(bits) // 8)
    overwrite(path, offset, body)
    return path


def overwrite(path, offset, record):
    """Put a record and its checksum at an offset of an R2000 file."""
    data = bytearray(path.read_bytes())
    data[offset : offset + len(record) + 2] = record + struct.pack("<H", crc8(record, 0xC0C1))
    path.write_bytes(data)
    raw.clear_decode_cache()


def make_external(path, name):
    """Set the bit that makes a block an external reference."""
    (handle,) = [row["handle"] for row in raw.decode_write_blocks(str(path)) if row["name"] == name]
    ((_, offset, _, _, data),) = raw.read_object_records_by_handle(str(path), [handle])
    bits = bits_of(data[:-2])
    after = bits.index(bits_of(name.encode())) + 8 * len(name)
    after += 8 * (bits[after : after + 8] == "0" * 8)
    at = after + 6
    overwrite(path, offset, int(bits[:at] + "1" + bits[at + 1 :], 2).to_bytes(len(data) - 2))
