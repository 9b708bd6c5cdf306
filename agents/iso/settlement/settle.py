"""Settlement: what each agent is paid for the day-ahead market and for any real-time market."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agents.iso.checks import check_money, check_no_loss
from agents.iso.settlement.accruals import value_of_storage, value_of_work
from agents.iso.settlement.dispatch import Dispatch
from agents.iso.settlement.payment_rules import PAYMENT_RULES, Claim, subsidy
from agents.iso.settlement.uplift import uplift
from agents.iso.stages.stage import Clearing
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.commitment import Commitment
from agents.market.offer_index import OfferIndex
from agents.market.statements import Statement


@dataclass(frozen=True, eq=False)
class Settlement:
    """A round's own periods as they cleared, with the money that follows from them.

    `book`, `clearing` and `commitment` are day-ahead, and all else is for both markets together.
    `real_time` is the same settlement with those three from the second market.
    """

    book: Book  # as cleared: after caps, floors, must-offer and mitigation
    clearing: Clearing
    payments: Floats  # (agents,): all money received
    shift_payments: Floats  # (agents,): the part of it that is for links
    network_surplus: float
    operator_balance: float
    emissions: float  # t
    mitigated: bool
    dropped: Floats | None = None  # (agents,): MWh of work in flight for which there was no room
    accruals: Floats | None = None
    """(agents,): the market value of what each carries out of the round, less what it carried in.

    No money moves for it. Without it, a bill that is put off until tomorrow would seem a gain.
    """
    carried_value: float = 0.0  # the same for the whole market, whoever bears it
    real_time: "Settlement | None" = None
    day_ahead_payments: Floats | None = None  # (agents,): the part that is for the schedule
    commitment: Commitment | None = None
    uplift: Floats | None = None  # (committed units,): the part of `payments` that makes them whole
    reserve_payment: float = 0.0  # the part of `payments` that is for reserve

    def commitment_costs(self, offer_index: OfferIndex) -> Floats | None:
        """Give each agent's start, stop and no-load costs, as they really arose."""
        costs = (self.real_time or self).clearing.commitment_costs
        return None if costs is None else offer_index.by_unit_owner(costs)

    def statement(self, offer_index: OfferIndex, agent: str) -> Statement:
        """Give one agent's statement."""
        second = self.real_time.clearing.results_for(offer_index, agent) if self.real_time else None
        accrual = 0.0 if self.accruals is None else self.accruals.item(offer_index.agents[agent])
        return Statement(self.clearing.results_for(offer_index, agent), second, accrual)


def settle(day_ahead: Dispatch, real_time: Dispatch | None = None) -> Settlement:
    """Pay the schedule at day-ahead prices, and each departure from it at real-time prices."""
    first = _settle(day_ahead, None)
    if real_time is None:
        return first
    both = _settle(real_time, day_ahead)
    both = replace(both, mitigated=first.mitigated or both.mitigated)
    return replace(
        both,
        book=first.book,
        clearing=first.clearing,
        commitment=first.commitment,
        real_time=both,
        day_ahead_payments=first.payments,
    )


