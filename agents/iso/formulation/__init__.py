"""The market's linear program, in three equivalent formulations of the network."""
