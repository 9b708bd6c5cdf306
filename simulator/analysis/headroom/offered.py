"""The link capacity that the firms of a stored run came to offer."""

import numpy as np

from agents.market.arrays import Floats
from agents.market.offer_index import OfferIndex
from scenarios import ScenarioError
from simulator.stored.replay import replay
from simulator.stored.run import StoredRun
from simulator.wording.phrases import some_of


def offered_share(run: StoredRun, offer_index: OfferIndex) -> Floats:
    """Give the share of each link that was offered in the final rounds, as (offers, periods).

    The offers are those after must-offer, at any price. A firm that moves its own load offers
    nothing. Raises `ScenarioError` unless the run has the links and the periods of `offer_index`.
    """
    market, rounds = replay(run)
    ours, theirs = _links(offer_index), _links(market.offer_index)
    name = run.folder or "The run"
    if market.offer_index.periods != offer_index.periods:
        raise ScenarioError(
            f"{name} is a run of another market: its rounds have {market.offer_index.periods} "
            f"periods, and the scenario's have {offer_index.periods}."
        )
    if differing := sorted({link for link, *_ in ours.keys() ^ theirs.keys()}):
        raise ScenarioError(
            f"{name} is a run of another market: it differs from the scenario in the links "
            f"{some_of(differing)}."
        )
    books = [result.strategic.settlement.book for result in rounds]
    offered = np.sum([book.quantity * ~book.self_scheduled[:, None] for book in books], axis=0)
    capacity = np.sum([result.strategic.inputs.capacity for result in rounds], axis=0)
    by_offer = np.divide(offered, capacity, np.zeros(offered.shape), where=capacity > 0)
    share = np.zeros((len(offer_index.offers), offer_index.periods))
    share[list(ours.values())] = by_offer[[theirs[link] for link in ours]]
    return share


def _links(offer_index: OfferIndex) -> dict[tuple[str, str, object], int]:
    """Give the row of each direction of each link, by its name and what it does."""
    offers = ((row, offer_index.offers[row]) for row in np.flatnonzero(offer_index.is_shift))
    return {(offer.name, offer.step, offer.effects): int(row) for row, offer in offers}
