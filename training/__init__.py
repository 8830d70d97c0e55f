"""Draw sheets with exact labels, and train the network that finds plans and walls on them."""
