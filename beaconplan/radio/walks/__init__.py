"""Walk tests: plan the route, and judge what was heard along it."""
