"""Open an image safely, and read it in strips at a working resolution."""

import io
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from beaconplan.ingest.images.sidecars import beside
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file, refuse_over
from beaconplan.runtime.text_file import read_bytes

Dataset = Any
Pixels = NDArray[Any]
"""An image or part of one, as an array of shape (rows, columns, channels)."""

_DRIVERS = {
    rb"II[*+]\0|MM\0[*+]": "GTiff",
    rb"\x89PNG": "PNG",
    rb"\xff\xd8\xff": "JPEG",
    rb"P[56]\s": "PNM",
    rb"BM": "BMP",
    rb"GIF8": "GIF",
    rb"RIFF....WEBP": "WEBP",
}
"""The GDAL driver for each file signature. Others, such as VRT, can open any file or address."""
_NAME = "image"
_STRIP_PIXELS = 2_000_000
_SAMPLE_SIDE = 1200


@contextmanager
def opened(path: Path, settings: Settings, page: int | None = None) -> Iterator[Dataset]:
    """Open an image, or a page of it from 1, as a rasterio dataset.

    A GDAL failure while it is open is an `InputError`.
    """
    refuse_large_file(path, settings)
    head = read_bytes(path, most=16)
    driver = next((d for magic, d in _DRIVERS.items() if re.match(magic, head, re.DOTALL)), None)
    if driver is None:
        raise InputError(f"{path} is not a TIFF, PNG, JPEG or binary PGM image: save it as one")
    options = {
        "GDAL_CACHEMAX": 128 << 20,
        "GDAL_GEOREF_SOURCES": "PAM,INTERNAL",
        "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
        "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",
    }
    try:
        with warnings.catch_warnings(), rasterio.Env(**options):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            warnings.simplefilter("ignore", rasterio.errors.NodataShadowWarning)
            with (
                rasterio.open(_NAME, driver=driver, opener=partial(_own_file, path)) as whole,
                _page(path, whole, page or 1) as dataset,
            ):
                remedy, size = "save it at 1 to 2 cm a pixel", dataset.width * dataset.height
                refuse_over(settings, "max_image_mpx", size, f"{path} has", remedy)
                if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
                    raise InputError(
                        f"{path} refers to another file for its overviews: save it anew"
                    )
                yield dataset
    except rasterio.errors.RasterioError:
        raise InputError(f"{path} is a damaged or cut-off image: copy or export it again") from None


def directories(dataset: Dataset) -> list[int]:
    """The number of each page's directory in a TIFF, which counts overviews and masks too."""
    names = dataset.subdatasets if dataset.driver == "GTiff" else []
    return [int(name.split(":")[1]) for name in names] or [1]


def _page(path: Path, whole: Dataset, page: int) -> AbstractContextManager[Dataset]:
    pages = directories(whole)
    if not 1 <= page <= len(pages):
        raise InputError(f"{path} has no page {page}: its last is {len(pages)}")
    if pages[page - 1] == 1:
        return nullcontext(whole)
    return rasterio.open(f"GTIFF_DIR:{pages[page - 1]}:{whole.name}", driver="GTiff")


def _own_file(image: Path, name: str, mode: str = "rb") -> BinaryIO:
    """Open a file for GDAL, but only the image or its ``.aux.xml``.

    Left to itself, GDAL would open a mask or overviews beside the image with any driver.
    """
    found = {_NAME: image, f"{_NAME}.aux.xml": beside(image, ".aux.xml")}.get(name)
    if found is None or "r" not in mode:
        raise FileNotFoundError(name)
    return _File(found)


class _File(io.FileIO):
    """A file in which a damaged offset leads to the end, and not to a traceback from rasterio."""

    def seek(self, offset: int, whence: int = 0, /) -> int:
        return super().seek(min(offset, os.fstat(self.fileno()).st_size), whence)


def strips(dataset: Dataset, multiple: int = 1) -> Iterator[Pixels]:
    """Yield the image in strips from the top down, cut at multiples of ``multiple`` rows.

    The channels are the bands, and last one that is 0 where a mask hides the pixel.
    """
    rows = multiple * max(1, _STRIP_PIXELS // (dataset.width * multiple))
    masked = dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]
    wanted = range(1, min(dataset.count, 4) + 1)
    for top in range(0, dataset.height, rows):
        window = Window(0, top, dataset.width, min(rows, dataset.height - top))
        bands = dataset.read(list(wanted), window=window)
        shown = dataset.read_masks(1, window=window) > 0 if masked else np.ones_like(bands[0])
        yield np.stack([*bands, shown], axis=2)


