"""The version, kept apart so that any module can read it."""

__version__ = "0.2.0"

FORMAT = 1
"""The version of the results' format, as summary.json states it."""
