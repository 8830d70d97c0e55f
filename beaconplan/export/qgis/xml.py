"""Build XML in which any text stays text."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

VERSION = "3.22.0"


def tag(name: str, /, *content: Element | str, **attributes: object) -> Element:
    """Make an XML element with these children or text, and attributes."""
    element = Element(name, {key: _legal(str(value)) for key, value in attributes.items()})
    element.extend(child for child in content if isinstance(child, Element))
    element.text = _legal("".join(child for child in content if isinstance(child, str)))
    return element


def document(*content: Element, **attributes: object) -> bytes:
    """The bytes of a QGIS style or project file, with ``content`` under its root element."""
    root = tag("qgis", *content, version=VERSION, **attributes)
    ElementTree.indent(root, " ")
    return b"<!DOCTYPE qgis>\n" + ElementTree.tostring(root, "utf-8", xml_declaration=False) + b"\n"


def _legal(text: str) -> str:
    """Replace the characters that XML cannot hold, not even escaped, with U+FFFD."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
