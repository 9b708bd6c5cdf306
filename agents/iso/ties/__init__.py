"""The rules that choose among equally good prices and dispatches."""
