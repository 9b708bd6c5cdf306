"""Which of a network's listed outages can be tested."""

from collections import Counter

from scenarios.schema.network import Network


def listed_outages(network: Network) -> tuple[list[str], list[str]]:
    """Give the lines whose outage is tested, and then those whose outage would split the grid.

    A DC line holds no grid together here, since injections stay as they are after an outage.
    """
    listed = network.contingencies
    if listed is None:
        return [], []
    import networkx as nx  # It is slow to import, and most scenarios have no need of it.

    ends = {line.name: frozenset((line.origin, line.destination)) for line in network.lines}
    circuits = Counter(ends.values())
    bridges = set(map(frozenset, nx.bridges(nx.Graph(list(map(tuple, circuits))))))
    splits = {name: pair in bridges and circuits[pair] == 1 for name, pair in ends.items()}
    names = list(ends) if isinstance(listed, str) else listed
    return [name for name in names if not splits[name]], [name for name in names if splits[name]]
