"""The tables of the latest round: its measures, the user's offers and the outages that bind."""

from collections import Counter

import numpy as np

from agents.rounds import Market
from scenarios.cost_curves import Kind
from simulator.dashboard.words import describe_offer
from simulator.operations import binding_outages
from simulator.reports.page import Table
from simulator.round_result import RoundResult
from simulator.runs.summary import summarise
from simulator.wording.phrases import named
from simulator.wording.units import CASES, LABELS, PRICE, written, written_alike

MOST_ROWS = 24
_REFERENCES = ("no_shifting", "truthful")
_HEADER = (*(CASES[case] for case in _REFERENCES), "This run")
MEANINGS = {
    "welfare": "The value of the load served, less all true costs",
    "shifted": "Work moved, counted on each link that it takes",
    "unserved": "Demand of loads and data centers that is not met",
    "price_mean": "Day-ahead, over all buses and periods",
    "load_payment": "Consumers' bills for energy, without data centers",
    "emissions": "CO2 from all generators",
    "curtailed": "Renewable capacity that is not used",
    "operator_balance": "What the operator has left after its payments",
    "real_time_price_mean": "Over all buses and periods",
    "price_spread": "Between real time and day-ahead, up or down",
    "shift_deviation": "How far shifts depart from their schedule",
    "in_flight": "Work that is put off to a later round",
    "dropped": "Work that was put off, and then found no room",
    "ramp_waived": "What it took to clear from the last round's outputs",
    "energy_adjusted": "What it took to clear from the stores' last levels",
    "outage_limits": "Lines that would be full if another were out",
    "reserve_price_mean": "Day-ahead, over all requirements and periods",
    "reserve_payment": "What the operator pays those who hold reserve",
    "reserve_shortfall": "How far the reserve falls short of the requirements",
    "site_reserve": "Work that they stand ready to drop",
    "starts": "How often a generating unit is turned on",
    "commitment_cost": "What it costs to turn units on and off, and keep them on",
    "total_uplift": "Payments that make up units' losses at their own bids",
    "possible_saving": "A smaller difference in welfare may come from the solver",
    "commitment_waived": "Minimum times and commitments that could not be kept",
}
_ONLY_IF_ANY = (
    "operator_balance",
    "dropped",
    "ramp_waived",
    "energy_adjusted",
    "commitment_waived",
)


def measures_table(market: Market, result: RoundResult) -> Table:
    """Give a round's measures beside those of its references, but for any that do not apply."""
    summary, index = summarise(market, [result], by_side=False), market.offer_index
    cases = [*(summary["references"][case] for case in _REFERENCES), summary]
    has_data = {
        "load_payment": bool(market.scenario.loads),
        "emissions": index.emission_rate.any(),
        "curtailed": index.is_renewable.any(),
    }
    rows = []
    for name, meaning in MEANINGS.items():
        if name in summary and has_data.get(name, True):
            values, label = [case[name] for case in cases], LABELS[name]
            if name not in _ONLY_IF_ANY or np.round(values, 4).any():
                rows.append((str(label), meaning, *written_alike(values, label.unit)))
    return Table(("Measure", "Meaning", *_HEADER), rows, 2, f"Round {result.round:,}.", stressed=4)


def offer_table(market: Market, result: RoundResult, firm: str, periods: range) -> Table:
    """Give a firm's day-ahead offers as the ISO admitted them, in `periods` that count from 0."""
    index, outcome = market.offer_index, result.strategic
    inputs, book, clearing = outcome.inputs, outcome.settlement.book, outcome.clearing
    faced = index.sign * index.prices_faced(clearing.prices, clearing.reserve_prices)
    columns = inputs.break_even, book.price, faced, inputs.capacity, book.quantity
    rows = []
    for row in range(len(index.offers))[index.rows[firm]]:
        offer = index.offers[row]
        for period in (each for each in periods if inputs.capacity[row, each]):
            cells = [written(table[row, period]) for table in (*columns, clearing.accepted)]
            if offer.kind is Kind.SHIFT and period + offer.delay >= index.periods:
                cells[2] = "next round"
            rows.append((describe_offer(offer), str(period + 1), *cells))
    prices = (f"{title}\n({PRICE})" for title in ("Cost or value", "Your price", "Market price"))
    quantities = (f"{title}\n(MW)" for title in ("Capacity", "Offered", "Accepted"))
    caption = (
        f"Your {'day-ahead ' * bool(inputs.real_time)}offers in round {result.round:,}, after any "
        "cap, floor, must-offer rule or mitigation. A link's market price is the price where its "
        "work leaves, less the price where it arrives."
    )
    return Table(("Offer", "Period", *prices, *quantities), rows, 1, caption)


def outage_table(market: Market, result: RoundResult) -> Table | None:
    """Give the pairs of an outage and a line whose limit binds in a round, or None if none does."""
    grid, hours = market.day_ahead.grid, market.offer_index.hours
    outcomes = (getattr(result, case).actual for case in (*_REFERENCES, "strategic"))
    counts = [Counter(each[:2] for each in binding_outages(grid, outcome)) for outcome in outcomes]
    pairs = sum(counts, Counter())
    rows = [
        (*map(named, pair), *(written(hours * count[pair]) for count in counts))
        for pair, _ in pairs.most_common(MOST_ROWS)
    ]
    caption = f"Hours at an outage limit in round {result.round:,}."
    caption += f" These are the {len(rows)} longest of {len(pairs):,}." * (len(rows) < len(pairs))
    header = ("Line that is out", "Line that would be full", *_HEADER)
    return Table(header, rows, 2, caption, stressed=4) if rows else None
