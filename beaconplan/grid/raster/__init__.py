"""A building as pixels: where they lie, what is on them, and blocks of them."""
