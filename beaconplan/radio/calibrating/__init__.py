"""Calibration: from a survey to links, from links to fitted models, and from those to settings."""
