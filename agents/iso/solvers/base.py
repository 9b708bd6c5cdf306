"""The interface that the market needs from a solver."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from scipy import sparse

from agents.iso.linear_program import LinearProgram, MilpResult, Vertex
from agents.market.arrays import Floats, Indices

SOLVER_TOLERANCE = 1e-9


class Milp(NamedTuple):
    """A linear program with some integer columns, and when to stop solving it."""

    lp: LinearProgram
    integers: Indices
    offset: float  # It is added to the cost, and so sets what the gap is a share of.
    gap: float
    seconds: float


class Solver(ABC):
    """Holds one program, and keeps its basis from one solve to the next."""

    @abstractmethod
    def __init__(self, lp: LinearProgram) -> None: ...

    @abstractmethod
    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """Add the constraints lower <= rows @ x <= upper."""

    @abstractmethod
    def add_columns(
        self, columns: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats
    ) -> None:
        """Add variables, each with its coefficients in the rows so far."""

    @abstractmethod
    def set_costs(self, columns: Indices, cost: Floats) -> None:
        """Change the costs of some columns."""

    @abstractmethod
    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        """Change the bounds of some columns."""

    @abstractmethod
    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        """Change the bounds of some rows."""

    @abstractmethod
    def solve(self) -> Vertex:
        """Give an optimal vertex. Raise InfeasibleError, or MarketError for any other failure."""

    @staticmethod
    @abstractmethod
    def solve_milp(milp: Milp, start: Floats | None) -> MilpResult:
        """Solve a mixed-integer program afresh, from any feasible `start`."""
