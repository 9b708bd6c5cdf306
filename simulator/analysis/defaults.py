"""The analyses' default settings. The command line reads them without loading a solver."""

TOLERANCE = 0.01
"""The share of its profit at stake that an agent may still gain in an equilibrium.

The profit at stake is its profit with its best deviation, less its profit from offering nothing.
"""
TIME_LIMIT = 60.0
"""The seconds allowed for a best response."""
TURN_TIME_LIMIT = 10.0
"""The seconds allowed for each best response when the learners take them in turn."""
PASSES = 20
"""The most turns that each learner takes."""
SAMPLES = 8
"""The number of rounds that a payoff averages over, where inputs differ by round."""
CURTAIL = (0.0, 0.0025, 0.005, 0.01)
"""The shares of its energy by which a new load may be cut, in a search for headroom."""
