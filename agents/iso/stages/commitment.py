"""The commitment of units: a mixed-integer program that decides which are on in each period."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from agents.iso.errors import InfeasibleError, MarketError
from agents.iso.formulation.angles import AngleFormulation
from agents.iso.formulation.base import Formulation
from agents.iso.formulation.commitment import CommitmentConstraints
from agents.iso.formulation.grid import Grid
from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.base import Milp, Solver
from agents.iso.solvers.choice import choose_solver
from agents.iso.solvers.highs import HighsSolver
from agents.iso.solvers.session import SolverSession
from agents.iso.stages.day_ahead import formulation_of
from agents.iso.stages.easing import loosen_look_ahead
from agents.iso.stages.lazy_limits import add_broken_limits, solve_within_limits
from agents.iso.stages.stage import Stage
from agents.market.arrays import Floats, Mask
from agents.market.bids import Book
from agents.market.commitment import Commitment
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from scenarios.schema.market import MarketDesign

_CACHED = 4096  # A commitment is small, and a year with its references and real time has 2,196.
_MOST_SOLVED_EXACTLY, _USUAL_GAP = 300, 0.001  # units x periods, and the gap beyond that
_SCHEDULE_DECIMALS = 4
_ROUNDING = 1e-6  # money per hour
# If no commitment meets every limit, what gives way first costs least.
_EARLIER_DECISION, _OTHER_LIMIT, _NETWORK = 1.0, 1e2, 1e4
_MARGIN = 1e-5  # so that an LP also meets the limits that a MILP met within its wider tolerance


class CommitmentStage(Stage[Commitment]):
    """Decides which units are on. The linear market then dispatches and prices them.

    Each commitment is solved afresh, so it does not depend on those before it. If `limits` has the
    day-ahead commitment, those units stay on, and only those that are not slow may be added.
    """

    def __init__(self, offer_index: OfferIndex, design: MarketDesign, fast: bool = True) -> None:
        super().__init__(offer_index, _CACHED * fast)
        self._design, self._fast, self._grid = design, fast, Grid(offer_index)
        self.on_costs = design.commitment == "costs"
        size = formulation_of(offer_index, self._grid, fast).largest_size
        size += CommitmentConstraints.size(offer_index)
        self.solver, self._solver_class = choose_solver(design.solver, size)
        self.is_small = len(offer_index.committed) * offer_index.periods <= _MOST_SOLVED_EXACTLY
        gap = design.commitment_gap
        self.gap = (0.0 if self.is_small else _USUAL_GAP) if gap is None else gap
        self._latest: tuple[OperatingLimits, Commitment, OperatingLimits] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return CommitmentStage, (self.offer_index, self._design, self._fast)

    def clear(self, book: Book, limits: OperatingLimits, state: MarketState) -> Commitment:
        """Give the commitment of these bids, from the cache if it is there.

        A schedule's last digits depend on the solver's history, and could lead the search to
        another commitment. So the schedule that caps slow offers is rounded up first.
        """
        if limits.maximum is not None:
            rounded = limits.maximum.round(_SCHEDULE_DECIMALS)
            limits = replace(limits, maximum=rounded + (rounded > 0) * 10.0**-_SCHEDULE_DECIMALS)
        return super().clear(book, limits, state)

    def fixed(self, limits: OperatingLimits, commitment: Commitment) -> OperatingLimits:
        """Give the limits for the linear market, in which a unit that is off has no range.

        The same arguments twice in a row give the same object, which the market need not reload.
        """
        if self._latest is None or self._latest[:2] != (limits, commitment):
            units, is_off = self.offer_index.committed, np.zeros(limits.minimum.shape, bool)
            is_off[units.rows] = ~commitment.on[units.unit_of]
            minimum = np.where(is_off, 0.0, limits.minimum)
            maximum = np.where(is_off, 0.0, np.inf if limits.maximum is None else limits.maximum)
            fixed = replace(limits, minimum=minimum, maximum=maximum, committed=commitment.on)
            self._latest = limits, commitment, fixed
        return self._latest[2]

    def _clear(self, book: Book, limits: OperatingLimits, state: MarketState) -> Commitment:
        offer_index, seconds = self.offer_index, self._design.commitment_time_limit
        search = _Search(formulation_of(offer_index, self._grid, self._fast), book, limits, state)
        try:
            best, bound = search.run(self._solver_class, self.gap, seconds)
        except InfeasibleError:
            # Once it has a commitment, the linear market can ease a state or say what is wrong.
            loosened = loosen_look_ahead(limits, offer_index.settled)
            search = _Search(AngleFormulation(offer_index, self._grid), book, loosened, state)
            search.widen_limits(seconds)
            best, bound = search.run(HighsSolver, self.gap, seconds)
        missed = best.cost - bound if best.cost - bound > _ROUNDING + 1e-9 * abs(bound) else 0.0
        gap = missed and missed / max(abs(best.cost), missed)
        key, saving = self.key_of(book, limits, state), offer_index.hours * missed
        return Commitment(best.on, gap, saving, search.waived_decisions(best.on), key)


class _Candidate(NamedTuple):
    """A commitment with its best dispatch."""

    on: Mask
    x: Floats
    cost: float


class _Search:
    """One commitment's program, which gains line, outage and ramp limits as they are broken."""

    def __init__(
        self, program: Formulation, book: Book, limits: OperatingLimits, state: MarketState
    ) -> None:
        offer_index, width = program.offer_index, len(program.lp.cost)
        minimum = limits.minimum.copy()
        minimum[offer_index.committed.rows] = 0.0
        program.load(book, replace(limits, minimum=minimum, committed=None), state)
        self._program, self._day_ahead = program, limits.committed
        self._units = CommitmentConstraints(offer_index, width, book, limits, state)
        self._lp = _joined(program.lp, self._units.lp)

    def run(self, solver: type[Solver], gap: float, seconds: float) -> tuple[_Candidate, float]:
        """Give the best commitment found, and a lower bound on the cost of any.

        A day-ahead commitment gives way only to one that is better by more than the gap.
        """
        deadline, lp, program = time.monotonic() + seconds, self._lp, self._program
        self._session = SolverSession(lp, solver)
        relaxed = solve_within_limits(program, self._session)
        # The value of load would swamp a relative gap, so the objective is shifted to be a cost.
        served = program.accepted[program.offer_index.is_demand].ravel()
        self._offset = -float(lp.cost[served] @ relaxed[served])
        bound = self._cost(relaxed)
        best = first = None if self._day_ahead is None else self._dispatch(self._day_ahead)

        def is_close(candidate: _Candidate, cost: float) -> bool:
            return candidate.cost - cost <= gap * abs(candidate.cost) + _ROUNDING

        while best is None or not is_close(best, bound):
            left = max(deadline - time.monotonic(), 0.0)
            milp = Milp(lp, self._units.on.ravel(), self._offset, gap, left)
            point, proved, finished = solver.solve_milp(milp, best.x if best else None)
            if point is None:
                if best is None and finished:
                    raise InfeasibleError
                break
            bound, is_omitted = max(bound, proved), add_broken_limits(program, lp, point)
            found = self._dispatch(on := point[self._units.on] > 0.5)
            if found is None and not is_omitted:  # A MILP's tolerance is wider than an LP's.
                found = _Candidate(on, point, self._cost(point))
            if found and (best is None or found.cost < best.cost):
                best = found
            if not (finished and is_omitted):
                break
        if best is None:
            raise _out_of_time(seconds)
        return (first if first and is_close(first, best.cost) else best), bound

    def widen_limits(self, seconds: float) -> None:
        """Widen the limits by as little as lets some commitment meet them. Prices play no part.

        No other limit gives way, however slightly, if it is enough to waive earlier decisions.
        """
        lp, program, units = self._lp, self._program, self._units
        market_rows = len(program.lp.row_lower)
        penalties = np.full(market_rows + units.soft_rows, _OTHER_LIMIT)
        penalties[: (len(program.grid.buses) + program.grid.ac.stop) * units.on.shape[1]] = _NETWORK
        penalties[market_rows + units.earlier_decisions] = _EARLIER_DECISION
        decisions_only = np.where(penalties == _EARLIER_DECISION, 1.0, 0.0)
        for most in (decisions_only, np.full(len(penalties), np.inf)):
            if (slacks := self._least_slack(penalties, most, seconds)) is not None:
                added, removed = slacks + _MARGIN
                lp.row_lower[: len(added)] -= added
                lp.row_upper[: len(added)] += removed
                return
        raise _out_of_time(seconds)

    def _least_slack(self, penalties: Floats, most: Floats, seconds: float) -> Floats | None:
        """Give what to add to each of the first rows and what to take from it, or None."""
        lp, width = self._lp, len(self._lp.cost)
        while True:
            elastic = replace(lp, cost=np.zeros(width)).with_slack(penalties)
            elastic.upper[width:] = np.tile(most, 2)
            milp = Milp(elastic, self._units.on.ravel(), 0.0, 0.0, seconds)
            if (point := HighsSolver.solve_milp(milp, None).point) is None:
                return None
            if not add_broken_limits(self._program, lp, point):
                return point[width:].reshape(2, -1)

    def waived_decisions(self, on: Mask) -> int:
        """Count the round's units x periods in which a commitment overrules an earlier decision."""
        lp, rows = self._units.lp, self._units.earlier_decisions
        broken = (on < lp.row_lower[rows]) | (on > lp.row_upper[rows])
        return int(broken[:, : self._program.offer_index.settled].sum())

    def _dispatch(self, on: Mask) -> _Candidate | None:
        """Give the best dispatch of a commitment within every limit, or None if it has none."""
        lp, columns = self._lp, self._units.on
        free = lp.lower[columns], lp.upper[columns]
        lp.lower[columns] = lp.upper[columns] = on
        found = None
        with suppress(InfeasibleError):
            x = solve_within_limits(self._program, self._session)
            found = _Candidate(on, x, self._cost(x))
        lp.lower[columns], lp.upper[columns] = free
        return found

    def _cost(self, x: Floats) -> float:
        return math.fsum(self._lp.cost * x) + self._offset


def _out_of_time(seconds: float) -> MarketError:
    return MarketError(
        f"No commitment was found in {seconds:g} s. Raise market.commitment_time_limit."
    )


def _joined(market: LinearProgram, units: LinearProgram) -> LinearProgram:
    """Give the market's program with the further columns and the rows of the units."""
    width, matrix = len(market.cost), market.matrix.copy()
    matrix.resize(matrix.shape[0], len(units.cost))
    return LinearProgram(
        sparse.vstack([matrix, units.matrix], "csr"),
        np.append(market.cost, units.cost[width:]),
        np.append(market.lower, units.lower[width:]),
        np.append(market.upper, units.upper[width:]),
        np.append(market.row_lower, units.row_lower),
        np.append(market.row_upper, units.row_upper),
    )
