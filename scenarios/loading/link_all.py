"""Expands a firm's `link_all` into single links."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, product

from scenarios.limits import MOST_LINKS
from scenarios.loading.components import list_at
from scenarios.schema.participants import DataCenter
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import Numbers
from scenarios.schema.shorthand import LinkAll
from scenarios.series.raw import DerivedSeries, read_series
from scenarios.series.timing import timing_of
from scenarios.tree import KeyPath, LocatedDict, error_at
from scenarios.validation.key_specs import key_specs, sections
from scenarios.validation.keys import validate

SERIES_KEYS = ("capacity", "cost", "delay_cost")


def expand_link_all(tree: LocatedDict) -> None:
    """Replace each firm's `link_all` in `tree` by the links that it stands for."""
    for firm, model, key_path in sections(tree, Scenario):
        if model is DataCenter:
            if firm.get("link_all") is not None:
                links = list_at(firm, "links", key_specs(DataCenter)["links"])
                links.extend(_links(firm, tree, (*key_path, "link_all")))
            firm.pop("link_all", None)


def _links(firm: LocatedDict, tree: LocatedDict, key_path: KeyPath) -> Iterator[LocatedDict]:
    keys = firm["link_all"]
    # A series may be a file's column, which only `read_series` understands.
    columns = {key: 0 for key in SERIES_KEYS if isinstance(keys, LocatedDict) and key in keys}
    plan = validate(LinkAll, keys | columns if columns else keys, tree, key_path)
    capacity, cost, delay_cost = (
        read_series(keys.get(key, 0), tree, (*key_path, key)) for key in SERIES_KEYS
    )
    sites = [
        site["name"]
        for site in list_at(firm, "sites", key_specs(DataCenter)["sites"])
        if isinstance(site, LocatedDict) and "name" in site
    ]
    # A link that arrives after the last period that is cleared would carry nothing.
    timing = timing_of(tree)
    ahead = min(plan.ahead, timing.periods + timing.look_ahead - 1)
    if len(sites) * (len(sites) - 1) // 2 + len(sites) ** 2 * ahead > MOST_LINKS:
        message = f"makes more than {MOST_LINKS:,} links, which is the limit. Lower `ahead`."
        raise error_at(tree, key_path, message)

    def link(origin: str, destination: str, delay: int) -> LocatedDict:
        name = f"{origin}-{destination}+{delay}" if delay else f"{origin}-{destination}"
        price = DerivedSeries(partial(_link_cost, origin != destination, delay), cost, delay_cost)
        link = LocatedDict({"name": name, "from": origin, "to": destination}, firm.at("link_all"))
        link.update(capacity=capacity, cost=price, delay=delay, two_way=delay == 0)
        if plan.workload is not None:
            link["workload"] = plan.workload
        if not plan.real_time:
            link["real_time"] = False
        return link

    for origin, destination in combinations(sites, 2):
        yield link(origin, destination, 0)
    for delay, origin, destination in product(range(1, ahead + 1), sites, sites):
        yield link(origin, destination, delay)


def _link_cost(moves: bool, delay: int, cost: Numbers, delay_cost: Numbers) -> Numbers:
    return moves * cost + delay * delay_cost
