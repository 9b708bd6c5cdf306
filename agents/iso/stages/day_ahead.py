"""The day-ahead market: one linear program, from a book of bids to a dispatch and prices.

The real-time market is the same program with other bids and limits, so it uses this stage too.
"""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from agents.iso.checks import check_network
from agents.iso.errors import InfeasibleError
from agents.iso.formulation.angles import AngleFormulation
from agents.iso.formulation.base import Formulation
from agents.iso.formulation.cycles import CycleFormulation
from agents.iso.formulation.deadlines import SlackDeadlines
from agents.iso.formulation.grid import Grid
from agents.iso.formulation.ptdf import PtdfFormulation
from agents.iso.solvers.choice import choose_solver
from agents.iso.stages.easing import ease, loosen_look_ahead
from agents.iso.stages.infeasibility import explain_infeasibility
from agents.iso.stages.optimiser import ChosenSolution, Optimiser
from agents.iso.stages.stage import Clearing, Stage
from agents.iso.ties.sensitivity import marginal_rates
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import Handover, MarketState
from scenarios.schema.market import MarketDesign

_CACHE_BYTES = 16 * 2**20
_FEWEST_CACHED = 4
_ENTRY_OVERHEAD = 1000  # bytes
_DECIMALS = 9
_TRIES_WITHOUT_ROUTES = 3  # It stops trying once so many more tries have failed than succeeded.


