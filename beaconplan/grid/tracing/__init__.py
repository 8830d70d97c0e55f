"""Who hears whom: the signal models, and each way to find the walls that a link crosses."""
