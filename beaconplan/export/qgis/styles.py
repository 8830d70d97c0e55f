"""How each layer looks. The same elements go into a ``.qml``, the GeoPackage and the project."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from beaconplan.export import palette
from beaconplan.export.layers import ResultLayer
from beaconplan.export.palette import Band
from beaconplan.export.qgis.xml import document, tag


def as_qml(style: Sequence[Element]) -> bytes:
    """A style as the content of a ``.qml`` file."""
    return document(*style, **labels_enabled(style))


def labels_enabled(style: Sequence[Element]) -> dict[str, int]:
    """The attribute without which QGIS ignores a style's labels."""
    return {"labelsEnabled": int(any(element.tag == "labeling" for element in style))}


def of_layer(layer: ResultLayer) -> list[Element]:
    """A layer's style: walls by material, beacons and rooms labelled, faults in red."""
    if layer.name == "walls":
        materials = sorted({*layer.values("material"), "drywall", "solid", "glass"})
        # The empty value stands for all others, such as a material typed in later.
        kinds = [*((name, name.replace("_", " ")) for name in materials), ("", "other")]
        categories = (
            tag("category", symbol=i, value=v, label=text, render="true")
            for i, (v, text) in enumerate(kinds)
        )
        colours = (palette.of_material(value) for value, _ in kinds)
        symbols = (_fill(i, colour, colour, 0.2) for i, colour in enumerate(colours))
        parts = tag("categories", *categories), tag("symbols", *symbols)
        return [tag("renderer-v2", *parts, type="categorizedSymbol", attr="material")]
    if layer.name == "beacons":
        marker = {"name": "circle", "size": "2.8", "color": _rgba(palette.BEACON)}
        marker |= {"outline_color": _rgba("#ffffff"), "outline_width": "0.3"}
        labels = _labels("id", "#7a3000", placement=6, dist=1.4, distUnits="MM", priority=9)
        return [_single(_symbol(0, "marker", "SimpleMarker", marker)), labels]
    if layer.name == "walk":
        marker = {"name": "square", "size": "1.8", "color": _rgba(palette.WALK)}
        marker |= {"outline_color": _rgba("#ffffff"), "outline_width": "0.3"}
        labels = _labels("point", palette.WALK, placement=6, dist=1.0, distUnits="MM", priority=5)
        return [_single(_symbol(0, "marker", "SimpleMarker", marker)), labels]
    if layer.name == "rooms":
        labels = _labels("name", palette.ROOM_NAME, placement=4, fitInPolygonOnly=1, priority=2)
        return [_single(_fill(0, palette.FLOOR, palette.FLOOR_EDGE, 0.1, 110)), labels]
    if layer.name == "left_out":
        labels = _labels("reason", palette.LEFT_OUT, placement=4, fitInPolygonOnly=1, priority=1)
        return [_single(_fill(0, palette.LEFT_OUT, palette.LEFT_OUT, 0.2, 50)), labels]
    if layer.is_tolerated:
        return [_single(_fill(0, palette.THIN, palette.THIN, 0.1, 70))]
    return [_single(_fill(0, palette.SHORT, palette.SHORT, 0.5, 170))]


def of_band(number: int, bands: Sequence[Band]) -> list[Element]:
    """The style that colours band ``number`` of a signal raster by the legend ``bands``."""
    items = (tag("item", value=b.most, color=b.colour, label=b.label, alpha=255) for b in bands)
    shader = tag("rastershader", tag("colorrampshader", *items, colorRampType="DISCRETE", clip=0))
    look = {"type": "singlebandpseudocolor", "band": number, "opacity": 1, "alphaBand": -1}
    return [tag("pipe", tag("rasterrenderer", shader, **look))]


def of_picture() -> list[Element]:
    """The style that shows a source image in its own colours, a little transparent."""
    bands = {"redBand": 1, "greenBand": 2, "blueBand": 3, "alphaBand": -1}
    return [tag("pipe", tag("rasterrenderer", type="multibandcolor", opacity=0.7, **bands))]


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, (*palette.rgb(colour), alpha)))


def _symbol(number: int, kind: str, painter: str, values: dict[str, str]) -> Element:
    options = (tag("Option", name=name, type="QString", value=v) for name, v in values.items())
    layer = tag("layer", tag("Option", *options, type="Map"), enabled=1, **{"class": painter})
    return tag("symbol", layer, type=kind, name=number, alpha=1)


def _fill(number: int, colour: str, edge: str, edge_mm: float, alpha: int = 255) -> Element:
    outline = {"outline_color": _rgba(edge), "outline_width": str(edge_mm)}
    return _symbol(number, "fill", "SimpleFill", {"color": _rgba(colour, alpha), **outline})


def _single(symbol: Element) -> Element:
    return tag("renderer-v2", tag("symbols", symbol), type="singleSymbol")


def _labels(field: str, colour: str, **placement: object) -> Element:
    size = {"bufferDraw": 1, "bufferSize": 0.6, "bufferSizeUnits": "MM"}
    halo = tag("text-buffer", **size, bufferColor=_rgba("#ffffff"), bufferOpacity=0.85)
    # With no weight it is the thinnest. Qt 5 counts to 99 and Qt 6 to 1000; to both, -1 is normal.
    font = {"fontSize": 8, "fontWeight": -1, "textColor": _rgba(colour), "textOpacity": 1}
    text = tag("text-style", halo, fieldName=field, isExpression=0, **font)
    where = tag("placement", **placement), tag("rendering", drawLabels=1, obstacle=0)
    return tag("labeling", tag("settings", text, tag("text-format"), *where), type="simple")
