"""List the objects of a PDF page in the order of painting, each with where it can show."""

import ctypes
from collections.abc import Callable, Collection, Container, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pypdfium2.raw as pdfium
import shapely

from beaconplan.ingest.drawings.pdf.outlines import Handle, subpaths, wound
from beaconplan.ingest.drawings.pdf.tagging import HIDDEN, MASKED
from beaconplan.ingest.sheets.page import Shapes, even_odd, moved
from beaconplan.model.shapes import Floats, Shape

PATH, TEXT, PICTURE = pdfium.FPDF_PAGEOBJ_PATH, pdfium.FPDF_PAGEOBJ_TEXT, pdfium.FPDF_PAGEOBJ_IMAGE
FORM = pdfium.FPDF_PAGEOBJ_FORM
WHITE = "#ffffff"


class Place(NamedTuple):
    """What the forms, clips, masks and layers around an object do to it."""

    matrix: Floats
    """From the space of its page or form to points of the page as shown; 3 by 3."""
    clip: Shape
    layer: str = ""
    is_hidden: bool = False
    """Whether its layer is off."""
    group: tuple[int, ...] = ()
    """The position of the innermost form that may let what is under it show through."""


class Part(NamedTuple):
    """A path, a text or a picture."""

    handle: Handle
    kind: int
    position: tuple[int, ...]
    """Its index in the page, and then in each form on the way to it. Later ones are on top."""
    place: Place

    @property
    def matrix(self) -> Floats:
        """From its own space to points of the page as shown."""
        return self.place.matrix @ _own_matrix(self.handle)


class _Tags(NamedTuple):
    layer: str = ""
    is_hidden: bool = False
    is_masked: bool | None = None
    """None for all but a probe."""


class Walk:
    """Goes through a page and its forms."""

    def __init__(
        self, page: Any, mask_at: Callable[[tuple[int, ...], Floats], Shape] | None, blends: bool
    ) -> None:
        """``mask_at`` gives the area that the soft mask at a probe lets through.

        ``blends`` tells whether the page uses a blend mode, which PDFium does not say of a form.
        """
        self._page, self._mask_at, self._blends = page, mask_at, blends
        self._tags: dict[int | None, _Tags] = {}

    def parts(self, paper: Place, kinds: Container[int]) -> Iterator[Part]:
        """The objects of some kinds."""
        return self._parts(children(self._page), (), paper, kinds)

    def _parts(
        self, handles: Iterator[Handle], at: tuple[int, ...], around: Place, kinds: Container[int]
    ) -> Iterator[Part]:
        clips: dict[Any, Shape] = {}
        unmasked, probe, is_masked = around, None, False
        for index, handle in enumerate(handles):
            kind = pdfium.FPDFPageObj_GetType(handle)
            is_wanted = kind == FORM or kind in kinds
            if not is_wanted and not self._mask_at:
                continue
            tags, position = self._tags_of(handle), (*at, index)
            if tags.is_masked is not None:
                is_masked = tags.is_masked
                around, clips, probe = unmasked, {}, position if is_masked else None
                continue
            if not is_wanted:
                continue
            if probe and self._mask_at and kind != PICTURE:
                shown = around.clip.intersection(self._mask_at(probe, around.matrix))
                around, clips, probe = around._replace(clip=shown), {}, None
            is_named = (tags.layer or tags.is_hidden) and not around.is_hidden
            place = Place(
                around.matrix,
                _clip(handle, around, clips),
                tags.layer if is_named else around.layer,
                tags.is_hidden or around.is_hidden,
                around.group,
            )
            if kind != FORM:
                yield Part(handle, kind, position, place)
            elif np.isfinite(matrix := around.matrix @ _own_matrix(handle)).all():
                alpha = colour_of(handle, pdfium.FPDFPageObj_GetFillColor)[1]
                may_blend = self._blends and pdfium.FPDFPageObj_HasTransparency(handle)
                place = place._replace(
                    matrix=matrix,
                    clip=place.clip if alpha else shapely.Polygon(),
                    group=position if alpha < 1 or is_masked or may_blend else place.group,
                )
                yield from self._parts(children(handle, is_form=True), position, place, kinds)

    def _tags_of(self, handle: Handle) -> _Tags:
        """The innermost layer of an object, or else the outermost one that hides it."""
        found = _Tags()
        for index in range(pdfium.FPDFPageObj_CountMarks(handle)):
            mark = pdfium.FPDFPageObj_GetMark(handle, index)
            if (key := address(mark)) not in self._tags:
                self._tags[key] = _read_mark(mark)
            own = self._tags[key]
            if own.is_masked is not None:
                return own
            if (own.layer or own.is_hidden) and not found.is_hidden:
                found = own
        return found


