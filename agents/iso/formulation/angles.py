"""The angle formulation: the paper's DC power flow, with a balance at every bus."""

import numpy as np
from scipy import sparse

from agents.iso.formulation.base import Formulation
from agents.iso.formulation.ramps import RampConstraints
from agents.iso.linear_program import ProgramBuilder
from agents.market.arrays import Floats, Indices
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState


class AngleFormulation(Formulation):
    """Has a column for every flow and every voltage angle. The others are tested against it."""

    def _add_network_and_ramps(self, program: ProgramBuilder) -> sparse.sparray:
        self._add_flow_columns(program, slice(None))
        self._add_power_balance(program)
        self._add_dc_flow(program)
        self.network_rows = program.height
        """The number of rows, all at the start, that stand for the network."""
        self.ramps = RampConstraints(program, self.offer_index, self.accepted)
        return sparse.eye_array(len(self.grid.buses) * program.periods)

    def _load_limits(self, limits: OperatingLimits, state: MarketState) -> None:
        super()._load_limits(limits, state)
        self.ramps.load(self.lp, limits, state)

    def _add_flow_rows(
        self, weights: sparse.csr_array, periods: Indices, lower: Floats, upper: Floats
    ) -> tuple[Indices, Floats]:
        entries, shape = weights.tocoo(), (len(periods), len(self.lp.cost))
        forward, backward = (
            sparse.csr_array((entries.data, (entries.row, columns)), shape)
            for columns in np.stack([self._forward, self._backward])[
                :, entries.col, periods[entries.row]
            ]
        )
        return self._append_rows(forward - backward, lower, upper), np.zeros(len(periods))

    def _add_power_balance(self, program: ProgramBuilder) -> None:
        """injected + flow in - flow out = 0. Its dual is the price."""
        rows = program.add_rows([f'the balance of bus "{bus}"' for bus in self.grid.buses])
        program.add_matrix(rows, self.accepted, self.offer_index.injection)
        program.add_matrix(rows, self._arrivals, self.offer_index.arriving_injection)
        program.add_matrix(rows, self._forward, self._each_period(self.grid.delivery))
        program.add_matrix(rows, self._backward, self._each_period(-self.grid.delivery))

    def _add_dc_flow(self, program: ProgramBuilder) -> None:
        """flow = susceptance x (angle at origin - angle at destination - phase shift)."""
        grid = self.grid
        reach = np.full((len(grid.buses), 1), np.inf)
        reach[grid.references] = 0.0
        angles = program.add_columns(len(grid.buses), -reach, reach)
        labels = [f'the flow on line "{name}"' for name in grid.names[grid.ac]]
        rows = program.add_rows(labels, grid.phase_flow[:, None], grid.phase_flow[:, None])
        program.add_terms(rows, self._forward[grid.ac], 1.0)
        program.add_terms(rows, self._backward[grid.ac], -1.0)
        program.add_matrix(rows, angles, self._each_period(-grid.angle_to_flow))
