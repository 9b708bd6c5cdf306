"""Turns a file, a bundled name or a mapping, with its overrides, into a checked scenario."""
