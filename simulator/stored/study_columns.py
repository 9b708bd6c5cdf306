"""The columns of runs.csv that follow the variant, the swept keys and the seed."""

from simulator.wording.units import LABELS, MONEY, PRICE, SHARE, Label

MEASURES = LABELS | {
    "surviving_share": Label("Flexibility's value that survives", SHARE),
    "link_margin": Label("Link offers above cost", PRICE),
    "deviation_gain": Label("Largest gain from deviating", MONEY),
    "demand_gain": Label("Largest gain from shading demand", MONEY),
}

PARTIES = {
    "generators_profit": "Generators",
    "loads_profit": "Loads",
    "data_centers_profit": "Data centers",
    "storage_profit": "Storage",
    "network_surplus": "Network",
    "operator_balance": "Operator",
}
"""The columns that add up to welfare, each with the name of the party that receives it."""

REFERENCE_COLUMNS = {
    f"{name}_{case}": (name, case)
    for name in ("welfare", *PARTIES)
    for case in ("truthful", "no_shifting")
}

NUMBERS = (*MEASURES, *REFERENCE_COLUMNS)
VERDICTS = ("equilibrium", "listed_equilibrium", "undecided")
COLUMNS = ("status", "error", *NUMBERS, *VERDICTS, "dynamics", "solver", "folder")
