"""The leader's problem, with the clearing replaced by its optimality conditions.

An agent that sets both price and quantity decides how much of each offer is accepted: it offers
that much, at no more than the offer is worth to the market. So its accepted quantities are free
variables, and only the other columns of the market's program need be optimal.

Its revenue, price x quantity, is bilinear. But what it is paid the others pay, and strong duality
makes that linear: the dual value of their limits, less the cost of their bids.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.iso.bilevel.highs import solve_linear
from agents.iso.bilevel.leader import Leader
from agents.iso.bilevel.pairs import ZERO, Effort, PairedProgram
from agents.iso.formulation.angles import AngleFormulation
from agents.iso.linear_program import LinearProgram, ProgramBuilder
from agents.market.arrays import Floats, Indices, Mask
from agents.market.bids import Bid

_LONGEST_STEP, _STEP_PENALTY = 100.0, 1e-4


class Limits(NamedTuple):
    """matrix @ x >= level, or = level."""

    matrix: sparse.csr_array
    level: Floats
    own: Mask  # it bears on the leader's columns alone
    priced: Mask  # it has a dual

    def where(self, kept: Mask) -> "Limits":
        return Limits(self.matrix[kept], self.level[kept], self.own[kept], self.priced[kept])


class Pairs(NamedTuple):
    """Each slack is matrix @ x - level, or its positive part."""

    matrix: sparse.csr_array
    level: Floats
    slacks: Indices
    duals: Indices


class Optimality:
    """`program` minimises minus the leader's profit per hour."""

    def __init__(self, leader: Leader) -> None:
        offer_index = leader.stage.offer_index
        self.leader, self._market = leader, AngleFormulation(offer_index, leader.stage.grid)
        self._market.load(leader.book, leader.parameters.limits, leader.state)
        lp = self._market.lp
        self._kept = np.flatnonzero((lp.lower != 0) | (lp.upper != 0))
        self._lp = self._without_idle_columns(lp)
        self._chosen = self._by_column(leader.chooses[:, None]).astype(bool)
        self._own, own_rows = self._private_part()
        floor, cap, least = (self._by_column(limit) for limit in leader.limits)
        # With any price allowed, a seller's own ramps and levels bind it only as it plans for them.
        plans_alone = (leader.chooses == leader.owns).all() and not (
            np.isfinite([floor, cap])[:, self._chosen].any()
        )
        self._decided = self._own if plans_alone else self._chosen
        self._equations, self._inequalities = self._list_limits(own_rows, plans_alone)

        self._builder = builder = ProgramBuilder(1)
        self._x = self._add_columns(self._lp.lower, self._lp.upper)
        self._pairs: list[Pairs] = []
        self._add_feasibility()
        duals, limits = self._add_duals()
        self._add_stationarity()
        self._add_price_limits(floor, cap, least)

        program = builder.build()
        true_cost = self._by_column(offer_index.sign * leader.cost)
        program.cost[self._x] = np.where(self._own, true_cost, self._lp.cost)
        program.cost[duals] = np.where(limits.own, 0.0, -limits.level)
        prices = np.concatenate([self._lp.cost, floor[self._chosen], cap[self._chosen]])
        self.program = PairedProgram(
            program,
            np.concatenate([pairs.slacks for pairs in self._pairs]),
            np.concatenate([pairs.duals for pairs in self._pairs]),
            typical_slack=max(float(abs(leader.capacity).sum()), 1.0),
            typical_dual=float(abs(prices[np.isfinite(prices)]).max(initial=1.0)),
        )

    def accepted(self, point: Floats) -> Floats:
        """(offers, periods) MW."""
        return self._by_offer(point[self._x])

    def worth(self, point: Floats) -> Floats:
        """(offers, periods): the price at which the market would be indifferent to an offer."""
        return self.leader.stage.offer_index.sign * self._by_offer(self._worth @ point[self._duals])

    def tight_under(self, bid: Bid, effort: Effort) -> Mask | None:
        """By pair: whether its slack is zero when the market clears this bid."""
        leader = self.leader
        book = leader.book.with_bid(leader.stage.offer_index.rows[leader.name], bid)
        self._market.load(book, leader.parameters.limits, leader.state)
        x = solve_linear(self._without_idle_columns(self._market.lp), effort)
        if x is None:
            return None
        return np.concatenate([matrix @ x - level < ZERO for matrix, level, *_ in self._pairs])

    def inward(self, point: Floats, effort: Effort) -> Floats:
        """(offers, periods): a move of the accepted MW that leaves these prices the only ones.

        It keeps each limit with a positive dual, and frees as many as it can of those only touched.
        """
        limits, width = self._inequalities, len(self._x)
        touched = limits.matrix @ point[self._x] - limits.level < ZERO
        binding = np.zeros(len(touched), bool)
        binding[limits.priced] = point[self._pairs[0].duals] > ZERO
        freed = sparse.eye_array(len(touched), format="csc")[:, touched & limits.priced & ~binding]
        both_ways = sparse.vstack([limits.matrix, self._equations.matrix])
        freed.resize(both_ways.shape[0], freed.shape[1])
        equations = np.zeros(len(self._equations.level))
        longest, penalty = (
            np.where(self._chosen, _LONGEST_STEP, np.inf),
            _STEP_PENALTY * self._chosen,
        )
        ones = np.ones(freed.shape[1])
        moves = LinearProgram(
            sparse.hstack([both_ways, -both_ways, -freed], format="csr"),
            cost=np.concatenate([penalty, penalty, -ones]),
            lower=np.zeros(2 * width + len(ones)),
            upper=np.concatenate([longest, longest, ones]),
            row_lower=np.append(np.where(touched, 0.0, -np.inf), equations),
            row_upper=np.append(np.where(touched & binding, 0.0, np.inf), equations),
        )
        move = solve_linear(moves, effort)
        return self._by_offer(
            np.zeros(width) if move is None else move[:width] - move[width:][:width]
        )

    def _add_feasibility(self) -> None:
        equations, unpriced = self._equations, self._inequalities.where(~self._inequalities.priced)
        self._add_rows(equations.level, equations.level, (equations.matrix, self._x))
        self._add_rows(unpriced.level, np.inf, (unpriced.matrix, self._x))

    def _add_duals(self) -> tuple[Indices, Limits]:
        """One for each priced limit. An inequality's is zero unless its slack is."""
        equations, inequalities = (
            limits.where(limits.priced) for limits in (self._equations, self._inequalities)
        )
        free = self._add_columns(np.full(len(equations.level), -np.inf), np.inf)
        self._duals = np.append(free, self._add_pairs(inequalities.matrix, inequalities.level))
        limits = Limits(
            sparse.vstack([equations.matrix, inequalities.matrix], format="csr"),
            *(np.append(a, b) for a, b in zip(equations[1:], inequalities[1:], strict=True)),
        )
        self._worth = limits.matrix.T.tocsr()
        return self._duals, limits

    def _add_stationarity(self) -> None:
        """Each column that the market decides is worth exactly its bid."""
        cost = self._lp.cost[~self._decided]
        self._add_rows(cost, cost, (self._worth[~self._decided], self._duals))

    def _add_price_limits(self, floor: Floats, cap: Floats, least: Floats) -> None:
        """An offer worth less than the floor is refused. One worth more than the cap is taken."""
        columns, lower = sparse.eye_array(len(self._x), format="csr"), self._lp.lower
        for sign, price, level, applies in (
            (1, floor, lower, True),
            (-1, cap, least, least > lower),
        ):
            bound = self._chosen & np.isfinite(price) & applies
            beyond = self._add_pairs(sign * columns[bound], sign * level[bound], exact=sign > 0)
            addends = (
                (sign * self._worth[bound], self._duals),
                (sparse.eye_array(len(beyond)), beyond),
            )
            self._add_rows(sign * price[bound], np.inf, *addends)

    def _add_pairs(self, matrix: sparse.csr_array, level: Floats, exact: bool = True) -> Indices:
        """Gives the partners of the new slacks."""
        zeros = np.zeros(len(level))
        slacks = self._add_columns(zeros, np.maximum(self._highest(matrix) - level, 0.0))
        partners = self._add_columns(zeros, np.inf)
        addends = (sparse.eye_array(len(level)), slacks), (-matrix, self._x)
        self._add_rows(-level, -level if exact else np.inf, *addends)
        self._pairs.append(Pairs(matrix, level, slacks, partners))
        return partners

    def _list_limits(self, own_rows: Mask, plans_alone: bool) -> tuple[Limits, Limits]:
        """The program's bounds and rows as equations and inequalities, less any out of reach."""
        lp = self._lp
        matrix = sparse.vstack([sparse.eye_array(len(lp.cost)), lp.matrix], format="csr")
        lower, upper = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
        own = np.append(self._own, own_rows)
        priced = ~np.append(self._decided, own_rows & plans_alone)
        both = Limits(
            sparse.vstack([matrix, -matrix], format="csr"),
            np.append(lower, -upper),
            np.tile(own, 2),
            np.tile(priced, 2),
        )
        ranged = np.tile(lower < upper, 2) & np.isfinite(both.level)
        reachable = -self._highest(-both.matrix) < both.level + ZERO
        used = np.tile(np.diff(matrix.indptr) > 0, 2)
        equations = Limits(matrix, lower, own, priced).where(lower == upper)
        return equations, both.where(ranged & reachable & used)

    def _private_part(self) -> tuple[Mask, Mask]:
        """The leader's columns and rows: all that its offers are tied to, except by a balance."""
        private = np.ones(len(self._lp.row_lower), bool)
        private[self._market.pricing.indices] = False
        ties = sparse.diags_array(private * 1.0) @ abs(self._lp.matrix)
        ties.eliminate_zeros()
        part = connected_components(ties.T @ ties, directed=False)[1]
        offers = self._by_column(self.leader.owns[:, None]).astype(bool)
        own = np.isin(part, part[offers])
        return own, ties @ own > 0

    def _highest(self, matrix: sparse.csr_array) -> Floats:
        """By row, the most that matrix @ x can be within the columns' bounds."""
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        return rising @ self._lp.upper + falling @ self._lp.lower

    def _without_idle_columns(self, lp: LinearProgram) -> LinearProgram:
        kept = self._kept
        columns = {name: getattr(lp, name)[kept] for name in ("cost", "lower", "upper")}
        rows = {name: getattr(lp, name).copy() for name in ("row_lower", "row_upper")}
        return replace(lp, matrix=lp.matrix[:, kept], **columns, **rows)

    def _by_column(self, by_offer: Floats | Mask) -> Floats:
        values = np.zeros(len(self._market.lp.cost))
        values[self._market.accepted] = by_offer
        return values[self._kept]

    def _by_offer(self, by_column: Floats) -> Floats:
        values = np.zeros(len(self._market.lp.cost))
        values[self._kept] = by_column
        return values[self._market.accepted]

    def _add_columns(self, lower: Floats, upper: ArrayLike) -> Indices:
        return self._builder.add_columns(len(lower), lower[:, None], np.c_[upper]).ravel()

    def _add_rows(
        self, lower: Floats, upper: ArrayLike, *addends: tuple[sparse.sparray, Indices]
    ) -> None:
        rows = self._builder.add_rows([""] * len(lower), lower[:, None], np.c_[upper])
        for matrix, columns in addends:
            self._builder.add_matrix(rows, columns, matrix)
