"""The reader of PyPSA networks."""
