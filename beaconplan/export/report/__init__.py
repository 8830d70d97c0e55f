"""The report: one HTML file that works offline, and prints as the installer's sheets."""
