"""Settlement: from bids to a clearing and what each agent is paid."""

from dataclasses import dataclass

import numpy as np

from agents.iso.checks import check_money, check_no_loss
from agents.iso.settlement.offer_rules import admit, fill_blocks_in_order, mitigate
from agents.iso.settlement.payment_rules import PAYMENT_RULES, Claim, bid_cost, nodal_revenue
from agents.iso.stages.stage import Clearing, Stage
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState
from agents.market.statements import Statement


@dataclass(frozen=True, eq=False)
class Settlement:
    """A clearing, with the money that follows from it."""

    book: Book  # as cleared: after caps, floors, must-offer and mitigation
    clearing: Clearing
    payments: Floats  # (agents,): all money received
    shift_payments: Floats  # (agents,): the part of it that is for links
    operator_balance: float
    emissions: float  # t
    mitigated: bool

    def statements(self, offer_index: OfferIndex) -> dict[str, Statement]:
        """Give each agent's statement, by its name."""
        accepted, prices = self.clearing.accepted, self.clearing.prices
        paid = zip(offer_index.rows.items(), self.payments.tolist(), strict=True)
        return {name: Statement(accepted[rows], payment, prices) for (name, rows), payment in paid}


def settle(
    stage: Stage, bids: Book, parameters: MarketParameters, state: MarketState
) -> Settlement:
    """Apply the offer rules to the bids, clear them on the stage, and give everyone's payment."""
    offer_index, rules = stage.offer_index, parameters.rules
    admitted = admit(offer_index, bids, parameters)
    book = mitigate(stage, admitted, parameters, state)
    clearing = stage.clear(book, parameters.limits, state)

    revenue, cost = nodal_revenue(offer_index, clearing), bid_cost(offer_index, book, clearing)
    turnover = float(abs(revenue).sum() + abs(cost).sum())
    check_no_loss(offer_index, parameters, offer_index.by_agent(revenue - cost), turnover)
    if book.price is not bids.price:
        clearing = fill_blocks_in_order(
            offer_index, bids, book, parameters.limits.minimum, clearing
        )

    is_shift = offer_index.is_shift
    emitted = offer_index.hours * offer_index.emission_rate * clearing.accepted.sum(axis=1)
    shift_payments = offer_index.by_agent(revenue * is_shift)
    if rules.shift_payment != "lmp" or rules.shift_subsidy or rules.offer_subsidy:
        # A firm that moves its own load offers nothing, and pays the price where the load runs.
        offered = is_shift & ~book.self_scheduled
        for index in np.unique(offer_index.owner[offered]):
            own = offer_index.owner == index
            claim = Claim(stage, book, parameters, state, clearing, own & offered, own & ~offered)
            shift_payments[index] = PAYMENT_RULES[rules.shift_payment](claim) + _subsidy(claim)
    for_energy = revenue * ~is_shift - rules.carbon_price * emitted
    payments = shift_payments + offer_index.by_agent(for_energy)
    # At nodal prices the operator breaks even; it keeps or funds every departure from them.
    balance = float((offer_index.by_agent(revenue) - payments).sum())
    profits = float(payments.sum() - cost.sum())
    check_money(profits + clearing.network_surplus + balance, clearing.bid_welfare, turnover)
    emissions, mitigated = float(emitted.sum()), book is not admitted
    return Settlement(book, clearing, payments, shift_payments, balance, emissions, mitigated)


def _subsidy(claim: Claim) -> float:
    offer_index, rules = claim.stage.offer_index, claim.parameters.rules
    shifted = claim.clearing.accepted[claim.links].sum()
    offered = (claim.book.quantity * offer_index.capacity_weight)[claim.links].sum()
    return offer_index.hours * (rules.shift_subsidy * shifted + rules.offer_subsidy * offered)
