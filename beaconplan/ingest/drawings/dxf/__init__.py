"""DXF files, and DWG files once converted, as a `Page`."""
