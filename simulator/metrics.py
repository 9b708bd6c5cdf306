"""The figures by which a round is judged."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from agents.iso.settlement.circular_shifts import circular_shifts
from agents.iso.stages.stage import Clearing
from agents.market.arrays import Floats, Indices
from agents.market.offer_index import OfferIndex
from agents.rounds import Market, Outcome
from scenarios.cost_curves import Kind
from scenarios.schema.measures import CARRY_OVER_MEASURES, REAL_TIME_MEASURES
from scenarios.schema.scenario import NO_FUEL
from scenarios.schema.strategy import GROUPS
from simulator.operations import operations_measures

_NO_VALUE = 1e-6


class Impacts(NamedTuple):
    """What a round does to the climate and to consumers. Each is also kept for the references."""

    emissions: float  # t
    curtailed: float  # MWh of renewable capacity that is not used
    unserved: float  # MWh
    load_payment: float  # what the ordinary loads pay for energy


class Measures(NamedTuple):
    """Totals over one round, at true costs. Price figures are over all its buses and periods.

    The prices are day-ahead. All else is what really happened, after any real-time market.
    """

    welfare: float
    bid_welfare: float
    generation_cost: float
    network_surplus: float
    operator_balance: float
    generators_profit: float
    loads_profit: float
    data_centers_profit: float
    storage_profit: float
    served: float
    unserved: float
    shifted: float
    circular: float
    share_offered: float  # NaN without links
    price_mean: float
    price_std: float
    price_mad: float
    price_range: float
    emissions: float
    mitigated: float  # 1 or 0
    curtailed: float
    load_payment: float


class Metrics:
    """Measures the outcomes of one market."""

    def __init__(self, offer_index: OfferIndex) -> None:
        self._offer_index = offer_index
        groups = np.array(list(offer_index.groups.values()))
        self._by_group = np.array([groups == group for group in GROUPS], float)
        self._generation, self._demand, self._links = (
            offer_index.is_kind[kind].nonzero()[0]
            for kind in (Kind.GENERATION, Kind.DEMAND, Kind.SHIFT)
        )
        offers = offer_index.offers
        self._renewable = np.flatnonzero(offer_index.is_renewable)
        self._loads = np.flatnonzero(groups == "loads")
        fuels = [offers[row].fuel or NO_FUEL for row in self._generation]
        self.fuels = offer_index.fuels
        self._by_fuel = np.array([[own == fuel for own in fuels] for fuel in self.fuels], float)
        self._circular: WeakKeyDictionary[Clearing, float] = WeakKeyDictionary()

    def measure(self, outcome: Outcome) -> Measures:
        """Give all the measures of one outcome."""
        prices, outcome = outcome.clearing.prices, outcome.actual
        offer_index, settlement = self._offer_index, outcome.settlement
        clearing, hours = settlement.clearing, offer_index.hours
        if clearing not in self._circular:  # It costs a linear program, so it is cached.
            self._circular[clearing] = circular_shifts(offer_index, settlement)
        impacts = self.impacts(outcome)
        figures = (
            self.welfare(outcome),
            clearing.bid_welfare,
            self._true_costs(outcome)[self._generation].sum() + clearing.total_commitment_cost,
            settlement.network_surplus,
            settlement.operator_balance,
            *self._by_group @ outcome.profits,
            self._energy(clearing.accepted, self._demand) - _dropped(outcome),
            impacts.unserved,
            hours * clearing.accepted[self._links].sum(),
            self._circular[clearing],
            self._share_offered(outcome),
            *price_statistics(prices),
            impacts.emissions,
            settlement.mitigated,
            impacts.curtailed,
            impacts.load_payment,
        )
        return Measures(*[float(figure) + 0.0 for figure in figures])

    def further_measures(self, outcome: Outcome) -> dict[str, float]:
        """Give the measures that exist only under carry-over or with a real-time market."""
        first, final = outcome.clearing, outcome.actual.clearing
        hours = self._offer_index.hours
        figures: dict[str, Any] = {}
        if handover := final.handover:
            in_flight = hours * final.end_state.in_flight.sum()
            carried = in_flight, _dropped(outcome), handover.ramp_waived, handover.energy_adjusted
            figures |= dict(zip(CARRY_OVER_MEASURES, carried, strict=True))
        if outcome.inputs.real_time:
            moved = hours * abs(final.accepted - first.accepted)[self._links].sum()
            second = final.prices.mean(), abs(final.prices - first.prices).mean(), moved
            figures |= dict(zip(REAL_TIME_MEASURES, second, strict=True))
        return {name: float(figure) + 0.0 for name, figure in figures.items()}

    def impacts(self, outcome: Outcome) -> Impacts:
        """Give an outcome's emissions, curtailment, unserved load and loads' payments."""
        outcome = outcome.actual
        capacity, accepted = outcome.inputs.capacity, outcome.clearing.accepted
        curtailed, unserved = (
            round(self._energy(capacity, rows) - self._energy(accepted, rows), 6) + 0.0
            for rows in (self._renewable, self._demand)
        )
        paid = 0.0 - float(outcome.settlement.payments[self._loads].sum())
        return Impacts(outcome.settlement.emissions, curtailed, unserved + _dropped(outcome), paid)

    def dispatch_by_fuel(self, outcome: Outcome) -> Floats:
        """Give the output of each of the `fuels`, as (fuels, periods), in MW."""
        output = outcome.clearing.accepted[self._generation]
        return self._by_fuel.reshape(len(self.fuels), len(output)) @ output

    def output_by_fuel(self, outcome: Outcome) -> Floats:
        """Give the MWh of each of the `fuels` in the whole round."""
        return self._offer_index.hours * self.dispatch_by_fuel(outcome.actual).sum(axis=1)

    def welfare(self, outcome: Outcome) -> float:
        """Give the true value of the load served, less all true costs."""
        outcome = outcome.actual
        welfare = -float(self._true_costs(outcome).sum()) - outcome.clearing.unpriced_costs
        if (dropped := outcome.settlement.dropped) is not None:
            welfare -= float(dropped @ outcome.inputs.work_value)
        return welfare

    def welfare_alone(self, outcome: Outcome) -> float:
        """Give the welfare of a round that is judged alone, with the value of what it carries."""
        return self.welfare(outcome) + outcome.settlement.carried_value

    def day_ahead_profits(self, outcome: Outcome) -> Floats:
        """Give each agent's payment for its schedule, less what the schedule would have cost it."""
        payments = outcome.settlement.day_ahead_payments
        if payments is None:
            return outcome.profits
        profits = payments - self._offer_index.by_agent(self._true_costs(outcome))
        costs = outcome.clearing.commitment_costs
        return profits if costs is None else profits - self._offer_index.by_unit_owner(costs)

    def shift_profits(self, outcome: Outcome) -> Floats:
        """Give what each agent is paid for its links, less the true cost of its shifts."""
        link_costs = self._true_costs(outcome.actual) * self._offer_index.is_shift
        return outcome.settlement.shift_payments - self._offer_index.by_agent(link_costs)

    def _energy(self, power: Floats, rows: Indices) -> float:
        """Give the MWh in these rows. A negative load, or a unit that consumes, counts as 0."""
        return self._offer_index.hours * float(np.maximum(power[rows], 0.0).sum())

    def _true_costs(self, outcome: Outcome) -> Floats:
        return self._offer_index.costs(outcome.inputs.cost, outcome.clearing.accepted)

    def _share_offered(self, outcome: Outcome) -> float:
        links, book = self._links, outcome.settlement.book
        weight = self._offer_index.capacity_weight[links, 0]
        capacity = weight @ outcome.inputs.capacity[links].sum(axis=1)
        offered = (weight * ~book.self_scheduled[links]) @ book.quantity[links].sum(axis=1)
        return offered / capacity if capacity else math.nan


