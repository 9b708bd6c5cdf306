"""The columns and rows that turn the linear market into a unit commitment."""

import numpy as np
from numpy.typing import ArrayLike

from agents.iso.linear_program import ProgramBuilder
from agents.market.arrays import Floats, Indices
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState

_COLUMNS_AND_ROWS_PER_UNIT, _ROWS_PER_OFFER = 10, 2


class CommitmentConstraints:
    """A binary for each unit and period, with a start and a stop that follow from it.

    Its coefficients come from the bids, so it is built for one clearing. `lp` has these rows alone.
    Its first `width` columns stand for those of the linear market, which begin with the offers.
    """

    def __init__(
        self,
        offer_index: OfferIndex,
        width: int,
        book: Book,
        limits: OperatingLimits,
        state: MarketState,
    ) -> None:
        self._units = units = offer_index.committed
        self._program = program = ProgramBuilder(offer_index.periods)
        self._offers = program.add_columns(width // program.periods)[units.rows]
        self._period = np.arange(program.periods)
        highest = np.ones((len(units), program.periods))
        if limits.committed is not None:
            highest[units.is_slow] = limits.committed[units.is_slow]
        self.on = program.add_columns(len(units), 0.0, highest)
        self._start, self._stop = (program.add_columns(len(units), 0.0, 1.0) for _ in range(2))

        self.earlier_decisions = self._add_earlier_decisions(limits, state.status)
        self._add_ramps(offer_index, limits, state)
        self.soft_rows = program.height
        """Earlier decisions and ramps come first. Only these may give way if nothing else helps."""
        self._add_switching(state.status)
        self._add_minimum_times()
        self._add_output_range(book, limits)

        self.lp = program.build()
        within = self._period < limits.length  # Money is per hour, as in the linear market.
        self.lp.cost[self.on] = np.outer(units.no_load_cost, within)
        self.lp.cost[self._start] = np.outer(units.start_cost / offer_index.hours, within)
        self.lp.cost[self._stop] = np.outer(units.stop_cost / offer_index.hours, within)

    @staticmethod
    def size(offer_index: OfferIndex) -> int:
        """Give the most columns and rows that a commitment adds, together."""
        units = offer_index.committed
        each_period = _COLUMNS_AND_ROWS_PER_UNIT * len(units) + _ROWS_PER_OFFER * len(units.rows)
        return each_period * offer_index.periods

    def _add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Indices:
        return self._program.add_rows([""] * count, lower, upper)

    def _add_earlier_decisions(self, limits: OperatingLimits, status: Floats) -> Indices:
        """A unit sees out its minimum time, and stays on in real time where it was on day-ahead."""
        held = self._period < self._units.periods_held(status)[:, None]
        was_on = status[:, None] > 0
        lowest, highest = held & was_on, ~held | was_on
        if limits.committed is not None:
            lowest, highest = limits.committed, highest | limits.committed
        rows = self._add_rows(len(status), 1.0 * lowest, 1.0 * highest)
        self._program.add_terms(rows, self.on)
        return rows

    def _add_switching(self, status: Floats) -> None:
        """on - on in the period before = start - stop."""
        program, was_on = self._program, np.outer(status > 0, self._period == 0) * 1.0
        rows = self._add_rows(len(status), was_on, was_on)
        program.add_terms(rows, self.on)
        program.add_terms(rows[:, 1:], self.on[:, :-1], -1.0)
        program.add_terms(rows, self._start, -1.0)
        program.add_terms(rows, self._stop)

    def _add_minimum_times(self) -> None:
        """Starts in the last `min_up` periods <= on; stops in the last `min_down` <= 1 - on."""
        units, periods = self._units, self._program.periods
        families = (units.min_up, self._start, -1.0, 0.0), (units.min_down, self._stop, 1.0, 1.0)
        for least, switches, sign, upper in families:
            rows = self._add_rows(len(units), -np.inf, upper)
            self._program.add_terms(rows, self.on, sign)
            for lag in range(int(min(least.max(), periods))):
                bound = least > lag
                self._program.add_terms(rows[bound, lag:], switches[bound, : periods - lag])

    def _add_output_range(self, book: Book, limits: OperatingLimits) -> None:
        """minimum x on <= accepted <= quantity x on, for each block and for reserve."""
        program, units, on = self._program, self._units, self.on[self._units.unit_of]
        quantity = book.quantity[units.rows]
        highest = quantity
        if limits.maximum is not None:
            highest = np.minimum(quantity, limits.maximum[units.rows])
        lowest = np.minimum(limits.minimum[units.rows], highest)
        rows = self._add_rows(len(on), -np.inf, 0.0)
        program.add_terms(rows, self._offers)
        program.add_terms(rows, on, -highest)
        forced = lowest.any(axis=1)
        rows = self._add_rows(forced.sum(), 0.0, np.inf)
        program.add_terms(rows, self._offers[forced])
        program.add_terms(rows, on[forced], -lowest[forced])
        # Output + reserve <= quantity x on adds nothing at whole numbers, but much in between.
        holders = units.unit_of[~units.is_block]
        owned = np.isin(units.unit_of, holders)
        rows = self._add_rows(len(holders), -np.inf, 0.0)[
            np.searchsorted(np.sort(holders), units.unit_of[owned])
        ]
        program.add_terms(rows, self._offers[owned])
        program.add_terms(rows, on[owned], -(quantity * units.is_block[:, None])[owned])

    def _add_ramps(
        self, offer_index: OfferIndex, limits: OperatingLimits, state: MarketState
    ) -> None:
        """rise <= ramp x (on - start) + start ramp x start, and likewise for a fall and a stop."""
        program, units = self._program, self._units
        limited = np.flatnonzero(~np.isnan(units.ramp))
        blocks = units.is_block & np.isin(units.unit_of, limited)
        output, place = self._offers[blocks], np.searchsorted(limited, units.unit_of[blocks])
        first, ramp = self._period == 0, units.ramp[limited, None]
        before = state.output[np.isin(list(offer_index.ramps), units.names)]
        is_free = np.outer(np.isnan(before), first) | (self._period >= limits.length)
        carried = np.outer(np.nan_to_num(before), first)
        switching = zip(
            units.switching_ramps(limits.minimum, state), (self._start, self._stop), strict=True
        )
        for sign, (allowed, switches) in zip((1.0, -1.0), switching, strict=True):
            rows = self._add_rows(len(limited), -np.inf, np.where(is_free, np.inf, sign * carried))
            program.add_terms(rows[place], output, sign)
            program.add_terms(rows[place, 1:], output[:, :-1], -sign)
            program.add_terms(rows, self.on[limited], -ramp)
            program.add_terms(rows, self._start[limited], ramp)
            program.add_terms(rows, switches[limited], -allowed[limited])
