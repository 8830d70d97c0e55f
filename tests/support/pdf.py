"""The house of `cad` as PDF pages, written operator by operator."""

import pypdf
import shapely
from pypdf.generic import ArrayObject, DictionaryObject, FloatObject, NameObject, TextStringObject

from beaconplan.ingest.drawings.written_lengths import POINT_M
from tests.support.cad import WALLS


def content(scale=100, texts=(), doors=True, dimensions=(), layers=False):
    """The house as PDF operators, with its origin at 3 m, 5 m of the page."""
    per_m = 1 / (scale * POINT_M)
    rings = shapely.get_rings(shapely.get_parts(WALLS))
    path = " ".join(
        f"{x} {y} {'l' if n else 'm'}" for ring in rings for n, (x, y) in enumerate(ring.coords)
    )
    parts = [f"{per_m} 0 0 {per_m} {3 * per_m} {5 * per_m} cm 0.01 w"]
    parts.append(
        f"/OC /On BDC {path} f* EMC /OC /Off BDC 8 0 0.2 8 re f EMC" if layers else f"{path} f*"
    )
    parts.append("q 0 0 1 1 re W n 2 0 0.2 8 re f Q")
    parts.append("7 7.85 m 9 7.85 l 7 8.15 m 9 8.15 l S")
    if doors:
        parts.append("5 3 m 4.1 3 l S 4.1 3 m 4.1 3.497 4.503 3.9 5 3.9 c S")
        parts.append("1 0.1 m 1 1 l S 1 1 m 1.497 1 1.9 0.597 1.9 0.1 c S")
    texts = [("Kitchen", 2, 5), *texts]
    for row, (x, words) in enumerate(dimensions, 1):
        y = -0.7 * row
        parts.append(
            f"0.005 w 0 {y} m {x} {y} l 0 {y - 0.1} m 0 {y + 0.1} l {x} {y - 0.1} m {x} "
            f"{y + 0.1} l S"
        )
        texts.append((words, x / 2 - 0.075 * len(words), y + 0.08))
    parts += [f"BT /F 0.25 Tf {x} {y} Td ({words}) Tj ET" for words, x, y in texts]
    return " ".join(parts).encode()


def as_pdf(value):
    if isinstance(value, dict):
        return DictionaryObject({NameObject(key): as_pdf(each) for key, each in value.items()})
    if isinstance(value, list):
        return ArrayObject(map(as_pdf, value))
    if isinstance(value, str):
        return NameObject(value) if value.startswith("/") else TextStringObject(value)
    return FloatObject(value) if isinstance(value, int | float) else value


def save(folder, *pages, more=None, turn=0, password=None):
    writer = pypdf.PdfWriter()
    on, off = (
        writer._add_object(as_pdf({"/Type": "/OCG", "/Name": n})) for n in ("A-WALL", "A-WALL-2")
    )
    writer.root_object.update(
        as_pdf({"/OCProperties": {"/OCGs": [on, off], "/D": {"/OFF": [off]}}})
    )
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Courier"}
    for operators in pages:
        page, stream = writer.add_blank_page(842, 595), pypdf.generic.StreamObject()
        stream.set_data(operators)
        resources = {"/Font": {"/F": font}, "/Properties": {"/On": on, "/Off": off}}
        page.update(
            as_pdf(
                {"/Contents": writer._add_object(stream), "/Resources": resources} | (more or {})
            )
        )
        page.rotate(turn)
    if password:
        writer.encrypt(password, algorithm="RC4-128")
    writer.write(folder / "plan.pdf")
    return folder / "plan.pdf"