def children(parent: Any, *, is_form: bool = False) -> Iterator[Handle]:
    """The objects directly in a page or a form."""
    if is_form:
        count, pick = pdfium.FPDFFormObj_CountObjects(parent), pdfium.FPDFFormObj_GetObject
    else:
        count, pick = pdfium.FPDFPage_CountObjects(parent), pdfium.FPDFPage_GetObject
    return map(partial(pick, parent), range(count))


def leaves(parent: Any, at: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Handle]]:
    """All the objects of a page but its forms, with their positions."""
    for index, handle in enumerate(children(parent, is_form=bool(at))):
        if pdfium.FPDFPageObj_GetType(handle) == FORM:
            yield from leaves(handle, (*at, index))
        else:
            yield (*at, index), handle


def boxes(parts: Collection[Part]) -> Shapes:
    """The rectangle around each object on the page as shown."""
    sides = [ctypes.c_float() for _ in range(4)]
    bounds = np.zeros((len(parts), 4))
    for row, part in enumerate(parts):
        if pdfium.FPDFPageObj_GetBounds(part.handle, *sides):
            bounds[row] = [side.value for side in sides]
    corners = np.nan_to_num(bounds, posinf=0, neginf=0)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
    matrices = np.array([part.place.matrix for part in parts]).reshape(-1, 3, 3).swapaxes(1, 2)
    return np.asarray(shapely.polygons(corners @ matrices[:, :2, :2] + matrices[:, 2:, :2]))


def address(handle: Handle) -> int | None:
    """What tells one of PDFium's objects from another."""
    return ctypes.addressof(handle.contents) if handle else None


def colour_of(handle: Handle, getter: Callable[..., Any]) -> tuple[str, float]:
    """The colour of an object's fill or stroke as ``#rrggbb``, and its opacity from 0 to 1."""
    red, green, blue, alpha = (ctypes.c_uint() for _ in range(4))
    if not getter(handle, red, green, blue, alpha):
        return "#000000", 1.0
    return f"#{red.value:02x}{green.value:02x}{blue.value:02x}", alpha.value / 255


def _own_matrix(handle: Handle) -> Floats:
    pdfium.FPDFPageObj_GetMatrix(handle, own := pdfium.FS_MATRIX())
    return np.array([[own.a, own.c, own.e], [own.b, own.d, own.f], [0, 0, 1]])


def _read_mark(mark: Handle) -> _Tags:
    size, number, buffer = ctypes.c_ulong(), ctypes.c_int(), (ctypes.c_ushort * 256)()
    if pdfium.FPDFPageObjMark_GetParamIntValue(mark, MASKED.encode(), number):
        return _Tags(is_masked=bool(number.value))
    name = ""
    if pdfium.FPDFPageObjMark_GetParamStringValue(mark, b"Name", buffer, 512, size):
        name = bytes(buffer)[: size.value].decode("utf-16-le", "replace").rstrip("\0")
    return _Tags(name, bool(pdfium.FPDFPageObjMark_GetParamIntValue(mark, HIDDEN.encode(), number)))


def _clip(handle: Handle, around: Place, clips: dict[Any, Shape]) -> Shape:
    """The area in which an object shows. Objects under one clip share its segments' addresses."""
    path, area = pdfium.FPDFPageObj_GetClipPath(handle), around.clip
    key: tuple[int | None, ...] = ()
    for index in range(max(pdfium.FPDFClipPath_CountPaths(path), 0) if path else 0):
        pick = partial(pdfium.FPDFClipPath_GetPathSegment, path, index)
        key += (address(pick(0)),)
        if key not in clips:
            rings = subpaths(pdfium.FPDFClipPath_CountPathSegments(path, index), pick)
            # PDFium does not tell the clip's rule. A ring that is drawn twice means non-zero.
            own = wound(rings) if (odd := even_odd(rings)).is_empty else odd
            own = moved(own, around.matrix[:2]).buffer(0)
            clips[key] = area if own.contains(area) else area.intersection(own)
            shapely.prepare(clips[key])
        area = clips[key]
    return area
