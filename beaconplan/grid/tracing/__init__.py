"""Who hears whom: the signal models, and the four ways to find the walls that a link crosses.

- `resistance_sweep` finds the worst material between a pixel and all pixels in reach. It reads the
  walls as pixels, as the resistance model is defined. `links` runs it and the next.
- `multiwall_sweep` sums the walls' losses for the same pixels. It reads the walls' outlines, so
  that a loss depends neither on the pixel size nor on the building's rotation.
- `point_paths` serves the simulation, whose phones are at scattered points, which cannot be swept
  row by row. It keeps three unrounded losses a link, from which each scenario mixes its own.
- `wall_bodies.walls_crossed` counts the walls of each class on a few given lines. Calibration needs
  these counts, because the losses are what it looks for. It is plain shapely, and the slowest.
"""
