"""One market of a round, which clears a book by committing the units and then pricing them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from agents.iso.errors import InfeasibleError
from agents.iso.stages.commitment import CommitmentStage
from agents.iso.stages.day_ahead import DayAheadStage
from agents.iso.stages.stage import Clearing
from agents.market.bids import Book
from agents.market.commitment import Commitment
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState


class Cleared(NamedTuple):
    """A clearing, with the commitment and the limits that the linear market was given."""

    clearing: Clearing
    limits: OperatingLimits
    commitment: Commitment | None


@dataclass(frozen=True, eq=False)
class Auction:
    """The stages, limits and state of one market. `on_costs` is a commitment for every book."""

    stage: DayAheadStage
    committer: CommitmentStage | None
    limits: OperatingLimits
    state: MarketState
    on_costs: Commitment | None = None

    def clear(self, book: Book) -> Cleared:
        """Clear a book. If it cannot be met with the commitment on costs, it gets its own."""
        if self.committer is None:
            return Cleared(self.stage.clear(book, self.limits, self.state), self.limits, None)
        if self.on_costs:
            with suppress(InfeasibleError):
                return self._with_commitment(book, self.on_costs)
        return self._with_commitment(book, self.committer.clear(book, self.limits, self.state))

    def _with_commitment(self, book: Book, commitment: Commitment) -> Cleared:
        assert self.committer is not None
        limits = self.committer.fixed(self.limits, commitment)
        return Cleared(self.stage.clear(book, limits, self.state), limits, commitment)
