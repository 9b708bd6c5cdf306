"""The names of the measures of a run, which a study keeps and may rank its variants by."""

PARTY_MEASURES = (
    *("generators_profit", "loads_profit", "data_centers_profit", "storage_profit"),
    *("network_surplus", "operator_balance"),
)
"""These add up to welfare."""
IMPACTS = ("emissions", "curtailed", "unserved", "load_payment")
REFERENCES = ("truthful", "no_shifting")
CARRY_OVER_MEASURES = ("in_flight", "dropped", "ramp_waived", "energy_adjusted")
REAL_TIME_MEASURES = ("real_time_price_mean", "price_spread", "shift_deviation")
TRAINING_MEASURES = ("trained_gain", "unseen_gain")
OUTAGE_MEASURES = ("outage_limits",)
RESERVE_MEASURES = ("reserve_price_mean", "reserve_payment", "reserve_shortfall", "site_reserve")
COMMITMENT_MEASURES = (
    *("starts", "commitment_cost", "total_uplift"),
    *("commitment_gap", "possible_saving", "commitment_waived"),
)
OPERATIONS_MEASURES = (*OUTAGE_MEASURES, *RESERVE_MEASURES, *COMMITMENT_MEASURES)
FEATURE_MEASURES = (
    *(*CARRY_OVER_MEASURES, *REAL_TIME_MEASURES),
    *(*TRAINING_MEASURES, *OPERATIONS_MEASURES),
)
"""A run has these only where its scenario has the feature."""

REFERENCE_COLUMNS = {
    f"{name}_{case}": (name, case)
    for name in ("welfare", *PARTY_MEASURES, *IMPACTS)
    for case in REFERENCES
}
"""The measures that are also kept for the references, each with its name and its case."""

_HIGHEST_FIRST = (
    *("welfare", "bid_welfare", "served", "shifted", "share_offered", *PARTY_MEASURES),
    *("flexibility_value", "surviving_share"),
)
_LOWEST_FIRST = (
    *("generation_cost", "circular", "mitigated", *IMPACTS),
    *("price_mean", "price_std", "price_mad", "price_range", "price_swing"),
    *("link_margin", "deviation_gain", "demand_gain"),
)
_FEATURES_LOWEST_FIRST = (
    *("dropped", "ramp_waived", "energy_adjusted"),
    *("real_time_price_mean", "price_spread"),
    *(name for name in OPERATIONS_MEASURES if name != "site_reserve"),
)
FIXED_MEASURES = tuple(
    dict.fromkeys(("welfare", *IMPACTS, *_HIGHEST_FIRST, *_LOWEST_FIRST, *REFERENCE_COLUMNS))
)

PROFIT = "profit"
OUTPUTS = {"output": "strategic", **{f"output_{case}": case for case in REFERENCES}}
"""A measure may also be `profit.AGENT`, or one of these and a fuel, as in `output.wind`."""


def less_is_better(measure: str) -> bool:
    """Say whether less of a measure is better, as it is of costs, prices and harms."""
    name = REFERENCE_COLUMNS.get(measure, (measure,))[0]
    return name in (*_LOWEST_FIRST, *_FEATURES_LOWEST_FIRST)


def is_optional(measure: str) -> bool:
    """Say whether only some studies have a measure: it is of one agent, one fuel or a feature."""
    prefix, dot, _ = measure.partition(".")
    return measure in FEATURE_MEASURES or (bool(dot) and prefix in (PROFIT, *OUTPUTS))
