"""The offers that agents make. The scenario lists them, since it checks scripted ones too."""

from dataclasses import replace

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
    if offer.kind is Kind.DISCHARGE:
        return replace(offer, emission_rate=store.emission_rate), truth
    taken_back = 0.0 - store.emission_rate * store.efficiency
    return replace(offer, emission_rate=taken_back), truth._replace(cost=store.charge_cost)
