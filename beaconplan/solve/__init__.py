"""From a covering problem to a placement. Nothing here knows geometry or a file format."""
