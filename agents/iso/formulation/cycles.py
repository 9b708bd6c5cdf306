"""The cycle formulation, for grids whose lines cost something to use.

Angles exist exactly when the angle differences add up to zero around every cycle (Kirchhoff's
voltage law), and a grid has far fewer independent cycles than lines.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from agents.iso.formulation.angles import AngleFormulation
from agents.iso.formulation.grid import Grid
from agents.iso.linear_program import ProgramBuilder


class CycleFormulation(AngleFormulation):
    """The angle formulation with its angles eliminated."""

    def _add_dc_flow(self, program: ProgramBuilder) -> None:
        """Around each cycle, the sum of (flow - phase flow) / susceptance is zero."""
        grid = self.grid
        for cycle in _cycles(grid):
            lines = list(cycle)
            weights = np.array(list(cycle.values())) / grid.susceptance[lines]
            weights /= abs(weights).max()
            driven = weights @ grid.phase_flow[lines]
            rows = program.add_rows([f'the loop of line "{grid.names[lines[0]]}"'], driven, driven)
            program.add_terms(rows, self._forward[lines], weights[:, None])
            program.add_terms(rows, self._backward[lines], -weights[:, None])


def _cycles(grid: Grid) -> Iterator[dict[int, int]]:
    """Give the cycle of each line outside a spanning forest, as a direction for each line."""
    ends = list(zip(grid.origin[grid.ac].tolist(), grid.destination[grid.ac].tolist(), strict=True))
    graph = nx.empty_graph(len(grid.buses))
    graph.add_edges_from((*pair, {"line": line}) for line, pair in enumerate(ends))
    path_to: dict[int, dict[int, int]] = {}  # from the island's reference bus
    for reference in grid.references.tolist():
        path_to[reference] = {}
        for near, far in nx.bfs_edges(graph, reference):
            line = graph.edges[near, far]["line"]
            path_to[far] = path_to[near] | {line: 1 if ends[line][0] == near else -1}
    for line, (origin, destination) in enumerate(ends):
        there, back = path_to[origin], path_to[destination]
        if line not in there and line not in back:
            out = {step: direction for step, direction in there.items() if step not in back}
            home = {step: -direction for step, direction in back.items() if step not in there}
            yield {line: 1} | out | home
