"""Open an IFC file however it was saved, or say why it cannot be opened.

The reader and the writer both come through here, so that they see the same model.
"""

import codecs
import hashlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ifcopenshell

from beaconplan.ifc.zip import unzip
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError, OutputError
from beaconplan.runtime.text_file import read_bytes

Model = Any
Entity = Any

_STRING_OR_COMMENT = re.compile(rb"'[^']*+(?:''[^']*+)*+'|/\*.*?\*/", re.DOTALL)
# All that needs no mending is passed over in one match, up to a comment or a string that may.
_STRING_TO_MEND = re.compile(
    rb"((?:[^'/]++|/(?!\*)|'(?:[^'\\\x80-\xff]++|'')*+')*+)(%b|)" % _STRING_OR_COMMENT.pattern,
    re.DOTALL,
)
_GOOD_ESCAPE = (
    r"\\(?:\\|X2\\(?:[0-9A-F]{4})+\\X0\\|X4\\(?:[0-9A-F]{8})+\\X0\\|X\\[0-9A-F]{2}|S\\.|P[A-I]\\)"
)
_SCHEMA = re.compile(rb"FILE_SCHEMA\s*\(\s*\(\s*'([^']*)'", re.IGNORECASE)
_STORED = (1, 2)
"""IfcOpenShell's categories of attribute for the direct and the inverse ones."""
_RE_EXPORT = "export it again as IFC2X3, IFC4 or IFC4X3"


@dataclass(frozen=True)
class IfcFile:
    """An opened IFC model, with what was learnt of its file."""

    model: Model
    schema_name: str
    """The name of the schema, as the file spells it."""
    sha256: str
    warnings: tuple[Notice, ...]
    mentions_demolition: bool = True
    """False if no text in the file does, which spares a search of all its properties."""


def open_ifc(path: Path, settings: Settings) -> IfcFile:
    """Open an ``.ifc`` or ``.ifczip`` file, told apart by content, and mend known quirks."""
    raw = read_bytes(path)
    text = _plain_bytes(unzip(path, raw, settings) if raw.startswith(b"PK") else raw)
    _check_whole(path, text)
    text, schema_name = _with_known_schema(path, text)
    text, warnings = _with_escaped_strings(text)
    try:
        model, errors = _parse(_without_misplaced_stars(text))
    except ifcopenshell.Error as error:
        raise InputError(f"{path} is damaged ({error}): export it again") from None
    except OSError as error:
        raise OutputError(f"cannot copy {path} to the temporary folder: {error}") from None
    if errors:
        warnings.append(
            Notice(
                "damaged_file",
                f"The file has {len(errors)} broken entities or references, so parts of the "
                f"model may be missing from the plan and from the IFC written. First: {errors[0]}.",
            )
        )
    mentions = any(word in text for word in (b"emolish", b"EMOLISH"))
    return IfcFile(model, schema_name, hashlib.sha256(raw).hexdigest(), tuple(warnings), mentions)


def to_text(opened: IfcFile) -> bytes:
    """The model as a STEP file that names its schema as the input did."""
    text = opened.model.to_string().encode()
    named = f"FILE_SCHEMA(('{opened.schema_name}'".encode()
    return _SCHEMA.sub(lambda _: named, text, count=1)


