"""The one way from a sheet to a building, for drawings and images alike."""
