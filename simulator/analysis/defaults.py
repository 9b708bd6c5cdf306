"""The analyses' default settings. The command line reads them without loading a solver."""

TOLERANCE = 0.01
"""The share of its stake that an agent may gain in an equilibrium."""
TIME_LIMIT = 60.0
"""Seconds for a best response."""
TURN_TIME_LIMIT = 10.0
"""Seconds for each best response when they are taken in turn."""
PASSES = 20
"""The most times that each learner takes its turn."""
SAMPLES = 8
"""The rounds that a payoff averages over, where inputs differ by round."""

HALF_CENT = 0.005
