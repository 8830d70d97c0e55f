"""Read a drawing by its strokes alone: the opinion of geometry, for plans with no doors or windows."""
