"""The levels of stores, and the limits on their output."""

import numpy as np

from agents.iso.linear_program import LinearProgram, ProgramBuilder
from agents.market.arrays import Floats, Indices
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from scenarios.cost_curves import Kind


class StorageConstraints:
    """The rows and columns of the stores.

    level = what is left of the level before + (efficiency x charge - discharge + inflow - spill) x
    hours, and min_output <= discharge - charge <= max_output.

    Spill needs no column: it is the slack of the first row, from none of the inflow to all of it.
    """

    def __init__(self, program: ProgramBuilder, offer_index: OfferIndex, accepted: Indices) -> None:
        stores, hours = offer_index.stores, offer_index.hours
        self._hours, self.levels = hours, program.add_columns(len(stores))
        spills = np.array([np.inf if store.inflow else 0.0 for store in stores])[:, None]
        labels = [f'the level of store "{store.name}"' for store in stores]
        self.balances = program.add_rows(labels, -spills, 0.0)
        self.kept = np.array([(1.0 - store.standing_loss) ** hours for store in stores])
        self._efficiency = np.array([store.efficiency for store in stores])[:, None]
        self._cyclic = np.array([store.initial is None for store in stores], bool)
        self._settled = offer_index.settled
        self._offers = [offer_index.is_kind[kind] for kind in (Kind.CHARGE, Kind.DISCHARGE)]
        charge, discharge = (accepted[offers] for offers in self._offers)
        program.add_terms(self.balances, self.levels)
        program.add_terms(self.balances, charge, -self._efficiency * hours)
        program.add_terms(self.balances, discharge, hours)
        for index, store in enumerate(stores):
            # With a cyclic state of charge, the first period follows the last.
            first = 0 if store.initial is None else 1
            before = np.roll(self.levels[index], 1)[first:]
            program.add_terms(self.balances[index, first:], before, -self.kept[index])
        limited = [index for index, store in enumerate(stores) if store.limits_output]
        labels = [f'the output of store "{stores[index].name}"' for index in limited]
        self._outputs = program.add_rows(labels, -np.inf, np.inf)
        program.add_terms(self._outputs, discharge[limited])
        program.add_terms(self._outputs, charge[limited], -1.0)

    def load(self, lp: LinearProgram, limits: OperatingLimits, state: MarketState) -> None:
        """Set the bounds of the stores' rows and columns in `lp` for one clearing."""
        if not self.levels.size:
            return
        if not np.array_equal(np.isnan(state.storage_level), self._cyclic):
            raise ValueError("A state must give the level of just the stores that are not cyclic.")
        inflow, carried_in = self._hours * limits.inflow, np.zeros(self.levels.shape)
        carried_in[:, 0] = np.nan_to_num(self.kept * state.storage_level)
        lp.row_lower[self.balances] = carried_in + np.minimum(inflow, 0.0)
        lp.row_upper[self.balances] = carried_in + inflow
        lowest, last = limits.min_level.copy(), limits.length - 1
        lowest[:, last] = np.maximum(lowest[:, last], limits.final_level)
        lp.lower[self.levels] = lowest.clip(max=limits.max_level)
        lp.upper[self.levels] = limits.max_level
        lp.row_lower[self._outputs] = limits.min_output
        lp.row_upper[self._outputs] = limits.max_output

    def end_levels(self, accepted: Floats, limits: OperatingLimits, state: MarketState) -> Floats:
        """Give each store's level after the last period that is kept, in MWh.

        The program may spill at any time at no cost, so its own levels depend on the solver. Here
        a store spills only what it cannot hold.
        """
        level = state.storage_level
        if self._cyclic.all():
            return level
        charge, discharge = (accepted[offers] for offers in self._offers)
        gains = self._hours * (self._efficiency * charge - discharge + limits.inflow)
        for gain, highest in zip(gains.T[: self._settled], limits.max_level.T, strict=False):
            level = np.minimum(self.kept * level + gain, highest)
        return level
