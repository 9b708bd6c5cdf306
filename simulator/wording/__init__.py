"""How numbers, units, names and offers are written for people."""
