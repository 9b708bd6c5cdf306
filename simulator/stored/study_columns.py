"""The columns of runs.csv that follow the variant, the swept keys and the seed."""

from scenarios.schema.measures import OUTPUTS, PARTY_MEASURES, PROFIT, REFERENCE_COLUMNS
from simulator.wording.phrases import named
from simulator.wording.units import CASES, ENERGY, LABELS, MONEY, PRICE, Label

MEASURES = LABELS | {
    "link_margin": Label("Link offers above cost", PRICE),
    "deviation_gain": Label("Largest gain from deviating", MONEY),
    "demand_gain": Label("Largest gain from shading demand", MONEY),
}

_PARTY_NAMES = ("Generators", "Loads", "Data centers", "Storage", "Network", "Operator")
PARTIES = dict(zip(PARTY_MEASURES, _PARTY_NAMES, strict=True))
"""The columns that add up to welfare, each with the name of the party that receives it."""

NUMBERS = (*MEASURES, *REFERENCE_COLUMNS)
VERDICTS = ("equilibrium", "listed_equilibrium", "undecided")
COLUMNS = ("status", "error", *NUMBERS, *VERDICTS, "dynamics", "solver", "folder")
"""After these come the columns of single fuels and agents, which differ from study to study."""


def label_of(measure: str) -> Label:
    """Give the title and the unit of any numeric column."""
    prefix, _, name = measure.partition(".")
    if prefix == PROFIT:
        return Label(f"Profit of {named(name)}", MONEY)
    if prefix in OUTPUTS:
        (title, unit), case = Label(f"Output of {named(name)}", ENERGY), OUTPUTS[prefix]
    else:
        measure, case = REFERENCE_COLUMNS.get(measure, (measure, "strategic"))
        title, unit = MEASURES[measure]
    return Label(title if case == "strategic" else f"{title} with {CASES[case].lower()}", unit)
