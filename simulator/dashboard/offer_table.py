"""The table of the user's offers in one round, beside what the market made of them."""

from agents.rounds import Market
from scenarios.cost_curves import Kind
from simulator.dashboard.words import describe_offer
from simulator.reports.page import Table
from simulator.round_result import RoundResult
from simulator.wording.units import PRICE, RESERVE_PRICE, written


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
    prices = (f"{title} ({PRICE})" for title in ("Cost or value", "Your price", "Market price"))
    quantities = (f"{title} (MW)" for title in ("Capacity", "Offered", "Accepted"))
    caption = (
        f"Your {'day-ahead ' * bool(inputs.real_time)}offers in round {result.round:,}, after any "
        "cap, floor, must-offer rule or mitigation. A link's market price is the price where its "
        "work leaves, less the price where it arrives. The capacity of the sites also bears on "
        "what is accepted."
    )
    caption += f" Reserve is priced in {RESERVE_PRICE}." * bool(
        index.is_reserve[index.rows[firm]].any()
    )
    return Table(("Offer", "Period", *prices, *quantities), rows, 1, caption)
