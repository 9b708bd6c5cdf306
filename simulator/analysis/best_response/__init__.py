"""One agent's most profitable offers against the others' bids."""
