"""The ISO as a Mesa agent."""

import mesa

from agents.iso.settlement.dispatch import Dispatch, dispatch, redispatch
from agents.iso.settlement.emissions import average_emissions, marginal_emissions
from agents.iso.settlement.settle import Settlement, settle
from agents.iso.stages.commitment import CommitmentStage
from agents.iso.stages.day_ahead import DayAheadStage
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState
from agents.market.statements import MarketResults


class IsoAgent(mesa.Agent):
    """Clears and settles each round, from the bids and the public inputs.

    It sees no true price of an offer, except for mitigation and for commitment on costs.
    """

    def __init__(
        self, model: mesa.Model, day_ahead: DayAheadStage, commitment: CommitmentStage | None = None
    ) -> None:
        super().__init__(model)
        self.day_ahead, self.commitment = day_ahead, commitment

    def clear_day_ahead(self, bids: Book, parameters: MarketParameters, state: MarketState) -> None:
        """Begin a round by clearing its day-ahead market. The arguments cover any look-ahead."""
        self._first = dispatch(self.day_ahead, self.commitment, bids, parameters, state)
        self._second: Dispatch | None = None
        self._signals: dict[str, Floats] = {}

    def schedule_of(self, agent: str) -> MarketResults:
        """Tell an agent the day-ahead prices and its own schedule, before it bids again."""
        return self._first.clearing.results_for(self.day_ahead.offer_index, agent)

    def clear_real_time(self, bids: Book, parameters: MarketParameters) -> None:
        """Clear the round again, on the real-time bids and on what really happens."""
        self._second = redispatch(self._first, bids, parameters)

    def settle(self) -> Settlement:
        """End the round, and give what everyone is paid."""
        return settle(self._first, self._second)

    def carbon_signal(self, signal: str) -> Floats:
        """Publish the latest round's "marginal" or "average" emissions, as (buses, periods).

        They are those of the day-ahead market in t per MWh, and are worked out only on request.
        """
        if signal not in self._signals:
            measure = marginal_emissions if signal == "marginal" else average_emissions
            self._signals[signal] = measure(self._first)
        return self._signals[signal]
