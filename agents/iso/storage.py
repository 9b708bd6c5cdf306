"""The levels of stores, and the limits on their output."""

import numpy as np

from agents.arrays import Indices
from agents.bids import Terms
from agents.catalog import Catalog
from agents.iso.linear import LinearProgram, ProgramBuilder
from agents.offers import Kind


class StorageConstraints:
    """level = what is left of the level before + (efficiency x charge - discharge + inflow - spill)
    x hours, and min_output <= discharge - charge <= max_output.

    Spill needs no column: it is the slack of the first row, from none of the inflow to all of it.
    """

    def __init__(self, program: ProgramBuilder, catalog: Catalog, accepted: Indices) -> None:
        stores, hours = catalog.stores, catalog.hours
        self._hours = hours
        self._levels = program.add_columns(len(stores))
        spills = np.array([np.inf if store.inflow else 0.0 for store in stores])[:, None]
        labels = [f'the level of store "{store.name}"' for store in stores]
        self._balances = program.add_rows(labels, -spills, 0.0)
        self._carried_in, self._final = np.zeros((2, *self._levels.shape))
        charge, discharge = (
            accepted[catalog.is_kind[kind]] for kind in (Kind.CHARGE, Kind.DISCHARGE)
        )
        for index, store in enumerate(stores):
            level, rows = self._levels[index], self._balances[index]
            kept = (1.0 - store.standing_loss) ** hours
            if store.initial is not None:
                self._carried_in[index, 0] = kept * store.initial
                self._final[index, -1] = store.initial if store.final is None else store.final
            first = 0 if store.initial is None else 1  # without a start, the level is cyclic
            program.add_terms(rows, level)
            program.add_terms(rows[first:], np.roll(level, 1)[first:], -kept)
            program.add_terms(rows, charge[index], -store.efficiency * hours)
            program.add_terms(rows, discharge[index], hours)

        limited = [index for index, store in enumerate(stores) if store.limits_output]
        labels = [f'the output of store "{stores[index].name}"' for index in limited]
        self._outputs = program.add_rows(labels, -np.inf, np.inf)
        program.add_terms(self._outputs, discharge[limited])
        program.add_terms(self._outputs, charge[limited], -1.0)

    def load(self, lp: LinearProgram, terms: Terms) -> None:
        if not self._levels.size:
            return
        inflow = self._hours * terms.inflow
        lp.row_lower[self._balances] = self._carried_in + np.minimum(inflow, 0.0)
        lp.row_upper[self._balances] = self._carried_in + inflow
        lp.lower[self._levels] = np.maximum(terms.min_level, self._final).clip(max=terms.max_level)
        lp.upper[self._levels] = terms.max_level
        lp.row_lower[self._outputs] = terms.min_output
        lp.row_upper[self._outputs] = terms.max_output
