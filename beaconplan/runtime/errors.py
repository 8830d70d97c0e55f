"""The errors that callers are meant to catch. Anything else is our bug."""

OUT_OF_MEMORY = "memory ran out: raise --pixel, pick fewer --levels, or use a larger machine"


class BeaconplanError(Exception):
    """Base of every error that says what is wrong, where, and what to do."""


class InputError(BeaconplanError, ValueError):
    """An input file or a setting cannot be used."""


class OutputError(BeaconplanError, OSError):
    """The results cannot be written where they were asked for."""
