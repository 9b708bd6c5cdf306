"""The ISO as a Mesa agent."""

from collections.abc import Sequence

import mesa

from agents.iso.settlement.settle import Settlement, settle
from agents.iso.stages.stage import Stage
from agents.market.bids import Bid, Book
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState
from agents.market.statements import Statement


class IsoAgent(mesa.Agent):
    """Clears and settles each round, from the bids and the public inputs.

    It sees no true cost, except as the reference prices of mitigation.
    """

    bids: Book
    settlement: Settlement
    """These are the bids and the settlement of the latest round."""

    def __init__(self, model: mesa.Model, day_ahead: Stage) -> None:
        super().__init__(model)
        self.day_ahead = day_ahead

    def clear_and_settle(
        self, bids: Sequence[Bid], parameters: MarketParameters, state: MarketState
    ) -> dict[str, Statement]:
        """Clear one round from each trader's bid, in their order. Give their statements by name."""
        self.bids = Book.of(bids)
        self.settlement = settle(self.day_ahead, self.bids, parameters, state)
        return self.settlement.statements(self.day_ahead.offer_index)
