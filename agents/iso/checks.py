"""What must hold after every clearing."""

import numpy as np

from agents.iso.errors import MarketError
from agents.iso.formulation.grid import Grid
from agents.iso.linear_program import LinearProgram
from agents.market.arrays import Floats
from agents.market.offer_index import OfferIndex
from agents.market.parameters import MarketParameters, OperatingLimits
from agents.market.state import MarketState

_MW = 1e-4
_PRICE = 1e-5
_ZERO_COST = 1e-9  # the solvers' own tolerance
_MONEY = 1e-4
_SHARE_OF_MONEY = 1e-8


def check_optimality(
    lp: LinearProgram,
    x: Floats,
    duals: Floats,
    slacks: tuple[Floats, Floats] | None = None,
    reduced_cost: Floats | None = None,
) -> None:
    """Raise `MarketError` unless x is within every limit and the duals prove it optimal.

    The last two arguments are `lp.slacks(x)` and `lp.reduced_costs(duals)`, if they are at hand.
    """
    below, above = slacks or lp.slacks(x)
    _require("a limit is broken", -min(below.min(), above.min()), _MW)

    reduced_cost = lp.reduced_costs(duals) if reduced_cost is None else reduced_cost
    room = np.where(reduced_cost > 0, below, above)
    unbounded = np.isinf(room)
    scale = max(1.0, abs(duals).max() / 1000)
    _require("the prices are not dual feasible", abs(reduced_cost[unbounded]).sum(), _PRICE * scale)
    # Times a nearly unlimited capacity, a reduced cost within the tolerance would seem a gap.
    room[unbounded | (abs(reduced_cost) < _ZERO_COST)] = 0.0
    gap, turnover = float(abs(reduced_cost) @ room), float(abs(lp.cost) @ abs(x))
    _require("there is a duality gap", gap, _money(turnover))


def check_network(
    offer_index: OfferIndex,
    grid: Grid,
    limits: OperatingLimits,
    accepted: Floats,
    arrivals: Floats,
    flows: Floats,
) -> None:
    """Raise `MarketError` unless every bus balances and every line is within its limits.

    That includes its emergency capacity after each listed outage.
    """
    imbalance = offer_index.injection @ accepted.ravel() + (grid.delivery @ flows).ravel()
    if arrivals.size:
        imbalance += offer_index.arriving_injection @ arrivals.ravel()
    _require("a bus does not balance", abs(imbalance).max(), _MW)
    overload = np.maximum(flows - limits.line_capacity, limits.line_minimum - flows)
    _require("a line is overloaded", overload.max(initial=0.0), _MW)
    if grid.outages:
        excess = grid.outages.within(0.0, flows, limits).excess
        _require("a line would be overloaded after an outage", excess.max(initial=0.0), _MW)


def check_schedule(offer_index: OfferIndex, schedule: Floats, actual: Floats) -> None:
    """Raise `MarketError` if real time takes a slow unit or link above its day-ahead schedule."""
    excess = (actual - np.maximum(schedule, 0.0))[offer_index.is_slow]
    _require("a slow offer is above its schedule", excess.max(initial=0.0), _MW)


def check_no_loss(
    offer_index: OfferIndex,
    parameters: MarketParameters,
    state: MarketState,
    profits: Floats,
    turnover: float,
) -> None:
    """Raise `MarketError` if an agent that need not trade loses money at its own bids."""
    for index in (profits < -_money(turnover)).nonzero()[0]:
        name = list(offer_index.agents)[index]
        capacity = parameters.capacity.of(offer_index.rows[name])
        forced = bool((capacity.minimum > 0).any() or (capacity.maximum < 0).any())
        starts_set = any(s.name == name and s.initial is not None for s in offer_index.stores)
        carried = _is_bound_by(state, offer_index, name)
        if not (forced or starts_set or carried or name in offer_index.must_run):
            _require(f'"{name}" loses money at its own bids', -profits[index], 0.0)


def _is_bound_by(state: MarketState, offer_index: OfferIndex, agent: str) -> bool:
    """Say whether the agent has a unit that is running into the round, or work that arrives."""
    own = {
        offer.name
        for offer in offer_index.offers[offer_index.rows[agent]]
        if offer.kind == "generation"
    }
    outputs = zip(offer_index.ramps, np.nan_to_num(state.output), strict=False)
    arriving = offer_index.by_stream_owner(state.in_flight.sum(axis=1))[offer_index.agents[agent]]
    return bool(arriving) or any(output for unit, output in outputs if unit in own)


def check_money(parts: float, welfare: float, turnover: float) -> None:
    """Raise `MarketError` unless profits, network surplus and operator's balance sum to welfare."""
    _require("the money does not add up", abs(parts - welfare), _money(turnover))


def _money(turnover: float) -> float:
    return _MONEY + _SHARE_OF_MONEY * turnover


def _require(fault: str, error: float, tolerance: float) -> None:
    if not error <= tolerance:
        raise MarketError(f"The clearing failed a check: {fault}, by {error:.3g}.")
