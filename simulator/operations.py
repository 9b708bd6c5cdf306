"""What a round shows of outage limits, reserves and commitment."""

from typing import NamedTuple

from agents.iso.formulation.grid import Grid
from agents.market.arrays import Mask
from agents.market.offer_index import OfferIndex
from agents.rounds import Market, Outcome
from scenarios.schema.measures import COMMITMENT_MEASURES, OUTAGE_MEASURES, RESERVE_MEASURES

_AT_LIMIT = 1e-5  # MW


class BindingOutage(NamedTuple):
    """A line that would be at its emergency capacity in one period, were another line out."""

    outage: str
    line: str
    period: int  # counted from 1
    flow: float  # MW, after the outage


def binding_outages(grid: Grid, outcome: Outcome) -> list[BindingOutage]:
    """Give the outage limits that the flows of an outcome's own clearing are at.

    Unlike the limits' duals, these do not depend on the solver.
    """
    if grid.outages is None:
        return []
    flows, limits = outcome.clearing.flows, outcome.inputs.parameters.limits
    lines, outages, periods, after, _ = grid.outages.within(_AT_LIMIT, flows, limits)
    # An outage that changes nothing does not bind a line that is at its normal limit.
    binds = abs(after - flows[lines, periods]) > _AT_LIMIT
    binds |= limits.emergency_capacity[lines, periods] < limits.line_capacity[lines, periods]
    found = zip(grid.outages.lines[outages], lines, periods.tolist(), after.tolist(), strict=True)
    return [
        BindingOutage(grid.names[out], grid.names[line], period + 1, round(flow, 6) + 0.0)
        for (out, line, period, flow), is_binding in zip(found, binds, strict=True)
        if is_binding
    ]


def units_on(offer_index: OfferIndex, outcome: Outcome) -> Mask:
    """Give the commitment of an outcome's own market, as (committed units, own periods)."""
    commitment = outcome.settlement.commitment
    assert commitment is not None
    return commitment.on[:, : offer_index.settled]


def operations_measures(market: Market, outcome: Outcome) -> dict[str, float]:
    """Give the measures of whichever of the three a market has.

    The reserve price is day-ahead, and the gap is the larger of the two markets'. All else is what
    really happened.
    """
    offer_index, grid, actual = market.offer_index, market.day_ahead.grid, outcome.actual
    hours, settlement, final = offer_index.hours, actual.settlement, actual.clearing
    figures: dict[str, float] = {}
    if grid.outages:
        at_limit = {(each.line, each.period) for each in binding_outages(grid, actual)}
        figures |= zip(OUTAGE_MEASURES, [hours * len(at_limit)], strict=True)
    if outcome.clearing.reserve_prices is not None and final.shortfall is not None:
        at_sites = final.accepted[offer_index.is_reserve & offer_index.in_group("data_centers")]
        price, short = outcome.clearing.reserve_prices.mean(), hours * final.shortfall.sum()
        reserves = price, settlement.reserve_payment, short, hours * at_sites.sum()
        figures |= zip(RESERVE_MEASURES, reserves, strict=True)
    if settlement.uplift is not None:
        on, status = units_on(offer_index, actual), outcome.inputs.state.status
        made = [each for each in (outcome.settlement.commitment, settlement.commitment) if each]
        committing = (
            offer_index.committed.switches(on, status)[0].sum(),
            final.total_commitment_cost,
            settlement.uplift.sum(),
            max(each.gap for each in made),
            max(each.possible_saving for each in made),
            hours * max(each.waived for each in made),
        )
        figures |= zip(COMMITMENT_MEASURES, committing, strict=True)
    return {name: float(figure) + 0.0 for name, figure in figures.items()}