def _dropped(outcome: Outcome) -> float:
    dropped = outcome.settlement.dropped
    return 0.0 if dropped is None else float(dropped.sum())


def feature_measures(market: Market, metrics: Metrics, outcome: Outcome) -> dict[str, float]:
    """Give all the measures of an outcome that only some markets have."""
    return metrics.further_measures(outcome) | operations_measures(market, outcome)


def surviving_share(welfare: float, truthful: float, no_shifting: float) -> float | None:
    """Give the share that `welfare` keeps of what truthful shifting adds, or None if that is 0.

    `truthful` and `no_shifting` are the welfare of the references without subsidies, caps or
    floors.
    """
    value = truthful - no_shifting
    return (welfare - no_shifting) / value if value > _NO_VALUE + 1e-10 * abs(truthful) else None


def welfare_figures(market: Market, outcome: Outcome) -> dict[str, Any]:
    """Give one round's welfare and that of its references, under the keys of a run's summary."""
    welfare, inputs = Metrics(market.offer_index).welfare_alone, outcome.inputs
    realised = welfare(outcome)
    figures = {
        "welfare": realised,
        "welfare_truthful": welfare(market.truthful(inputs)),
        "welfare_no_shifting": welfare(market.no_shifting(inputs)),
        "surviving_share": surviving_share(realised, *map(welfare, market.undistorted(inputs))),
    }
    return {name: value and round(value, 6) + 0.0 for name, value in figures.items()}


def price_statistics(prices: Floats) -> tuple[float, float, float, float]:
    """Give the mean, sample standard deviation, median absolute deviation and range.

    The standard deviation is that of a sample because the paper's is.
    """
    ordered = np.sort(prices, axis=None)
    count = len(ordered)
    mean = ordered.sum() / count
    spread = ordered - mean
    deviations = np.sort(abs(ordered - _median(ordered)))
    std = math.sqrt(spread @ spread / max(count - 1, 1))
    return mean, std, _median(deviations), ordered[-1] - ordered[0]


def _median(ordered: Floats) -> float:
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
