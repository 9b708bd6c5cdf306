"""The stores of energy."""

from agents.market.offers import Effect, Offer, OfferListing, reserve_offers
from agents.trader import Trader
from scenarios.cost_curves import storage_steps
from scenarios.schema.scenario import Scenario


class StorageAgent(Trader):
    """Offers one store's power to the ISO, which schedules it within its levels."""

    @staticmethod
    def list_offers(scenario: Scenario) -> OfferListing:
        """Give each store's offer to charge, its offer to discharge, and any reserve."""
        for store in scenario.storage:
            # Charging takes back the CO2 that the stored energy emits when it is discharged.
            rates = 0.0 - store.emission_rate * store.efficiency, store.emission_rate
            for step, power, rate in zip(storage_steps(store), (-1.0, 1.0), rates, strict=True):
                yield Offer.of(store.name, step, Effect(store.bus, power), emission_rate=rate), step
            yield from reserve_offers(store.name, store, scenario)
