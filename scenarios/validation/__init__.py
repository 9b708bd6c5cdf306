"""The checks of a scenario, whose errors give the place and the cause of each fault."""
