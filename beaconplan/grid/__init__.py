"""From a building to pixels, who hears whom on them, and the covering problem that follows.

A *level* is a planned floor, and a *grid* holds the pixels of several levels in one array. The
*promise* is that each pixel where a person can stand hears enough beacons; one that does not is
*short*.
"""
