"""What each kind of image is read into."""

from dataclasses import dataclass, field

from beaconplan.ingest.images.masks import Mask
from beaconplan.model.notices import Notice


@dataclass(frozen=True, eq=False)
class Marks:
    """The building, as masks of the working image that do not overlap but for ``inside``."""

    inside: Mask
    floor_source: str
    classed: dict[str, Mask] = field(default_factory=dict)
    """Walls whose class the image gives."""
    reason: str = ""
    """How it gives it."""
    drawn: Mask | None = None
    """Walls whose class is to be guessed from their thickness."""
    guessed: bool = False
    """Whether the classes of ``classed`` are a guess too."""
    warnings: tuple[Notice, ...] = ()
