"""The value of what each agent carries out of a round, so that a round can be judged alone."""

import numpy as np

from agents.iso.settlement.dispatch import Dispatch
from agents.market.arrays import Floats
from scenarios.cost_curves import Kind


def value_of_work(final: Dispatch) -> Floats:
    """Give minus the bill that each agent has put off, at the look-ahead's prices."""
    offer_index, later = final.stage.offer_index, final.clearing.prices - final.kept.prices
    return offer_index.by_agent(offer_index.revenue(later, final.kept.accepted))


def value_of_storage(final: Dispatch) -> Floats:
    """Give the value of the change in each store's level, by agent.

    A fall counts at the mean price. A rise counts only as far as it was bought, and at what was
    paid. At the market price, a store could raise the value of its stock by withholding it.
    """
    offer_index, clearing = final.stage.offer_index, final.clearing
    assert clearing.handover is not None
    changes = clearing.end_state.storage_level - clearing.handover.start.storage_level
    charging = offer_index.hours * final.kept.accepted[offer_index.is_kind[Kind.CHARGE]]
    values = np.zeros(len(offer_index.agents))
    for store, change, bought in zip(offer_index.stores, changes, charging, strict=True):
        prices = clearing.prices[offer_index.buses[store.bus]]
        index = offer_index.agents[store.name]
        if change < 0:
            values[index] = change * prices[: final.parameters.limits.length].mean()
        elif stored := store.efficiency * bought.sum():
            values[index] = min(change / stored, 1.0) * (prices @ bought)
    return values
