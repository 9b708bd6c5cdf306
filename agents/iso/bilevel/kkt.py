"""The leader's problem as an MPEC, with the market's clearing replaced by its KKT conditions.

An agent that sets both price and quantity decides how much of each offer is accepted: it offers
that much, at no more than the offer's marginal value to the market. So its accepted quantities are
free variables, and only the other columns of the market's program need be optimal.

Its revenue, price x quantity, is bilinear. By the power balance, it equals the others' net payments
at nodal prices. Strong duality makes those linear: they are the dual value of the others'
constraints, less the cost of their bids. A reserve requirement is treated as a balance is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.iso.bilevel.highs import solve_linear
from agents.iso.bilevel.leader import Leader
from agents.iso.bilevel.mpec import ZERO, Mpec, SolverBudget
from agents.iso.formulation.angles import AngleFormulation
from agents.iso.linear_program import LinearProgram, ProgramBuilder
from agents.market.arrays import Floats, Indices, Mask
from agents.market.bids import Bid

_LONGEST_STEP, _STEP_PENALTY = 100.0, 1e-4  # for each offer in `interior_direction`


class ConstraintSet(NamedTuple):
    """Constraints of the market's program, either all matrix @ x >= rhs or all matrix @ x = rhs."""

    matrix: sparse.csr_array
    rhs: Floats
    own: Mask  # by row: whether it involves only the leader's columns
    has_dual: Mask  # by row: whether the KKT conditions give it a dual variable

    def where(self, kept: Mask) -> "ConstraintSet":
        """Give the constraints that a mask selects."""
        return ConstraintSet(self.matrix[kept], self.rhs[kept], self.own[kept], self.has_dual[kept])


class ComplementarityPairs(NamedTuple):
    """The columns of some slacks and duals. A slack is matrix @ x - rhs, or its positive part."""

    matrix: sparse.csr_array
    rhs: Floats
    slacks: Indices
    duals: Indices


