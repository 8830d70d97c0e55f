"""The bits of single DWG objects, for the few kinds that ezdwg decodes only in part.

The layouts are those of the Open Design Alliance's specification of DWG. A layout differs between
releases, so each reading ends with `Record.finish`, which proves that every bit was accounted for.
"""

from collections.abc import Iterator
from contextlib import suppress

from ezdxf.tools.binarydata import BitStream

R2000, R2004, R2007, R2010, R2013 = "AC1015", "AC1018", "AC1021", "AC1024", "AC1027"


class Record(BitStream):
    """An entity's record, positioned after the fields that all entities have."""

    def __init__(self, data: bytes, handle: int, version: str) -> None:
        super().__init__(data, version)
        self.handle, self.version = handle, version
        size = self.read_modular_shorts()
        handle_bits = self.read_unsigned_modular_chars() if version >= R2010 else 0
        start = self.bit_index
        self._end = start + 8 * size
        self._handles_at = self._end - handle_bits
        if version >= R2010:
            self.read_object_type()
        else:
            self.read_bit_short()
        if R2000 <= version < R2010:
            self._handles_at = start + self.read_unsigned_long()
        self._reference()
        self._skip_attachments()
        if version < R2000:
            self._handles_at = start + self.read_unsigned_long()
        self._skip_properties()
        self._fields_end, self._strings_at = self._find_strings()

    def count(self, number: int) -> range:
        """The range of a list's length, which cannot be more than the bits that are left."""
        if not 0 <= number <= self._end - self.bit_index:
            raise ValueError("a list is longer than its record")
        return range(number)

    def doubles(self, number: int) -> list[float]:
        """The next ``number`` compressed floats."""
        return [self.read_bit_double() for _ in self.count(number)]

    def point(self) -> tuple[float, float]:
        """The next uncompressed x and y."""
        return self.read_raw_double(), self.read_raw_double()

    def text(self) -> str:
        """The next string. Since R2007, strings follow all other fields."""
        if self.version < R2007:
            return self._characters(1).decode("cp1252", "replace").rstrip("\0")
        if self._strings_at is None:
            return ""
        here, self.bit_index = self.bit_index, self._strings_at
        text = self._characters(2).decode("utf-16-le", "replace").rstrip("\0")
        self._strings_at, self.bit_index = self.bit_index, here
        return text

    def finish(self) -> None:
        """Raise `ValueError` unless the fields that were read fill the record."""
        if not 0 <= self._fields_end - self.bit_index < 8:
            raise ValueError("the record has another layout")

    def references(self) -> Iterator[int]:
        """The handles of the objects that this one names."""
        self.bit_index = self._handles_at
        with suppress(EOFError):
            while self.bit_index + 8 <= self._end:
                yield self._reference()

    def _reference(self) -> int:
        code, length = self.read_bits(4), self.read_bits(4)
        number = int.from_bytes(bytes(self.read_unsigned_byte() for _ in range(length)))
        step = {6: 1, 8: -1, 10: number, 12: -number}
        return self.handle + step[code] if code in step else number

    def _characters(self, width: int) -> bytes:
        return bytes(self.read_unsigned_byte() for _ in self.count(self.read_bit_short() * width))

    def _skip_attachments(self) -> None:
        """Pass the data of applications, and the picture for programs that lack the class."""
        while size := self.read_bit_short():
            self._reference()
            self.skip(8 * (size & 0xFFFF))
        if not self.read_bit():
            return
        length = self.read_bits(3) if self.version >= R2010 else 4
        size = int.from_bytes(bytes(self.read_unsigned_byte() for _ in range(length)), "little")
        self.skip(8 * size)

    def _skip_properties(self) -> None:
        """Pass the colour, linetype, lineweight and the like, which ezdwg reads."""
        version = self.version
        self.skip(2)
        self.read_bit_long()
        self.skip(1 + (version >= R2013) + (version < R2000))
        colour_flags = self.read_bit_short() >> 8
        if version >= R2004:
            has_rgb, has_transparency = colour_flags & 0xC0 == 0x80, bool(colour_flags & 0x20)
            for _ in range(has_rgb + has_transparency):
                self.read_bit_long()
        self.read_bit_double()
        self.skip(4 * (version >= R2000) + 10 * (version >= R2007) + 3 * (version >= R2010))
        self.read_bit_short()
        self.skip(8 * (version >= R2000))

    def _find_strings(self) -> tuple[int, int | None]:
        """The bit at which the fields end, and that at which strings start, if there are any."""
        if self.version < R2007:
            return self._handles_at, None
        here, end = self.bit_index, self._handles_at - 1
        self.bit_index = end
        present = self.read_bit()
        if present:
            self.bit_index = end = end - 16
            size = self.read_unsigned_short()
            if size & 0x8000:
                self.bit_index = end = end - 16
                size = size & 0x7FFF | self.read_unsigned_short() << 15
            end -= size
        self.bit_index = here
        return end, end if present else None