def _plain_bytes(raw: bytes) -> bytes:
    """Undo what a text editor may have done: UTF-16, a byte-order mark, padding."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", errors="replace").encode()
    elif raw[:4] in (b"I\0S\0", b"\0I\0S"):
        raw = raw.decode("utf-16-le" if raw[0] else "utf-16-be", errors="replace").encode()
    return raw.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\n\x00\x1a")


def _check_whole(path: Path, text: bytes) -> None:
    if not text:
        raise InputError(f"{path} is empty: export the model again")
    if not re.match(rb"(?:/\*.*?\*/\s*)*ISO-10303-21", text[:10_000], re.DOTALL):
        if text.startswith(b"<") and b"ifc" in text[:2000].lower():
            raise InputError(f"{path} is ifcXML, which cannot be read: export it as .ifc (STEP)")
        raise InputError(f"{path} is not an IFC file, a plan image or a layer of walls")
    if b"END-ISO-10303-21" not in text[-10_000:]:
        raise InputError(f"{path} is cut off before its end: copy or export it again")


def _with_known_schema(path: Path, text: bytes) -> tuple[bytes, str]:
    """The text with its schema renamed for IfcOpenShell, and the name that the file had.

    IfcOpenShell knows one name for each schema, and exporters write several.
    """
    found = _SCHEMA.search(text)
    if not found:
        raise InputError(f"{path} names no schema in its header: {_RE_EXPORT}")
    name = found[1].decode("ascii", errors="replace").strip()
    family = re.fullmatch(r"(IFC2X3|IFC4X3|IFC4)(?:_?(?:ADD|TC)\d|_FINAL)*", name.upper())
    if not family:
        raise InputError(f"{path} uses the schema {name}, which cannot be read: {_RE_EXPORT}")
    known = b"IFC4X3_ADD2" if family[1] == "IFC4X3" else family[1].encode()
    if known != found[1]:
        text = text[: found.start(1)] + known + text[found.end(1) :]
    return text, name


def _with_escaped_strings(text: bytes) -> tuple[bytes, list[Notice]]:
    """The text with its strings properly escaped, and a warning if the encoding was a guess.

    IfcOpenShell drops letters that are not escaped, and stops at a lone backslash.
    """
    encoding = "utf-8"
    warnings: list[Notice] = []
    if text.isascii() and b"\\" not in re.sub(_GOOD_ESCAPE.encode(), b"", text):
        return text, warnings
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
            warnings.append(
                Notice(
                    "encoding_guessed",
                    "Names in the file are neither escaped nor UTF-8, and were read as Western "
                    "European (Windows-1252). If they look wrong, save the file as UTF-8.",
                )
            )

    def mend(found: re.Match[bytes]) -> bytes:
        sound, rest = found[1], found[2]
        if rest.startswith(b"/"):
            return sound + b" "
        return sound + _escaped(rest.decode(encoding, errors="replace")).encode()

    return _STRING_TO_MEND.sub(mend, text), warnings


def _escaped(string: str) -> str:
    # Vectorworks ends each run of UTF-16 with half a letter.
    string = re.sub(r"(\\X2\\(?:[0-9A-F]{4})+)[0-9A-F]{1,3}(?=\\X0\\)", r"\1", string)

    def escape(found: re.Match[str]) -> str:
        if found[1] == "\\":
            return "\\\\"
        return f"\\X4\\{found[1].encode('utf-32-be').hex().upper()}\\X0\\" if found[1] else found[0]

    return re.sub(_GOOD_ESCAPE + r"|(\\|[^\x00-\x7f]+)", escape, string, flags=re.IGNORECASE)


def _without_misplaced_stars(text: bytes) -> bytes:
    """The text with each misplaced ``*`` (derived) changed to ``$`` (unset).

    Renga writes the one for the other, which stops the geometry kernel. The entities named here are
    those where the schemas really derive an attribute.
    """
    deriving = rb"IFC(?:SIUNIT|GEOMETRICREPRESENTATIONSUBCONTEXT|ORIENTEDEDGE|MIRROREDPROFILEDEF)\b"
    starred = {
        text.rfind(b";", 0, star.start()) for star in re.finditer(rb"\*(?<=[(,]\*)\s*[,)]", text)
    }
    head = re.compile(rb";\s*#\d+\s*=\s*" + deriving, re.IGNORECASE)
    if all(head.match(text, start) for start in starred):
        return text
    whole_entity = deriving + rb"(?:'[^']*'|[^;'])*;"
    untouched = _STRING_OR_COMMENT.pattern + b"|" + whole_entity
    return re.sub(untouched + rb"|(\*)", lambda m: b"$" if m[1] else m[0], text, flags=re.DOTALL)


def _parse(text: bytes) -> tuple[Model, list[str]]:
    log = ifcopenshell.logger()
    log.output_format(log.FMT_INMEMORY)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model.ifc")
        copy.write_bytes(text)
        try:
            model = ifcopenshell.open(copy, logger=log)
        except ifcopenshell.Error as error:
            causes = [entry.message for entry in log.log_messages()]
            raise ifcopenshell.Error(causes[0] if causes else str(error)) from None
    # The model goes on writing to its logger, which must live as long.
    model.beaconplan_logger = log
    return model, [
        re.sub(r" at offset \d+", "", entry.message)
        for entry in log.log_messages()
        if entry.severity >= log.LOG_ERROR or entry.message.startswith("Overwriting")
    ]


def attribute(entity: Entity | None, name: str) -> Any:
    """An attribute that not every class has; else None."""
    return getattr(entity, name) if has_attribute(entity, name) else None


def has_attribute(entity: Entity | None, name: str) -> bool:
    """`hasattr`, but for a missing one that would import the schema's rules and search them."""
    category = getattr(entity, "get_attribute_category", None)
    return category is not None and category(name) in _STORED


def property_sets(relation: Entity) -> list[Entity]:
    """The sets that a relation of ``IsDefinedBy`` gives: one, none, or since IFC4 a list."""
    found = attribute(relation, "RelatingPropertyDefinition")
    if found is None:
        return []
    return list(found.wrappedValue) if found.is_a("IfcPropertySetDefinitionSet") else [found]


def solid_representations(element: Entity) -> list[Entity]:
    """An element's 3-D bodies, the likeliest first. Bonsai adds a second Body for plan views."""
    ranks = {"body": 0, "body-fallback": 1, "facetation": 1, "reference": 2, "mesh": 2, "": 3}
    ranked = []
    for shape in drawn.Representations or () if (drawn := element.Representation) else ():
        rank = ranks.get((shape.RepresentationIdentifier or "").lower())
        kind = shape.RepresentationType or ""
        flat = kind.endswith("2D") or kind in ("Curve3D", "GeometricCurveSet", "BoundingBox")
        if rank is not None and not flat and shape.is_a("IfcShapeRepresentation"):
            view = attribute(shape.ContextOfItems, "TargetView") or "MODEL_VIEW"
            ranked.append((view != "MODEL_VIEW", rank, shape.id(), shape))
    return [shape for *_, shape in sorted(ranked)]
