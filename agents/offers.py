"""The offers that agents make. The scenario lists them, since it checks scripted ones too."""

from dataclasses import replace

import numpy as np

from scenarios import offers
from scenarios.offers import Kind, Listing, Offer, Truth
from scenarios.schema.participants import Storage
from scenarios.schema.scenario import Scenario

__all__ = ["Kind", "Offer", "Truth", "list_offers"]


def list_offers(scenario: Scenario) -> Listing:
    """Every offer, with each agent's together, in the order of `scenario.agents()`."""
    stores = {store.name: store for store in scenario.storage}
    for offer, truth in offers.list_offers(scenario):
        store = stores.get(offer.agent)
        yield (offer, truth) if store is None else _of_store(store, offer, truth)


def _of_store(store: Storage, offer: Offer, truth: Truth) -> tuple[Offer, Truth]:
    """A limit on output that forces a store to trade is a minimum, which it cannot withhold."""
    if offer.kind is Kind.CHARGE:
        rate, cost = -store.emission_rate * store.efficiency, store.charge_cost
        forced = np.negative(store.max_output or 0.0)
    else:
        rate, cost, forced = store.emission_rate, store.cost, np.asarray(store.min_output or 0.0)
    minimum = np.maximum(forced, 0.0) + 0.0
    return replace(offer, emission_rate=rate + 0.0), Truth(cost, truth.capacity, minimum)
