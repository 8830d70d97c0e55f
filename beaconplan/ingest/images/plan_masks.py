"""The masks of floor and walls that each kind of image is read into."""

from dataclasses import dataclass, field

from beaconplan.ingest.images.masks import Mask
from beaconplan.model.notices import Notice


@dataclass(frozen=True, eq=False)
class PlanMasks:
    """A level's floor and walls as masks of the working image. Only ``inside`` overlaps others."""

    inside: Mask
    floor_source: str
    classed: dict[str, Mask] = field(default_factory=dict)
    """The walls whose material class the image gives, by class."""
    reason: str = ""
    """How the image gives the classes, in words, such as "its colour"."""
    drawn: Mask | None = None
    """Walls whose class is to be guessed from their thickness."""
    guessed: bool = False
    """Whether the classes of ``classed`` are a guess too."""
    warnings: tuple[Notice, ...] = ()
