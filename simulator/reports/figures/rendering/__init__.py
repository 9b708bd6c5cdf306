"""How a figure is laid out and written, with each label measured as seldom as possible."""
