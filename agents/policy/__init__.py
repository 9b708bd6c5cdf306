"""Offers as a piecewise-linear function of the outlook, and how `policy_search` learns it."""
