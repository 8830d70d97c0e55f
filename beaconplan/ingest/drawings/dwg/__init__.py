"""DWG files, turned into the ezdxf documents that DXF files give."""
