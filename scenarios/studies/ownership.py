"""Splits the data centers of a scenario among a given number of firms."""

import re
from typing import Any

from scenarios.limits import MOST_LINKS
from scenarios.schema.scenario import Scenario
from scenarios.tree import Place

MOST_FIRMS = 100

_AMOUNTS, _PARTS = ("demand", "actual_demand", "capacity"), ("blocks", "workloads")


def split_among_firms(scenario: Scenario, count: Any, place: Place) -> dict[str, Any]:
    """Give the scenario as a dict in which `count` firms own equal slices of every site and link.

    A link joins sites of one firm, so handing out whole sites would cut links. Slicing cuts none,
    so truthful welfare is the same for every count. All firms take the first firm's strategy.
    Errors name `place`, where the count was written.
    """
    if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MOST_FIRMS:
        raise place.error(f"firms: expected a whole number from 1 to {MOST_FIRMS}, not {count!r}.")
    if not scenario.data_centers:
        raise place.error("firms: the scenario has no data centers to split among firms.")
    if count * sum(len(firm.links) for firm in scenario.data_centers) > MOST_LINKS:
        raise place.error(f"firms: {count} would make over {MOST_LINKS:,} links, the limit.")

    tree = scenario.to_dict()
    sites = [site for firm in tree["data_centers"] for site in firm["sites"]]
    links = [link for firm in tree["data_centers"] for link in firm.get("links", ())]
    tree["data_centers"] = [
        {
            "name": f"firm{number}",
            "sites": [_renamed(_slice(site, count), number) for site in sites],
            "links": [_renamed(_slice(link, count), number) for link in links],
        }
        for number in range(1, count + 1)
    ]
    owners = [firm.name for firm in scenario.data_centers]
    strategies = {name: each for name, each in scenario.strategies.items() if name not in owners}
    strategies["data_centers"] = scenario.strategy_of(owners[0], "data_centers")
    return tree | {"strategies": strategies}


def names_a_new_firm(key: str) -> bool:
    """Tell whether an override, such as `strategies.firm1.kind`, must wait for the split."""
    return bool(re.match(r"(strategies|data_centers)\.firm\d+(\.|$)", key))


def _slice(whole: dict[str, Any], count: int) -> dict[str, Any]:
    piece = dict(whole)
    for key, value in whole.items():
        if key in _PARTS:
            piece[key] = [_slice(part, count) for part in value]
        elif key == "reserve" and value is not None:
            piece[key] = _slice(value, count)
        elif key in _AMOUNTS and isinstance(value, list | tuple):
            piece[key] = [number / count for number in value]
        elif key in _AMOUNTS and value is not None:
            piece[key] = value / count
    return piece


def _renamed(piece: dict[str, Any], firm: int) -> dict[str, Any]:
    return piece | {key: f"{piece[key]}/{firm}" for key in ("name", "from", "to") if key in piece}
