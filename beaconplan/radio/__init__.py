"""What happens to signals on a real site: simulating it, fitting a survey, judging a walk test.

A *simulated site* is the building with losses and shadowing of its own, since nobody knows the true
ones. A *point* is a place where a phone is tried, and stands for the floor around it.
"""
