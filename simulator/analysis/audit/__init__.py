"""The audit of a run: what each agent could gain by changing its bids alone."""
