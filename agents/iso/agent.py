"""The ISO as a Mesa agent."""

from collections.abc import Sequence

import mesa

from agents.iso.settlement.emissions import average_emissions, marginal_emissions
from agents.iso.settlement.settle import Settlement, settle
from agents.iso.stages.day_ahead import DayAheadStage
from agents.market.arrays import Floats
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

    def __init__(self, model: mesa.Model, day_ahead: DayAheadStage) -> None:
        super().__init__(model)
        self.day_ahead = day_ahead

    def clear_and_settle(
        self, bids: Sequence[Bid], parameters: MarketParameters, state: MarketState
    ) -> dict[str, Statement]:
        """Clear one round from each trader's bid, in their order. Give their statements by name."""
        self.bids = Book.of(bids)
        self.settlement = settle(self.day_ahead, self.bids, parameters, state)
        self._limits, self._state = parameters.limits, state
        self._signals: dict[str, Floats] = {}
        return self.settlement.statements(self.day_ahead.offer_index)

    def carbon_signal(self, signal: str) -> Floats:
        """Publish the latest round's "marginal" or "average" emissions, as (buses, periods).

        They are in t per MWh, and are worked out only when someone asks.
        """
        if signal not in self._signals:
            stage, settlement = self.day_ahead, self.settlement
            self._signals[signal] = (
                marginal_emissions(stage, self.bids, settlement, self._limits, self._state)
                if signal == "marginal"
                else average_emissions(stage, settlement)
            )
        return self._signals[signal]
