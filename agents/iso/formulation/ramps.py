"""The limits on how fast a unit's output changes."""

import numpy as np

from agents.iso.linear_program import LinearProgram, ProgramBuilder
from agents.market.arrays import Floats, Indices
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from scenarios.cost_curves import Kind


class RampConstraints:
    """|output - output in the period before| <= ramp x hours, for each unit with a ramp limit.

    The output before the first period is in the state. Where that has none, the period is free.
    A committed unit has other limits as it starts and stops, and none until it is committed.
    """

    def __init__(self, program: ProgramBuilder, offer_index: OfferIndex, accepted: Indices) -> None:
        self._units, self._last = offer_index.committed, offer_index.settled - 1
        self._has_state = offer_index.carries_over or bool(self._units)
        ramps = offer_index.ramps if offer_index.periods > 1 or self._has_state else {}
        self._is_committed = np.isin(list(ramps), self._units.names)
        self._steps = offer_index.hours * np.outer([*ramps.values()], np.ones(program.periods))
        steps = np.where(np.arange(program.periods) > 0, self._steps, np.inf)
        self.rows = program.add_rows(
            [f'the ramp limit of "{name}"' for name in ramps], -steps, steps
        )
        self._blocks = [offer_index.units[Kind.GENERATION][name] for name in ramps]
        first = 0 if self._has_state else 1
        for rows, blocks in zip(self.rows, self._blocks, strict=True):
            program.add_terms(rows[first:], accepted[blocks, first:], 1.0)
            program.add_terms(rows[1:], accepted[blocks, :-1], -1.0)

    def load(self, lp: LinearProgram, limits: OperatingLimits, state: MarketState) -> None:
        """Set the bounds of these rows in `lp`. They change only with a state."""
        if not self._has_state:
            return
        before, steps = np.zeros(self.rows.shape), np.stack([self._steps] * 2)
        before[:, 0] = np.nan_to_num(state.output)
        if self._is_committed.any():
            steps[:, self._is_committed] = self._committed_steps(limits, state)
        steps[:, np.isnan(state.output), 0] = steps[..., limits.length :] = np.inf
        rise, fall = steps
        lp.row_lower[self.rows], lp.row_upper[self.rows] = before - fall, before + rise

    def end_output(self, accepted: Floats) -> Floats:
        """Give each of these units' output in the last period that is kept, in MW."""
        return np.array([accepted[blocks, self._last].sum() for blocks in self._blocks], float)

    def _committed_steps(self, limits: OperatingLimits, state: MarketState) -> Floats | float:
        """Give how far the committed units with a ramp limit may rise, and may fall."""
        units = self._units
        if limits.committed is None:
            return np.inf
        switches = units.switches(limits.committed, state.status)
        steps = np.where(
            switches, units.switching_ramps(limits.minimum, state), units.ramp[:, None]
        )
        return steps[:, ~np.isnan(units.ramp)]
