"""How much new load each bus can take, with and without flexibility."""
