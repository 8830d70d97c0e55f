"""A GeoDataFrame that stands in for a file. Nothing here imports geopandas."""

import hashlib
import json
import re
from typing import Any, Self

from beaconplan.runtime.errors import InputError


def is_frame(given: object) -> bool:
    """Whether something is a table of pandas, with or without geometry."""
    return hasattr(given, "columns") and hasattr(given, "iloc")


class MemoryLayer(str):
    """A copy of a GeoDataFrame, as a GeoJSON file that exists only in memory.

    The string is the file's name, so that it can be a setting. That changes with the content.
    """

    holds: str
    """What the layer holds, as the name of its file would say; empty if that is not known."""
    content: str

    @classmethod
    def of(cls, frame: Any, holds: str = "") -> Self:
        """Copy a GeoDataFrame. Its index becomes the features' ids."""
        what = f"the GeoDataFrame of {holds}" if holds else "a GeoDataFrame"
        if not is_frame(frame):
            raise InputError(f"{holds!r} is no GeoDataFrame: pass files as a list, not as a dict")
        try:
            shapes, crs = frame.geometry, frame.crs
        except AttributeError:
            raise InputError(f"{what} has no geometry: give it one with set_geometry") from None
        table = frame.drop(columns=shapes.name)
        # A named index is a column that the user has set aside.
        table = table.reset_index(drop=not any(table.index.names), allow_duplicates=True)
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        features = [
            {
                "type": "Feature",
                "id": str(index),
                "properties": dict(zip(map(str, table.columns), row, strict=True)),
                "geometry": shape and shape.__geo_interface__,
            }
            for index, row, shape in zip(frame.index, rows, shapes, strict=True)
        ]
        system = {"crs": {"type": "name", "properties": {"name": crs.to_wkt()}}} if crs else {}
        collection = {"type": "FeatureCollection", **system, "features": features}
        content = json.dumps(collection, default=_plain)
        stem = re.sub(r"\W+", "_", holds)[:40] or "GeoDataFrame"
        layer = cls(f"{stem}-{hashlib.sha256(content.encode()).hexdigest()[:8]}.geojson")
        layer.holds, layer.content = holds, content
        return layer

    @property
    def sha256(self) -> str:
        """The hash of the content."""
        return hashlib.sha256(self.content.encode()).hexdigest()


def _plain(value: Any) -> Any:
    """A value that JSON has no type for: one of NumPy, a date, a second geometry."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
