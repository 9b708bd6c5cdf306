"""What the market needs from a solver."""

from abc import ABC, abstractmethod

from scipy import sparse

from agents.iso.linear_program import LinearProgram, Vertex
from agents.market.arrays import Floats, Indices

SOLVER_TOLERANCE = 1e-9


class Solver(ABC):
    """Holds one program, and keeps its basis from one solve to the next."""

    @abstractmethod
    def __init__(self, lp: LinearProgram) -> None: ...

    @abstractmethod
    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def set_costs(self, columns: Indices, cost: Floats) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def solve(self) -> Vertex:
        """Raises InfeasibleError, or MarketError for any other end than an optimum."""
