"""Tells when deadlines cannot bind, so that a market may be cleared without its routes."""

import copy
from itertools import compress

import numpy as np

from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.routes import Routes

_MARGIN = 1e-5  # MW; far more than the tie rules take for zero


class SlackDeadlines:
    """A market without the routes that only deadlines call for, and a test of its outcome.

    Suppose that each site could send on all its delayed work from its own requests, with some to
    spare. Then no work need be delayed twice, and none misses its deadline. That holds for every
    dispatch nearby too, so the routes would change neither the dispatch nor the prices.
    """

    def __init__(self, offer_index: OfferIndex) -> None:
        offers, relaxed = (
            offer_index.offers,
            [_can_relax(offer_index, r) for r in offer_index.routes],
        )
        self.offer_index = copy.copy(offer_index)
        """The same market, in which those firms' work may take any link."""
        self.offer_index.routes = [
            routes._replace(restricted=False) if relaxes else routes
            for routes, relaxes in zip(offer_index.routes, relaxed, strict=True)
        ]
        self.too_slow = np.zeros(len(offers), bool)
        """The links that no work could take in time."""
        sent, own, rows = [], [], np.arange(len(offers))
        for routes in compress(offer_index.routes, relaxed):
            usable = {hop.link for hop in routes.hops}
            self.too_slow[[link for link in routes.links if link not in usable]] = True
            leaving = {link: (offers[link].effects[0].site, offers[link].delay) for link in usable}
            for site, least in sorted({way for way in leaving.values() if way[1] > 0}):
                links = [
                    link for link, way in leaving.items() if way[0] == site and way[1] >= least
                ]
                patient = [
                    row
                    for row, stream in routes.requests.items()
                    if stream.site == site and (stream.deadline is None or stream.deadline >= least)
                ]
                sent.append(np.isin(rows, links))
                own.append(np.isin(rows, patient))
        self._sent, self._own = np.reshape([sent, own], (2, -1, len(offers))).astype(float)

    @staticmethod
    def suits(offer_index: OfferIndex) -> bool:
        """Say whether some firm has routes for nothing but its deadlines."""
        return any(_can_relax(offer_index, routes) for routes in offer_index.routes)

    def hold(self, book: Book, accepted: Floats) -> bool:
        """Say whether the deadlines are slack for this dispatch of the book."""
        spare = (self._own - self._sent) @ accepted > _MARGIN
        return bool((spare | (self._sent @ book.quantity == 0)).all())


def _can_relax(offer_index: OfferIndex, routes: Routes) -> bool:
    """Routes are also needed for links of one class, and for work that is carried over."""
    by_class = any(offer_index.offers[link].workload for link in routes.links)
    return routes.restricted and not by_class and not offer_index.streams
