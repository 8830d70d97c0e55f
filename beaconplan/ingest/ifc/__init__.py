"""Read a building from IFC. docs/reading-ifc.md gives the rules and their reasons."""
