"""Equilibria: those of the learners' listed actions, and best responses taken in turn."""
