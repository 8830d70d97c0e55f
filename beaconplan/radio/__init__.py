"""What happens to signals on site: simulating it, fitting a survey, and judging a walk test.

Nobody knows a building's true losses and fading, so a layout is tried in five *scenarios*, from
mild to harsh. A *point* is a place where a phone is tried, and stands for the floor around it.
"""
