"""From files to a `Building`."""
