"""Settlement: from bids to a clearing and what each agent is paid."""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats
from agents.bids import Book, Statement, Terms
from agents.catalog import Catalog
from agents.iso.auction import Auction, Clearing
from agents.iso.checks import check_money, check_no_loss
from agents.iso.offer_rules import admit, fill_blocks_in_order, mitigate
from agents.iso.payment_rules import PAYMENT_RULES, Claim, bid_cost, nodal_revenue
from agents.offers import Kind


@dataclass(frozen=True, eq=False)
class Settlement:
    book: Book  # as cleared: after caps, floors, must-offer and mitigation
    clearing: Clearing
    payments: Floats  # (agents,): all money received
    shift_payments: Floats  # (agents,): the part of it that is for links
    operator_balance: float
    emissions: float  # t
    mitigated: bool

    def statements(self, catalog: Catalog) -> dict[str, Statement]:
        accepted, prices = self.clearing.accepted, self.clearing.prices
        return {
            name: Statement(accepted[rows], payment, prices)
            for (name, rows), payment in zip(
                catalog.rows.items(), self.payments.tolist(), strict=True
            )
        }


def settle(auction: Auction, bids: Book, terms: Terms) -> Settlement:
    catalog, rules = auction.catalog, terms.rules
    admitted = admit(catalog, bids, terms)
    book = mitigate(auction, admitted, terms)
    clearing = auction.clear(book, terms)

    revenue, cost = nodal_revenue(auction, clearing), bid_cost(auction, book, clearing)
    turnover = float(abs(revenue).sum() + abs(cost).sum())
    check_no_loss(catalog, terms, catalog.by_agent(revenue - cost), turnover)
    if book.price is not bids.price:
        clearing = fill_blocks_in_order(catalog, bids, book, terms, clearing)

    is_shift = catalog.is_kind[Kind.SHIFT]
    emitted = catalog.hours * catalog.emission_rate * clearing.accepted.sum(axis=1)
    shift_payments = catalog.by_agent(revenue * is_shift)
    if rules.shift_payment != "lmp" or rules.shift_subsidy or rules.offer_subsidy:
        _apply_shift_rules(shift_payments, auction, book, terms, clearing)
    payments = shift_payments + catalog.by_agent(revenue * ~is_shift - rules.carbon_price * emitted)

    # At nodal prices the operator breaks even; it keeps or funds every departure from them.
    balance = float((catalog.by_agent(revenue) - payments).sum())
    profits = float(payments.sum() - cost.sum())
    check_money(profits + clearing.network_surplus + balance, clearing.bid_welfare, turnover)
    return Settlement(
        book,
        clearing,
        payments,
        shift_payments,
        balance,
        float(emitted.sum()),
        book is not admitted,
    )


def _apply_shift_rules(
    shift_payments: Floats, auction: Auction, book: Book, terms: Terms, clearing: Clearing
) -> None:
    """A firm that moves its own load offers nothing: it just pays the price where the load runs."""
    catalog, rules = auction.catalog, terms.rules
    offered = catalog.is_kind[Kind.SHIFT] & ~book.self_scheduled
    for index in np.unique(catalog.owner[offered]):
        own = catalog.owner == index
        links = own & offered
        claim = Claim(auction, book, terms, clearing, links, own & ~links)
        subsidy = catalog.hours * (
            rules.shift_subsidy * clearing.accepted[links].sum()
            + rules.offer_subsidy * (book.quantity * catalog.capacity_weight)[links].sum()
        )
        shift_payments[index] = PAYMENT_RULES[rules.shift_payment](claim) + subsidy