class DayAheadStage(Stage[Clearing]):
    """Clears one market again and again, each time from the solver's last basis.

    Without `fast`, it uses the angle formulation, shows the solver every column and caches nothing.
    """

    def __init__(self, offer_index: OfferIndex, design: MarketDesign, fast: bool = True) -> None:
        self._arguments, self.grid = (offer_index, design, fast), Grid(offer_index)
        rows = len(offer_index.offers) + len(offer_index.buses) + len(self.grid.names)
        entry = 8 * rows * offer_index.periods + _ENTRY_OVERHEAD
        super().__init__(offer_index, max(_FEWEST_CACHED, _CACHE_BYTES // entry) if fast else 0)
        program = formulation_of(offer_index, self.grid, fast, may_give_up=True)
        self.solver, solver_class = choose_solver(design.solver, program.largest_size)
        self._optimiser = Optimiser(program, solver_class, design)
        self._by_rule, self._tries_left = design.ties == "rule", 0
        if fast and SlackDeadlines.suits(offer_index):
            self._deadlines, self._tries_left = SlackDeadlines(offer_index), _TRIES_WITHOUT_ROUTES
            unrouted = formulation_of(
                self._deadlines.offer_index, self.grid, fast, may_give_up=True
            )
            self._unrouted = Optimiser(unrouted, solver_class, design)

    @property
    def program(self) -> Formulation:
        """The market's whole program, in the formulation that is in use."""
        return self._optimiser.program

    def __reduce__(self) -> tuple[Any, ...]:
        return DayAheadStage, self._arguments  # A solver cannot be copied, so a copy starts cold.

    def price_ranges(self, book: Book, limits: OperatingLimits, state: MarketState) -> Floats:
        """Give the lowest and the highest optimal prices, as (2, buses, periods)."""
        program, optimum, _, _ = self._optimise(book, limits, state)
        ranges = optimum.price_ranges(program.pricing)
        return _published(np.reshape(ranges, (2, -1, self.offer_index.periods)))

    def solve(self, book: Book, limits: OperatingLimits, state: MarketState) -> ChosenSolution:
        """Give the solution that the market chooses, checked and without the cache."""
        solution = self._optimise(book, limits, state)
        solution.check()
        return solution

    def marginal_rates(
        self, rates: Floats, book: Book, limits: OperatingLimits, state: MarketState
    ) -> Floats:
        """Give the rise in the round's sum of rates x accepted MWh for a further MWh of load.

        `rates` is (offers, periods), and the result is (buses, periods).
        """
        program, optimum, _, _ = self._optimise(book, limits, state)
        by_column = np.zeros(len(program.lp.cost))
        by_column[program.offer_columns] = rates.ravel()
        rule = (program.serves, program.offered()) if self._by_rule else None
        found = marginal_rates(program.lp, optimum.vertex, program.pricing, by_column, rule)
        return _published(found.reshape(-1, self.offer_index.periods))

    def congestion_rent(self, prices: Floats, flows: Floats) -> float:
        """Give what these flows earn in the round's own periods, trading at these prices."""
        own, delivered = slice(self.offer_index.settled), self.grid.delivery @ flows
        return self.offer_index.hours * float(np.vdot(prices[:, own], delivered[:, own]))

    def _clear(self, book: Book, limits: OperatingLimits, state: MarketState) -> Clearing:
        offer_index = self.offer_index
        hours, periods, own = offer_index.hours, offer_index.periods, slice(offer_index.settled)
        program, _, x, duals = self.solve(book, limits, state)
        accepted = x[program.offer_columns].reshape(-1, periods)
        prices, flows = (program.pricing @ duals).reshape(-1, periods), program.flows(x)
        arrivals = x[program.work.arrivals]
        check_network(offer_index, self.grid, limits, accepted, arrivals, flows)
        line_cost = hours * float(np.vdot(limits.line_cost[:, own], abs(flows[:, own])))
        surplus = self.congestion_rent(prices, flows) - line_cost
        offered_cost = float(offer_index.costs(book.price[:, own], accepted[:, own]).sum())
        accepted, prices, flows = map(_published, (accepted, prices, flows))
        further = self._reserve_results(program, x, duals)
        welfare = -offered_cost - line_cost - further.get("shortfall_cost", 0.0)
        if limits.committed is not None:
            costs = offer_index.committed.costs(limits.committed[:, own], state.status)
            further["commitment_costs"], welfare = _published(costs), welfare - float(costs.sum())
        if offer_index.carries_over:
            further["handover"] = self._handover(state, arrivals)
        end_state = self._end_state(program, x, accepted, limits)
        return Clearing(accepted, prices, flows, line_cost, surplus, welfare, end_state, **further)

    def _reserve_results(self, program: Formulation, x: Floats, duals: Floats) -> dict[str, Any]:
        """Give the fields of a clearing that are about reserves."""
        if (reserves := program.reserves) is None:
            return {}
        short = reserves.shortfall[:, : self.offer_index.settled]
        cost = self.offer_index.hours * float(np.vdot(program.lp.cost[short], x[short]))
        return {
            "reserve_prices": _published(duals[reserves.requirements]),
            "shortfall": _published(x[reserves.shortfall]),
            "shortfall_cost": cost,
        }

    def _end_state(
        self, program: Formulation, x: Floats, accepted: Floats, limits: OperatingLimits
    ) -> MarketState:
        offer_index = self.offer_index
        levels = program.storage.end_levels(accepted, limits, self._start)
        if not offer_index.carries_over:
            return MarketState(levels)
        output, in_flight = program.ramps.end_output(accepted), program.work.in_flight(x).clip(0.0)
        carried = [np.maximum(levels, 0.0), output, in_flight]
        if limits.committed is not None:
            units, settled = offer_index.committed, offer_index.settled
            carried.append(units.end_status(limits.committed[:, :settled], self._start.status))
            carried.append(units.total(limits.minimum[:, settled - 1]))
        return MarketState(*map(_published, carried))

    def _handover(self, state: MarketState, arrivals: Floats) -> Handover:
        start = self._start
        dropped = self.offer_index.hours * (state.in_flight - start.in_flight).sum(axis=1)
        waived = float(np.nansum(abs(state.output - start.output)))
        adjusted = float(abs(state.storage_level - start.storage_level).sum())
        return Handover(start, arrivals, dropped.round(6), round(waived, 6), round(adjusted, 6))

    def _optimise(self, book: Book, limits: OperatingLimits, state: MarketState) -> ChosenSolution:
        """Give the solution that the market chooses.

        If a carried state cannot be honoured, the result is for the nearest one that can.
        """
        with suppress(InfeasibleError):
            return self._optimise_from(book, limits, state)
        if limits.length > self.offer_index.settled:
            limits = loosen_look_ahead(limits, self.offer_index.settled)
            with suppress(InfeasibleError):
                return self._optimise_from(book, limits, state)
        self._in_full.load(book, limits, state)
        if self.offer_index.carries_over and (eased := ease(self._in_full, limits, state)):
            with suppress(InfeasibleError):
                return self._optimise_from(book, *eased)
        raise InfeasibleError(explain_infeasibility(self._in_full))

    @cached_property
    def _in_full(self) -> AngleFormulation:
        """A program with every row, in which to find out why a market is infeasible."""
        return AngleFormulation(self.offer_index, self.grid)

    def _optimise_from(
        self, book: Book, limits: OperatingLimits, state: MarketState
    ) -> ChosenSolution:
        self._start = state
        if self._tries_left and not book.self_scheduled[self._deadlines.too_slow].any():
            solution = self._unrouted.optimise(
                book.without(self._deadlines.too_slow), limits, state
            )
            accepted = solution.x[solution.program.offer_columns].reshape(book.quantity.shape)
            if self._deadlines.hold(book, accepted):
                self._tries_left += 1
                return solution
            self._tries_left -= 1
        return self._optimiser.optimise(book, limits, state)


def formulation_of(
    offer_index: OfferIndex, grid: Grid, fast: bool, may_give_up: bool = False
) -> Formulation:
    """Build the program in the quickest formulation that suits the grid, or else the plain one."""
    if fast and PtdfFormulation.suits(grid):
        return PtdfFormulation(offer_index, grid, may_give_up)
    return (CycleFormulation if fast else AngleFormulation)(offer_index, grid)


def _published(values: Floats) -> Floats:
    """Give a read-only copy without the solver's last digits, and without negative zeros."""
    values = values.round(_DECIMALS) + 0.0
    values.flags.writeable = False
    return values
