"""The sizes beyond which input is refused. Each is set well above real use."""

MOST_FILE_BYTES = 256 * 2**20
"""The limit for a table, a case file or a JSON scenario, after decompression."""
MOST_YAML_BYTES = 4 * 2**20
"""Parsing YAML is slow, so long data belongs in tables or JSON."""
MOST_YAML_DEPTH = 32
MOST_ALIASED_VALUES = 1_000_000
"""The limit on the values that a file's aliases add when they are written out."""
MOST_SERIES_NUMBERS = 50_000_000
"""The limit for all the series of one scenario together."""
MOST_LINKS = 100_000
"""The limit on the links that one `link_all` makes."""
MOST_COST_BLOCKS = 1_000
MOST_ACTIONS = 10_000
"""The limit on one agent's action set, which is every combination of its listed values."""
MOST_RUNS = 100_000
"""The limit on the runs of one study."""
