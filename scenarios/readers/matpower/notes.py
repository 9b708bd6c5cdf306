"""Finds the parts of a case that MATPOWER's optimal power flow uses and the import omits."""

from collections import defaultdict
from collections.abc import Collection

from scenarios.readers.matpower.case import FEWEST_COLUMNS, CaseFile, CaseRow
from scenarios.readers.matpower.script import COLUMNS
from scenarios.tree import LocatedDict

_ALWAYS = "which MATPOWER's optimum respects"
_EXTENSIONS = {
    f"User constraints, {_ALWAYS},": ("A", "l", "u", "z0", "zl", "zu"),
    f"User costs, {_ALWAYS},": ("N", "Cw", "H", "fparm"),
    f"Callbacks, {_ALWAYS},": ("userfcn",),
    f"Interface limits, {_ALWAYS} after toggle_iflims,": ("if",),
    f"Reserves, {_ALWAYS} after toggle_reserves,": ("reserves",),
    f"Soft limits, {_ALWAYS} after toggle_softlims,": ("softlims",),
}


def field_notes(file: CaseFile, imported: Collection[str]) -> list[str]:
    """Give notes that name each field and extension left out, and say which affect the optimum.

    `imported` holds the fields of extensions that were read.
    """
    left_out = defaultdict(list)
    meanings = {field: meaning for meaning, fields in _EXTENSIONS.items() for field in fields}
    for name in file.fields:
        if name not in ("baseMVA", *FEWEST_COLUMNS, *imported):
            meaning = meanings.get(name.partition(".")[0]) if file.place_of(name) else None
            left_out[meaning or "These fields of the case"].append(name)
    for name, is_on in file.toggles.items():
        if is_on and name != "dcline" and f"{name}.req" not in imported:
            left_out["These extensions, which the case turns on,"].append(f"toggle_{name}")
        elif not is_on and name in file.fields:
            left_out[f"These fields, which toggle_{name} turns off,"].append(name)
    notes = [f"{what} are left out: {', '.join(names)}." for what, names in left_out.items()]
    if file.place_of("reserves.req") and "reserves.req" not in imported:
        notes.append("To import the case's reserve requirements, set network.reserves to true.")
    return notes


def shared_references(buses: dict[str, CaseRow], lines: list[LocatedDict]) -> list[str]:
    """Give the reference buses that share an AC island with another reference bus."""
    references = [bus for bus, row in buses.items() if row("BUS_TYPE") == COLUMNS["REF"]]
    if len(references) < 2:
        return []
    import networkx as nx

    graph = nx.Graph((line["from"], line["to"]) for line in lines)
    islands = [island.intersection(references) for island in nx.connected_components(graph)]
    shared = set().union(*(island for island in islands if len(island) > 1))
    return [bus for bus in references if bus in shared]
