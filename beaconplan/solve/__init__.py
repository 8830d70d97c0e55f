"""From a covering problem to the cells that get a beacon. No geometry, no file format.

`model.coverage` defines *cell*, *spot*, *row* and *short*. `auto` is the default solver: `cover`
finds a first plan, and `district` shrinks it. `paper` has the published methods, and `reliable` the
search for navigation.
"""
