"""Load that moves in circles, which a subsidy above the cost of shifting pays for."""

import numpy as np
from scipy import sparse

from agents.iso.linear_program import LinearProgram
from agents.iso.settlement.settle import Settlement
from agents.iso.solvers.highs import HighsSolver
from agents.market.offer_index import OfferIndex


def circular_shifts(offer_index: OfferIndex, settlement: Settlement) -> float:
    """Give the most MWh of shifts that could be cancelled with every site's load unchanged."""
    shifted = settlement.clearing.accepted * offer_index.is_shift[:, None]
    if not ((shifted > 0) & (settlement.book.price < 0)).any():
        return 0.0  # Only a negative offer makes a circle worth accepting.
    delays = {offer_index.offers[row].delay for row in np.flatnonzero(shifted.any(axis=1))}
    if min(delays) > 0:
        return 0.0  # Work that only goes forward in time never comes back.
    used = np.flatnonzero(shifted > 0)  # A solver may give -1e-9 for zero.
    used = used[abs(offer_index.work[:, used]).sum(axis=0) > 0]  # Other work leaves the round.
    if not len(used):
        return 0.0
    work = sparse.csr_array(offer_index.work[:, used])
    unchanged = np.zeros(work.shape[0])
    ones = np.ones(len(used))
    circulation = LinearProgram(work, -ones, 0 * ones, shifted.ravel()[used], unchanged, unchanged)
    return offer_index.hours * float(HighsSolver(circulation).solve().x.sum())
