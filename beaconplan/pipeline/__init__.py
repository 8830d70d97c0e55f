"""The stages in order. The command line and the Python API both come through here."""

from beaconplan.pipeline.steps import plan, read, write

__all__ = ["plan", "read", "write"]
