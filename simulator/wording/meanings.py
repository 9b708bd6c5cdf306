"""What the measures mean, for the notes under a report's tables."""

from collections.abc import Iterable, Mapping

from simulator.wording.units import Label

PROFIT_AT_STAKE = (
    "An agent's profit at stake is its profit with the best offer found, minus its profit from "
    "offering nothing."
)

_MEANINGS = {
    "welfare": "The value of the load served, minus all true costs. It is the sum of the profits, "
    "the network surplus and the operator's balance.",
    "bid_welfare": "Welfare with every cost and value taken from the bids. The ISO maximises it.",
    "flexibility_value": "Welfare with everyone truthful, minus welfare with no shifting. Both "
    "are taken without subsidies, caps or floors.",
    "surviving_share": "Welfare above no shifting, as a share of what truthful shifting adds.",
    "shifted": "The work that is moved to another site or period, counted on each link it takes.",
    "circular": "The part of the shifted work that ends where it began, and changes no load.",
    "share_offered": "The share of the links' capacity that is offered, whether used or not.",
    "link_margin": "The price asked for links minus their true cost, weighted by the MW offered.",
    "price_mean": "The mean over all buses and periods, not weighted by load.",
    "price_std": "The spread of the prices over all buses and periods of a round.",
    "price_mad": "The median distance of a price from the median price.",
    "price_range": "The highest price of a round, minus the lowest.",
    "price_swing": "The mean size of the change in a price from one round to the next.",
    "loads_profit": "What the consumers other than data centers value their load at, minus their "
    "bills.",
    "data_centers_profit": "The value of the work served, plus the payments for links, minus the "
    "bill for energy and the cost of shifting.",
    "network_surplus": "The congestion rent: what lines earn from price differences, minus their "
    "costs.",
    "operator_balance": "What the operator keeps after payment rules, subsidies, the carbon "
    "charge, reserves and uplift. It is negative if the operator pays out.",
    "load_payment": "What the consumers other than data centers pay for energy.",
    "curtailed": "The energy that renewable generators could have made, and did not.",
    "mitigated": "The share of the rounds in which the ISO reset an offer to its cost.",
    "in_flight": "Work that has been delayed into a later round.",
    "dropped": "Delayed work that found no room in the later round.",
    "ramp_waived": "How far units had to exceed their ramp limits for a round to clear.",
    "energy_adjusted": "Energy that had to be added to stores, or removed, for a round to clear.",
    "price_spread": "The mean size of the difference between the real-time and day-ahead prices.",
    "shift_deviation": "How far the shifts depart from their day-ahead schedules.",
    "outage_limits": "How long lines would be at their emergency capacity after some outage.",
    "reserve_shortfall": "The required reserve that nobody holds.",
    "total_uplift": "Payments to the committed units that would lose money at their own bids.",
    "commitment_gap": "The most that a better commitment could save, as a share of the cost.",
    "commitment_waived": "Minimum times and day-ahead commitments that could not be kept.",
    "trained_gain": "Profit above that with everyone truthful, on the days of training.",
    "unseen_gain": "Profit above that with everyone truthful, on the days kept for the test.",
    "deviation_gain": "The most that the audit found one strategic agent could gain alone.",
    "demand_gain": "The most that one buyer could gain by bidding below its value.",
}


def meanings(measures: Iterable[str], labels: Mapping[str, Label]) -> list[tuple[str, str]]:
    """Give the title and the meaning of each of these measures whose title does not say it all."""
    return [(labels[name].title, _MEANINGS[name]) for name in measures if name in _MEANINGS]
