"""The formats of stored runs and studies, and the reading of them."""
