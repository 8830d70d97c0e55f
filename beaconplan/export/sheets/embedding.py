"""Put the glyphs that are used into the PDF, each with the text that it stands for."""

import zlib
from hashlib import sha256
from typing import Any

import pydyf
import uharfbuzz

from beaconplan.export.sheets.fonts import Font
from beaconplan.export.sheets.lettering import Glyph, Run

_SUBSET = (
    uharfbuzz.SubsetFlags.NO_HINTING
    | uharfbuzz.SubsetFlags.NOTDEF_OUTLINE
    | uharfbuzz.SubsetFlags.NO_LAYOUT_CLOSURE
)
_UNUSED_TABLES = (b"GSUB", b"GPOS", b"GDEF", b"MATH", b"BASE", b"kern", b"vhea", b"vmtx", b"VORG")
_ASCENT, _DESCENT, _CAP_HEIGHT = 800, -200, 730
"""The same for all fonts, so that a viewer's box around a word is the one that we keep free."""
_SYMBOLIC, _STEM = 4, 80
_MOST_IN_A_BLOCK = 100
_TO_UNICODE = """/CIDInit /ProcSet findresource begin 12 dict begin begincmap
/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def
/CMapName /Adobe-Identity-UCS def /CMapType 2 def
1 begincodespacerange <0000> <ffff> endcodespacerange
{}
endcmap CMapName currentdict /CMap defineresource pop end end"""


def add(pdf: Any, item: Any) -> bytes:
    """Add an object to a PDF, and return the reference to it."""
    pdf.add_object(item)
    return item.reference


def stream(content: bytes, **entries: Any) -> Any:
    """Return a compressed stream. pydyf's own compression is the slowest that zlib has."""
    return pydyf.Stream([zlib.compress(content, 3)], entries | {"Filter": "/FlateDecode"})


class EmbeddedFont:
    """A font in one document. It gives codes to the glyphs as they are used."""

    def __init__(self, font: Font, name: str) -> None:
        self._font, self.name = font, name
        self._codes: dict[tuple[int, str], int] = {}
        self._operands: dict[Glyph, str] = {}

    def show(self, run: Run, size: float) -> str:
        """Return the operators that write a run."""
        parts = []
        for glyph in run.glyphs:
            if (operand := self._operands.get(glyph)) is None:
                operand = self._operands[glyph] = self._operand(glyph)
            if glyph.up:
                operand = f">]TJ {glyph.up * size / 1000:.2f} Ts[<{operand}>]TJ 0 Ts[<"
            parts.append(operand)
        return f"/{self.name} {size:g} Tf[<{''.join(parts)}>]TJ".replace("<>", " ")

    def _operand(self, glyph: Glyph) -> str:
        """The glyph's code in hexadecimal, between any shifts that shaping asks for."""
        # A TrueType glyph gets a code for each text that it stands for, as the box does for many.
        # In our one other font, the code must be the glyph's own number.
        new = len(self._codes) + 1 if self._font.is_truetype else glyph.id
        code = self._codes.setdefault((glyph.id, glyph.text), new)
        back = self._font.shaper.get_glyph_h_advance(glyph.id) - glyph.advance + glyph.right
        return (
            (f">{-glyph.right}<" if glyph.right else "")
            + f"{code:04x}"
            + (f">{back}<" if back else "")
        )

    def add_to(self, pdf: Any) -> bytes:
        """Add the font, with only the glyphs that were used, and return the reference to it."""
        font = self._font
        glyphs = {code: glyph for glyph, code in reversed(self._codes.items())}
        codes = sorted(glyphs)
        digest = sha256(repr((self.name, glyphs)).encode()).digest()
        own_name = font.face.get_name(uharfbuzz.OTNameIdPredefined.POSTSCRIPT_NAME) or self.name
        name = "/{}+{}".format(
            "".join(chr(ord("A") + byte % 26) for byte in digest[:6]),
            "".join(each for each in own_name if each.isascii() and each.isalnum()),
        )
        descriptor = {
            "Type": "/FontDescriptor", "FontName": name, "Flags": _SYMBOLIC, "ItalicAngle": 0,
            "FontBBox": pydyf.Array([-1000, _DESCENT, 2000, _ASCENT]), "StemV": _STEM,
            "Ascent": _ASCENT, "Descent": _DESCENT, "CapHeight": _CAP_HEIGHT,
        }  # fmt: skip
        widths = (f"{code}[{font.shaper.get_glyph_h_advance(glyphs[code][0])}]" for code in codes)
        descendant: dict[str, Any] = {
            "Type": "/Font", "BaseFont": name, "W": pydyf.Array(widths),
            "CIDSystemInfo": "<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>",
        }  # fmt: skip
        subset = self._subset({glyph for glyph, _ in glyphs.values()})
        if font.is_truetype:
            file = subset.blob.data
            descriptor["FontFile2"] = add(pdf, stream(file, Length1=len(file)))
            ids = b"".join(i.to_bytes(2) for i in (0, *(glyphs[code][0] for code in codes)))
            descendant |= {"Subtype": "/CIDFontType2", "CIDToGIDMap": add(pdf, stream(ids))}
        else:
            file = subset.reference_table("CFF ").data
            descriptor["FontFile3"] = add(pdf, stream(file, Subtype="/CIDFontType0C"))
            descendant["Subtype"] = "/CIDFontType0"
        descendant["FontDescriptor"] = add(pdf, pydyf.Dictionary(descriptor))
        whole = {
            "Type": "/Font", "Subtype": "/Type0", "BaseFont": name, "Encoding": "/Identity-H",
            "DescendantFonts": pydyf.Array([add(pdf, pydyf.Dictionary(descendant))]),
            "ToUnicode": add(pdf, stream(_to_unicode({code: glyphs[code][1] for code in codes}))),
        }  # fmt: skip
        return add(pdf, pydyf.Dictionary(whole))

    def _subset(self, glyph_ids: set[int]) -> Any:
        wanted = uharfbuzz.SubsetInput()
        wanted.glyph_set.update(glyph_ids)
        wanted.drop_table_tag_set.update({int.from_bytes(tag) for tag in _UNUSED_TABLES})
        kept_ids = uharfbuzz.SubsetFlags.RETAIN_GIDS if self._font.is_truetype else 0
        wanted.flags = _SUBSET | kept_ids
        return uharfbuzz.subset(self._font.face, wanted)


def _to_unicode(texts: dict[int, str]) -> bytes:
    """The table by which a viewer searches and copies text."""
    # Where several glyphs draw one character, all but the first stand for a word joiner.
    joiner = "\u2060"
    pairs = [f"<{c:04x}> <{(t or joiner).encode('utf-16-be').hex()}>" for c, t in texts.items()]
    blocks = (pairs[i : i + _MOST_IN_A_BLOCK] for i in range(0, len(pairs), _MOST_IN_A_BLOCK))
    lines = ("\n".join([f"{len(block)} beginbfchar", *block, "endbfchar"]) for block in blocks)
    return _TO_UNICODE.format("\n".join(lines)).encode()
