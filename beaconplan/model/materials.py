"""The material classes, and what each does to a signal. Sources: docs/signal.md."""

RESISTANCE = {
    "open": 2.0,
    "drywall": 2.5,
    "wood": 2.5,
    "concrete": 4.5,
    "masonry": 4.5,
    "solid": 4.5,
    "metal": 10.0,
    "glass": 10.0,
    "coated_glass": 10.0,
}
"""The path-loss exponent E of each class, in the resistance model."""

WALL_DB = {
    "open": (0.0, 0.0, 0.0),
    "drywall": (2.0, 3.4, 3.4),
    "wood": (2.0, 3.4, 5.1),
    "concrete": (6.0, 6.9, 14.8),
    "masonry": (4.5, 6.9, 6.9),
    "solid": (4.5, 6.9, 6.9),
    "metal": (8.0, 12.0, 23.7),
    "glass": (2.0, 2.5, 2.5),
    "coated_glass": (8.0, 12.0, 23.7),
}
"""The published loss through one wall of each class: mild, middle and harsh."""

LOSS_DB = {name: harsh for name, (_, _, harsh) in WALL_DB.items()}
"""The losses of the multiwall model, which makes a promise and so takes the harsh ones."""
