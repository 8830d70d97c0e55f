"""Read what phones heard: the logs of scanner apps and plain tables, for all commands alike.

`files` finds the logs and reads each into `rows.Rows`. From those, `walk` makes scans at known
places, and `scan_store` scans that are still to be located.
"""
