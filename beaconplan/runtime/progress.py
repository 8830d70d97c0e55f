"""How long-running stages report to whoever is watching."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""A callback that gets the name of a step and the share of it that is done, 0 to 1."""


def silent(step: str, share: float) -> None:
    """Ignore a progress report. This is the default `Progress`."""
