"""The version, kept apart so that any module can read it."""

__version__ = "0.1.0"

FORMAT = 1
"""The version of the results' format, as summary.json states it."""
