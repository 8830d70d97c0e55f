"""Build XML in which any text stays text."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

VERSION = "3.22.0"


def tag(name: str, /, *content: Element | str, **attributes: object) -> Element:
    """An element with children or text."""
    element = Element(name, {key: _legal(str(value)) for key, value in attributes.items()})
    element.extend(child for child in content if isinstance(child, Element))
    element.text = _legal("".join(child for child in content if isinstance(child, str)))
    return element


def document(*content: Element, **attributes: object) -> bytes:
    """A style or a project."""
    root = tag("qgis", *content, version=VERSION, **attributes)
    ElementTree.indent(root, " ")
    return b"<!DOCTYPE qgis>\n" + ElementTree.tostring(root, "utf-8", xml_declaration=False) + b"\n"


def _legal(text: str) -> str:
    """XML cannot hold these characters, not even escaped."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
