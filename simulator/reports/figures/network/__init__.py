"""The map of the network, with its prices, flows and shifts."""
