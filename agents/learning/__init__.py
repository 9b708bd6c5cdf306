"""The base classes of strategies, and the parts that several strategies share."""
