"""The editor in the browser: a thin front on the pipeline, as the command line is."""
