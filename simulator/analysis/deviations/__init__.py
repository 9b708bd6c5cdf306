"""Searches for one agent's profitable deviations, shared by audits, best responses and games."""