def sample(dataset: Dataset) -> Pixels:
    """A small copy of the image, made of a million or so evenly spread pixels.

    GDAL's own decimation is not used, since it would open whatever overview file lies beside.
    """
    step = -(-max(dataset.width, dataset.height) // _SAMPLE_SIDE)
    return np.concatenate([strip[::step, ::step].copy() for strip in strips(dataset, step)])


def pooled(
    dataset: Dataset,
    steps: tuple[int, int],
    convert: Callable[[Pixels], Pixels],
    weight: Callable[[Pixels], NDArray[Any]],
) -> Pixels:
    """Convert the image and shrink it by ``steps`` (down, across).

    Each block keeps its pixel of the highest ``weight``, so that no line is lost.
    """
    down, across = steps
    parts = []
    for raw in strips(dataset, down):
        strip = convert(raw)
        if steps != (1, 1):
            rows, columns, channels = strip.shape
            strip = np.pad(strip, ((0, -rows % down), (0, -columns % across), (0, 0)), "edge")
            blocks = strip.reshape(-1, down, strip.shape[1] // across, across, channels)
            blocks = blocks.swapaxes(1, 2).reshape(len(blocks), -1, down * across, channels)
            best = weight(blocks).argmax(axis=2)
            strip = np.take_along_axis(blocks, best[:, :, None, None], axis=2)[:, :, 0]
        parts.append(strip)
    return np.concatenate(parts)


def is_missing(dataset: Dataset, raw: Pixels) -> NDArray[np.bool_]:
    """A mask of the pixels in ``raw`` that have no data."""
    values = raw[..., : 3 if dataset.count >= 3 else 1]
    missing = (raw[..., -1] == 0) | ~np.isfinite(values).all(axis=-1)
    if dataset.nodata is not None:
        missing |= (values == np.array(dataset.nodatavals[: values.shape[-1]], float)).all(axis=-1)
    return missing


class RgbConverter:
    """Turns any kind of pixel into red, green, blue, and a flag for no data, each a byte."""

    def __init__(self, dataset: Dataset, some: Pixels) -> None:
        self._dataset, kinds = dataset, dataset.colorinterp[:4]
        self._bands = [0, 1, 2] if dataset.count >= 3 else [0, 0, 0]
        self._alpha = kinds.index(ColorInterp.alpha) if ColorInterp.alpha in kinds else None
        self._palette = None
        if kinds[0] == ColorInterp.palette:
            self._palette = np.full((65536, 4), 255, np.uint8)
            for index, colour in dataset.colormap(1).items():
                self._palette[index] = colour
        values = some[~is_missing(dataset, some)][:, self._bands]
        self._range = float(values.min(initial=0)), float(values.max(initial=0)) or 1.0
        if some.dtype == np.uint8 and (dataset.count >= 3 or self._range[1] > 15):
            self._range = 0.0, 255.0
        self._opaque = float(some[..., self._alpha].max()) if self._alpha else 0.0
        # What is transparent is laid over white, unless the lines themselves are white.
        self._under = 255
        rgb, alpha = self._rgb_and_alpha(some)
        if alpha is not None and 0 < (alpha > 127).mean() < 0.3 and rgb[alpha > 127].mean() > 215:
            self._under = 0

    def __call__(self, raw: Pixels) -> Pixels:
        """Convert a strip of raw pixels to red, green, blue and the flag for no data."""
        rgb, alpha = self._rgb_and_alpha(raw)
        missing = is_missing(self._dataset, raw)
        if alpha is not None:
            share = alpha[..., None].astype(np.uint16)
            rgb = ((rgb * share + self._under * (255 - share)) // 255).astype(np.uint8)
        return np.concatenate([rgb, missing[..., None]], axis=2, dtype=np.uint8)

    def _rgb_and_alpha(self, raw: Pixels) -> tuple[Pixels, NDArray[np.uint8] | None]:
        if self._palette is not None:
            rgba = self._palette[raw[..., 0]]
            # GDAL makes the entry for no data transparent, which `is_missing` answers for.
            return rgba[..., :3], np.where(raw[..., 0] == self._dataset.nodata, 255, rgba[..., 3])
        rgb = _as_bytes(raw[..., self._bands], *self._range)
        return rgb, _as_bytes(raw[..., self._alpha], 0, self._opaque or 1) if self._alpha else None


def _as_bytes(values: NDArray[Any], low: float, high: float) -> NDArray[np.uint8]:
    if values.dtype == np.uint8 and (low, high) == (0, 255):
        return values
    inside = np.nan_to_num(np.clip(values.astype(np.float32), low, high), nan=high)
    return ((inside - low) * (255 / (high - low)) + 0.5).astype(np.uint8)
