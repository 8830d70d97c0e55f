"""The stages in order. The command line and the Python API both come through here."""