class KktReformulation:
    """Builds the leader's MPEC, `program`, and reads its solutions.

    The program minimises the negative of the leader's profit per hour.

    A leader that chooses all its offers, with no floor or cap on their prices, can force any
    dispatch that its own ramp and storage constraints allow. It then dispatches itself, and those
    constraints need no duals.
    """

    def __init__(self, leader: Leader) -> None:
        offer_index = leader.stage.offer_index
        self.leader, self._formulation = leader, AngleFormulation(offer_index, leader.stage.grid)
        self._formulation.load(leader.book, leader.parameters.limits, leader.state)
        lp = self._formulation.lp
        self._formulation.add_reached_limits(np.zeros(len(lp.cost)), np.inf)
        self._kept = np.flatnonzero((lp.lower != 0) | (lp.upper != 0))
        self._lp = self._without_zero_columns(lp)
        self._chosen = self._by_column(leader.chooses[:, None]).astype(bool)
        self._own, own_rows = self._own_columns_and_rows()
        floor, cap, least = (self._by_column(limit) for limit in leader.offer_bounds)
        has_price_limits = np.isfinite([floor, cap])[:, self._chosen].any()
        self_dispatches = (leader.chooses == leader.owns).all() and not has_price_limits
        self._leader_decides = self._own if self_dispatches else self._chosen
        self._equations, self._inequalities = self._list_constraints(own_rows, self_dispatches)

        self._builder = builder = ProgramBuilder(1)
        self._x = self._add_columns(self._lp.lower, self._lp.upper)
        self._pairs: list[ComplementarityPairs] = []
        self._add_feasibility()
        dual_costs = self._add_duals()
        self._add_stationarity()
        self._add_price_limits(floor, cap, least)

        program = builder.build()
        own_cost = self._by_column(offer_index.sign * leader.break_even)
        program.cost[self._x] = np.where(self._own, own_cost, self._lp.cost)
        program.cost[self._duals] = dual_costs
        prices = np.concatenate([self._lp.cost, floor[self._chosen], cap[self._chosen]])
        self.program = Mpec(
            program,
            np.concatenate([pairs.slacks for pairs in self._pairs]),
            np.concatenate([pairs.duals for pairs in self._pairs]),
            typical_slack=max(float(abs(leader.capacity).sum()), 1.0),
            typical_dual=float(abs(prices[np.isfinite(prices)]).max(initial=1.0)),
        )

    def accepted(self, point: Floats) -> Floats:
        """Give the accepted MW at a point of the MPEC, by offer and period."""
        return self._by_offer(point[self._x])

    def marginal_value(self, point: Floats) -> Floats:
        """Give the price at which the market is indifferent to each offer in each period."""
        values = self._by_offer(self._dual_to_value @ point[self._duals])
        return self.leader.stage.offer_index.sign * values

    def tight_under(self, bid: Bid, budget: SolverBudget) -> Mask | None:
        """Clear the market with this bid, and give a mask of the pairs whose slack is zero.

        The result is None if the market cannot clear or the time is up.
        """
        leader = self.leader
        book = leader.book.with_bid(leader.stage.offer_index.rows[leader.name], bid)
        self._formulation.load(book, leader.parameters.limits, leader.state)
        x = solve_linear(self._without_zero_columns(self._formulation.lp), budget)
        if x is None:
            return None
        return np.concatenate([matrix @ x - rhs < ZERO for matrix, rhs, *_ in self._pairs])

    def interior_direction(self, point: Floats, budget: SolverBudget) -> Floats:
        """Give a change in the accepted MW, by offer and period, that makes the prices unique.

        It keeps binding each constraint that has a positive dual, and frees as many as it can of
        those that are active with a zero dual.
        """
        inequalities, width = self._inequalities, len(self._x)
        active = inequalities.matrix @ point[self._x] - inequalities.rhs < ZERO
        binding = np.zeros(len(active), bool)
        binding[inequalities.has_dual] = point[self._pairs[0].duals] > ZERO
        degenerate = active & inequalities.has_dual & ~binding
        freed = sparse.eye_array(len(active), format="csc")[:, degenerate]
        rows = sparse.vstack([inequalities.matrix, self._equations.matrix])
        freed.resize(rows.shape[0], freed.shape[1])
        zeros, ones = np.zeros(len(self._equations.rhs)), np.ones(freed.shape[1])
        longest = np.where(self._chosen, _LONGEST_STEP, np.inf)
        penalty = _STEP_PENALTY * self._chosen
        lp = LinearProgram(
            sparse.hstack([rows, -rows, -freed], format="csr"),
            cost=np.concatenate([penalty, penalty, -ones]),
            lower=np.zeros(2 * width + len(ones)),
            upper=np.concatenate([longest, longest, ones]),
            row_lower=np.append(np.where(active, 0.0, -np.inf), zeros),
            row_upper=np.append(np.where(active & binding, 0.0, np.inf), zeros),
        )
        x = solve_linear(lp, budget)
        return self._by_offer(np.zeros(width) if x is None else x[:width] - x[width : 2 * width])

    def _add_feasibility(self) -> None:
        """Add primal feasibility. An inequality with a dual gets it from its slack instead."""
        equations, others = self._equations, self._inequalities.where(~self._inequalities.has_dual)
        self._add_rows(equations.rhs, equations.rhs, (equations.matrix, self._x))
        self._add_rows(others.rhs, np.inf, (others.matrix, self._x))

    def _add_duals(self) -> Floats:
        """Add the duals, with complementary slackness, and give their objective coefficients."""
        equations = self._equations.where(self._equations.has_dual)
        inequalities = self._inequalities.where(self._inequalities.has_dual)
        free = self._add_columns(np.full(len(equations.rhs), -np.inf), np.inf)
        self._duals = np.append(free, self._add_pairs(inequalities.matrix, inequalities.rhs))
        matrix = sparse.vstack([equations.matrix, inequalities.matrix], format="csr")
        self._dual_to_value = matrix.T.tocsr()
        own = np.append(equations.own, inequalities.own)
        return np.where(own, 0.0, -np.append(equations.rhs, inequalities.rhs))

    def _add_stationarity(self) -> None:
        """Require each column that the market decides to have a marginal value equal to its bid."""
        cost = self._lp.cost[~self._leader_decides]
        self._add_rows(cost, cost, (self._dual_to_value[~self._leader_decides], self._duals))

    def _add_price_limits(self, floor: Floats, cap: Floats, least: Floats) -> None:
        """Add the effect of the price floor and cap on what the leader can have accepted.

        An offer whose marginal value is below the floor is rejected. One whose marginal value is
        above the cap is accepted at least up to the `least` quantity that must be offered.
        """
        columns, lower = sparse.eye_array(len(self._x), format="csr"), self._lp.lower
        for sign, price, rhs, applies in ((1, floor, lower, True), (-1, cap, least, least > lower)):
            limited = self._chosen & np.isfinite(price) & applies
            excess = self._add_pairs(sign * columns[limited], sign * rhs[limited], exact=sign > 0)
            value_term = sign * self._dual_to_value[limited], self._duals
            excess_term = sparse.eye_array(len(excess)), excess
            self._add_rows(sign * price[limited], np.inf, value_term, excess_term)

    def _add_pairs(self, matrix: sparse.csr_array, rhs: Floats, exact: bool = True) -> Indices:
        """Add a slack and a dual for each row of matrix @ x >= rhs, and give the duals' columns.

        Unless `exact`, a row may be violated, and its slack is only at least matrix @ x - rhs.
        """
        zeros = np.zeros(len(rhs))
        slacks = self._add_columns(zeros, np.maximum(self._row_maxima(matrix) - rhs, 0.0))
        duals = self._add_columns(zeros, np.inf)
        terms = (sparse.eye_array(len(rhs)), slacks), (-matrix, self._x)
        self._add_rows(-rhs, -rhs if exact else np.inf, *terms)
        self._pairs.append(ComplementarityPairs(matrix, rhs, slacks, duals))
        return duals

    def _list_constraints(
        self, own_rows: Mask, self_dispatches: bool
    ) -> tuple[ConstraintSet, ConstraintSet]:
        """Give the program's bounds and rows as equations, and as inequalities that can bind."""
        lp = self._lp
        matrix = sparse.vstack([sparse.eye_array(len(lp.cost)), lp.matrix], format="csr")
        lower, upper = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
        own = np.append(self._own, own_rows)
        has_dual = ~np.append(self._leader_decides, own_rows & self_dispatches)
        signed, rhs = sparse.vstack([matrix, -matrix], format="csr"), np.append(lower, -upper)
        both = ConstraintSet(signed, rhs, np.tile(own, 2), np.tile(has_dual, 2))
        ranged = np.tile(lower < upper, 2) & np.isfinite(rhs)
        reachable = -self._row_maxima(-signed) < rhs + ZERO
        used = np.tile(np.diff(matrix.indptr) > 0, 2)
        equations = ConstraintSet(matrix, lower, own, has_dual).where(lower == upper)
        return equations, both.where(ranged & reachable & used)

    def _own_columns_and_rows(self) -> tuple[Mask, Mask]:
        """Find the columns and rows coupled to the leader's offers, other than by a priced row."""
        private = np.ones(len(self._lp.row_lower), bool)
        private[self._formulation.pricing_with_reserves().indices] = False
        coupling = sparse.diags_array(private * 1.0) @ abs(self._lp.matrix)
        coupling.eliminate_zeros()
        part = connected_components(coupling.T @ coupling, directed=False)[1]
        offers = self._by_column(self.leader.owns[:, None]).astype(bool)
        own = np.isin(part, part[offers])
        return own, coupling @ own > 0

    def _row_maxima(self, matrix: sparse.csr_array) -> Floats:
        """Give the largest value of each row of matrix @ x within the columns' bounds."""
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        return rising @ self._lp.upper + falling @ self._lp.lower

    def _without_zero_columns(self, lp: LinearProgram) -> LinearProgram:
        kept = self._kept
        columns = {name: getattr(lp, name)[kept] for name in ("cost", "lower", "upper")}
        rows = {name: getattr(lp, name).copy() for name in ("row_lower", "row_upper")}
        return replace(lp, matrix=lp.matrix[:, kept], **columns, **rows)

    def _by_column(self, by_offer: Floats | Mask) -> Floats:
        values = np.zeros(len(self._formulation.lp.cost))
        values[self._formulation.accepted] = by_offer
        return values[self._kept]

    def _by_offer(self, by_column: Floats) -> Floats:
        values = np.zeros(len(self._formulation.lp.cost))
        values[self._kept] = by_column
        return values[self._formulation.accepted]

    def _add_columns(self, lower: Floats, upper: ArrayLike) -> Indices:
        return self._builder.add_columns(len(lower), lower[:, None], np.c_[upper]).ravel()

    def _add_rows(
        self, lower: Floats, upper: ArrayLike, *terms: tuple[sparse.sparray, Indices]
    ) -> None:
        rows = self._builder.add_rows([""] * len(lower), lower[:, None], np.c_[upper])
        for matrix, columns in terms:
            self._builder.add_matrix(rows, columns, matrix)
