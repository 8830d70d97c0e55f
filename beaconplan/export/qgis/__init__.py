"""Styles and a project file for QGIS 3.22 and later."""