def _settle(final: Dispatch, schedule: Dispatch | None) -> Settlement:
    """Settle a dispatch, together with the day-ahead `schedule` if it is that of real time."""
    offer_index, parameters, book = final.stage.offer_index, final.parameters, final.book
    clearing, rules, is_shift = final.kept, parameters.rules, offer_index.is_shift
    revenue, cost = final.revenue(clearing), offer_index.costs(book.price, clearing.accepted)
    turnover = float(abs(revenue).sum() + abs(cost).sum())
    _check_no_loss(final, revenue - cost, turnover)
    arriving, surplus = _arrival_revenue(offer_index, clearing, clearing), clearing.network_surplus
    if schedule is not None:
        # The two settlements equal real-time price x actual quantity + price spread x schedule.
        planned = schedule.kept
        spread = _at_price_spread(planned, clearing)
        revenue = revenue + final.revenue(spread)
        arriving = arriving + _arrival_revenue(offer_index, spread, planned)
        surplus += final.stage.congestion_rent(spread.prices, planned.flows)
        turnover += float(abs(schedule.revenue(planned)).sum())

    clearing, settled = final.in_order, offer_index.settled
    energy = offer_index.hours * clearing.accepted[:, :settled].sum(axis=1)
    emitted = offer_index.emission_rate * energy
    shift_payments = offer_index.by_agent(revenue * is_shift) + arriving
    if rules.shift_payment != "lmp" or rules.shift_subsidy or rules.offer_subsidy:
        # A firm that moves its own load offers nothing, and pays the price where the load runs.
        offered = is_shift & ~book.self_scheduled
        for index in np.unique(offer_index.owner[offered]):
            own = offer_index.owner == index
            claim = Claim(final, schedule, own & offered, own & ~offered, shift_payments[index])
            shift_payments[index] = PAYMENT_RULES[rules.shift_payment](claim) + subsidy(claim)
    for_energy = revenue * ~is_shift - rules.carbon_price * emitted
    payments = shift_payments + offer_index.by_agent(for_energy)
    made_whole, costs = None, float(cost.sum()) + clearing.total_commitment_cost
    if clearing.commitment_costs is not None:
        made_whole = uplift(final, schedule, revenue)
        payments += offer_index.by_unit_owner(made_whole)
    # At nodal prices the operator breaks even; it keeps or funds every departure from them. It also
    # pays for reserve, and bears the cost of a shortfall.
    for_reserve = float(revenue[offer_index.is_reserve].sum())
    balance = float((offer_index.by_agent(revenue) + arriving - payments).sum())
    balance -= for_reserve + clearing.shortfall_cost
    check_money(float(payments.sum()) - costs + surplus + balance, clearing.bid_welfare, turnover)

    settlement = Settlement(
        book,
        clearing,
        payments,
        shift_payments,
        surplus,
        balance,
        float(emitted.sum()),
        final.mitigated,
        commitment=final.commitment,
        uplift=made_whole,
        reserve_payment=for_reserve,
    )
    if clearing.handover is None:
        return settlement
    carried = value_of_work(final) - arriving + value_of_storage(final)
    has_offered = offer_index.by_agent((is_shift & ~book.self_scheduled).astype(float)) > 0
    return replace(
        settlement,
        book=book.in_periods(slice(settled)),
        clearing=_own_periods(clearing, settled),
        dropped=offer_index.by_stream_owner(clearing.handover.dropped),
        # Under another rule for shifts, the operator pays for the work that arrives.
        accruals=carried if rules.shift_payment == "lmp" else carried * ~has_offered,
        carried_value=float(carried.sum()),
    )


def _at_price_spread(planned: Clearing, actual: Clearing) -> Clearing:
    """Give the schedule at the day-ahead prices less the real-time ones."""
    spread = replace(planned, prices=planned.prices - actual.prices)
    if planned.reserve_prices is None or actual.reserve_prices is None:
        return spread
    return replace(spread, reserve_prices=planned.reserve_prices - actual.reserve_prices)


def _check_no_loss(final: Dispatch, margins: Floats, turnover: float) -> None:
    """`margins` are those of the kept periods. A loss there may be made up in the look-ahead."""
    offer_index, clearing = final.stage.offer_index, final.clearing
    if final.kept is not clearing:
        margins = final.revenue(clearing) - offer_index.costs(final.book.price, clearing.accepted)
    profits = offer_index.by_agent(margins)
    check_no_loss(offer_index, final.parameters, final.auction.state, profits, turnover)


def _arrival_revenue(offer_index: OfferIndex, priced: Clearing, run: Clearing) -> Floats | float:
    """Give minus each agent's bill for the work that arrives from earlier rounds."""
    if run.handover is None:
        return 0.0
    arrivals = run.handover.arrivals
    earned = (priced.prices.ravel() @ offer_index.arriving_injection).reshape(arrivals.shape)
    return offer_index.by_stream_owner(offer_index.hours * np.vecdot(earned, arrivals))


def _own_periods(clearing: Clearing, periods: int) -> Clearing:
    cut: dict[str, Any] = {}
    for name, values in vars(clearing).items():
        if isinstance(values, np.ndarray) and values.ndim == 2:
            cut[name] = np.ascontiguousarray(values[:, :periods])
            cut[name].flags.writeable = False
    return replace(clearing, **cut)
