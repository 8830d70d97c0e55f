"""Read a drawing by its strokes alone, for plans that show no doors or windows."""
