"""The data-center firms."""

from agents.market.offers import Effect, Offer, OfferListing, reserve_offers
from agents.trader import Trader
from scenarios.cost_curves import demand_steps, link_steps
from scenarios.schema.participants import DataCenter, Site
from scenarios.schema.scenario import Scenario


class DataCenterAgent(Trader):
    """Bids for the demand of a firm's sites, and offers the virtual links between them."""

    @staticmethod
    def list_offers(scenario: Scenario) -> OfferListing:
        """Give each firm's offers: its demand for work, then its links, and then any reserve."""
        for firm in scenario.data_centers:
            yield from _demand(firm)
            yield from _shifts(firm, scenario)
            for site in firm.sites:
                yield from reserve_offers(firm.name, site, scenario)


def _demand(firm: DataCenter) -> OfferListing:
    """Accepted demand is work that runs at the site that requested it."""
    for site in firm.sites:
        for workload, work in site.classes_of_work():
            details = {"workload": workload, "deadline": work.deadline}
            for step in demand_steps(site.name, work, workload):
                yield Offer.of(firm.name, step, _run_at(site, 1.0), **details), step


def _shifts(firm: DataCenter, scenario: Scenario) -> OfferListing:
    """An accepted shift takes work from one site, and runs it elsewhere or in another period."""
    sites = {site.name: site for site in firm.sites}
    for link in firm.links:
        steps = link_steps(link, scenario.periods, scenario.look_ahead)
        details = {"workload": link.workload, "real_time": link.real_time}
        for step, way in zip(steps, (1, -1), strict=False):
            origin, destination = (sites[link.origin], sites[link.destination])[::way]
            effects = _run_at(origin, -1.0), _run_at(destination, 1.0, link.delay)
            yield Offer.of(firm.name, step, *effects, direction=way, **details), step


def _run_at(site: Site, work: float, delay: int = 0) -> Effect:
    return Effect(site.bus, -work * site.power_ratio, site.name, work, delay)
