"""From a building to pixel levels, who hears whom on them, and the covering problem."""
