"""The reader of the RTS-GMLC test system."""
