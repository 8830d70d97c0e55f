"""Score the reading of real sheets that the reader was not developed on."""
