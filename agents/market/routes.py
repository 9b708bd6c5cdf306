"""The routes that each class of work may take over a firm's links, within its deadline."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from agents.market.offers import Offer
from scenarios.cost_curves import Kind


class Stream(NamedTuple):
    """Work of one class at one site, with the periods by which it has been delayed so far.

    The delay is counted only if there is a deadline.
    """

    site: str
    workload: str | None = None
    deadline: int | None = None
    delayed: int = 0


class Hop(NamedTuple):
    """A link that carries one stream into another."""

    link: int  # its row among all offers
    origin: Stream
    destination: Stream


class Routes(NamedTuple):
    """How one firm's work may move."""

    links: list[int]
    requests: dict[int, Stream]  # the stream that each row of demand feeds
    hops: list[Hop]
    restricted: bool
    """If false, all its work may take any link, and each site has a single stream."""


def routes_of(offers: Mapping[int, Offer], periods: int, longest_delay: float) -> Routes:
    """Give the routes of the firm that makes these offers, which are keyed by their rows.

    A deadline of `longest_delay` or more can never be missed, and so counts as none.
    """
    links = {row: offer for row, offer in offers.items() if offer.kind is Kind.SHIFT}
    requests = {}
    for row, offer in offers.items():
        if offer.kind is Kind.DEMAND:
            binds = offer.deadline is not None and offer.deadline < longest_delay
            requests[row] = Stream(offer.name, offer.workload, offer.deadline if binds else None)
    has_deadlines = any(stream.deadline is not None for stream in requests.values())
    restricted = bool(links) and (has_deadlines or any(link.workload for link in links.values()))
    if not restricted:
        requests = {row: Stream(stream.site) for row, stream in requests.items()}
    # Where sites have one stream, the program does not ask whether work can reach a link.
    origins = [] if restricted else [Stream(str(link.effects[0].site)) for link in links.values()]
    return Routes(
        list(links), requests, _hops(links, [*requests.values(), *origins], periods), restricted
    )


def _hops(links: Mapping[int, Offer], sources: list[Stream], periods: int) -> list[Hop]:
    """Give every hop that work from these streams can reach."""
    leaving = defaultdict(list)
    for row, link in links.items():
        leaving[link.effects[0].site].append((row, link))
    hops, unexplored = [], list(dict.fromkeys(sources))
    known = set(unexplored)
    while unexplored:
        stream = unexplored.pop()
        for row, link in leaving[stream.site]:
            delayed = 0 if stream.deadline is None else stream.delayed + link.delay
            in_time = -periods < delayed <= (stream.deadline or 0)
            if in_time and link.workload in (None, stream.workload):
                reached = stream._replace(site=str(link.effects[1].site), delayed=delayed)
                hops.append(Hop(row, stream, reached))
                if reached not in known:
                    known.add(reached)
                    unexplored.append(reached)
    return hops
