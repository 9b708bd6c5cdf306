"""Reads the buses and branches of RTS-GMLC."""

from scenarios.readers.grid import Fragment, ImportOptions
from scenarios.readers.notes import ImportNotes
from scenarios.readers.rts_gmlc.folder import RtsFolder, RtsRow

# The market does not redispatch after an outage, so the short-term rating would be held too long.
EMERGENCY_RATING = "LTE Rating"


def network_section(
    folder: RtsFolder, buses: list[RtsRow], options: ImportOptions, notes: ImportNotes
) -> Fragment:
    """Give the scenario's `network` section: the buses, lines, DC lines and positions."""
    numbers = ["X", "Tr Ratio", "Cont Rating", *[EMERGENCY_RATING] * options.contingencies]
    branches = folder.rows("branch.csv", "UID", numbers)
    dc_branches = folder.rows("dc_branch.csv", "UID", ["MW Load"], optional=True)
    lines = [_line(branch) for branch in branches]
    if options.contingencies:
        for line, branch in zip(lines, branches, strict=True):
            if (rating := branch.number(EMERGENCY_RATING, 0.0)) >= line["capacity"]:
                line["emergency_capacity"] = rating
            else:
                note = f'"Cont Rating" also holds in an outage where "{EMERGENCY_RATING}"'
                notes.add(f"{note} is lower or not given", line["name"])
    return {
        "buses": [bus.name("Bus ID") for bus in buses],
        "lines": lines,
        "dc_lines": [_branch_keys(line, capacity=line.number("MW Load")) for line in dc_branches],
        "positions": {
            bus.name("Bus ID"): (bus.number("lng"), bus.number("lat"))
            for bus in buses
            if bus.has("lng") and bus.has("lat")
        },
    }


def _branch_keys(branch: RtsRow, **keys: float) -> Fragment:
    ends = {"from": branch.name("From Bus"), "to": branch.name("To Bus")}
    return branch.keys(name=branch.name("UID"), **ends, **keys)


def _line(branch: RtsRow) -> Fragment:
    # A ratio of 0 marks a line that is no transformer.
    reactance = branch.number("X") * (branch.number("Tr Ratio", 0.0) or 1)
    if not reactance:
        raise branch.error("X is 0, for which the DC model has no flow. Give it a small value.")
    return _branch_keys(branch, susceptance=1 / reactance, capacity=branch.number("Cont Rating"))
