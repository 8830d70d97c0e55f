"""CAD drawings and PDF sheets: DXF, DWG and PDF."""
