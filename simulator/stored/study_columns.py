"""The columns of runs.csv that follow the variant, the swept keys and the seed."""

from scenarios.schema.measures import (
    FEATURE_MEASURES,
    OUTPUTS,
    PARTY_MEASURES,
    PROFIT,
    REFERENCE_COLUMNS,
)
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

NUMBERS = (*(name for name in MEASURES if name not in FEATURE_MEASURES), *REFERENCE_COLUMNS)
VERDICTS = ("equilibrium", "listed_equilibrium", "undecided")
COLUMNS = ("status", "error", *NUMBERS, *VERDICTS, "dynamics", "solver", "folder")
"""After these come the columns of features, fuels and agents, which differ from study to study."""

_NOUNS = {
    "surviving_share": "surviving share of flexibility's value",
    "share_offered": "share of link capacity offered",
    "mitigated": "share of rounds mitigated",
    "served": "served load",
    "unserved": "unserved load",
    "shifted": "shifted energy",
    "circular": "amount of energy shifted in circles",
    "curtailed": "curtailment of renewables",
    "load_payment": "bill for consumers",
    "emissions": "CO2 emissions",
    "price_spread": "gap between day-ahead and real-time prices",
    "operator_balance": "balance for the operator",
    "in_flight": "amount of work in flight",
    "dropped": "amount of delayed work dropped",
    "ramp_waived": "waiver of ramp limits",
    "energy_adjusted": "adjustment of stored energy",
    "shift_deviation": "change of shifts in real time",
    "outage_limits": "time that lines spend at an outage limit",
    "reserve_payment": "payment for reserve",
    "reserve_shortfall": "shortfall of reserve",
    "starts": "number of starts",
    "commitment_cost": "cost of starts, stops and no load",
    "commitment_gap": "optimality gap of the commitment",
    "possible_saving": "possible saving from a better commitment",
    "commitment_waived": "waiver of commitments",
    "trained_gain": "gain for data centers on trained days",
    "unseen_gain": "gain for data centers on unseen days",
    "link_margin": "margin on link offers",
    "deviation_gain": "gain from deviating",
    "demand_gain": "gain from shading demand",
    **{name: f"profit for {who.lower()}" for name, who in PARTIES.items() if "profit" in name},
}
"""What a sentence calls the measures whose titles do not fit after "the highest"."""


def label_of(measure: str) -> Label:
    """Give the title and the unit of any numeric column."""
    label, _, case = _described(measure)
    return Label(label.title + case, label.unit)


def noun_of(measure: str) -> str:
    """Give the name of any numeric column within a sentence."""
    _, noun, case = _described(measure)
    return noun + case


def _described(measure: str) -> tuple[Label, str, str]:
    """Give a measure's label and its noun, and the words that say which case it is of."""
    prefix, _, name = measure.partition(".")
    if prefix == PROFIT:
        return Label(f"Profit of {named(name)}", MONEY), f"profit for {named(name)}", ""
    if prefix in OUTPUTS:
        label, case = Label(f"Output of {named(name)}", ENERGY), OUTPUTS[prefix]
        noun = f"output of {named(name)}"
    else:
        measure, case = REFERENCE_COLUMNS.get(measure, (measure, "strategic"))
        label = MEASURES[measure]
        noun = _NOUNS.get(measure, label.title.lower())
    return label, noun, f" with {CASES[case].lower()}" * (case != "strategic")
