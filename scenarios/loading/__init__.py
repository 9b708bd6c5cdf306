"""From a file, a name or a mapping, with its overrides, to a checked scenario."""
