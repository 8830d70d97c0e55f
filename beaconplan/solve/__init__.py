"""From a covering problem to the cells that get a beacon. No geometry, no file format.

A *cell* is a pixel, known only by its number. A *spot* is a cell where a beacon may hang, and a
*row* a cell that must hear some; a row is *short* while it hears fewer than its demand.
"""
