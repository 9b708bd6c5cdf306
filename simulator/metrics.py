"""The figures by which a round is judged."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.iso.settlement.circular_shifts import circular_shifts
from agents.market.arrays import Floats, Indices
from agents.market.offer_index import OfferIndex
from agents.rounds import Market, Outcome
from scenarios.cost_curves import Kind
from scenarios.schema.measures import CARRY_OVER_MEASURES, REAL_TIME_MEASURES
from scenarios.schema.scenario import NO_FUEL
from scenarios.schema.strategy import GROUPS
from simulator.operations import operations_measures

_NO_VALUE = 1e-6
_CELLS_AT_ONCE = 2**18  # offers and buses, times the periods and the outcomes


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

    def measure(self, outcome: Outcome) -> Measures:
        """Give all the measures of one outcome."""
        return Measures(*self.measure_all([outcome])[0].tolist())

    def measure_all(self, outcomes: Sequence[Outcome]) -> Floats:
        """Give the measures of many outcomes, as (outcomes, the fields of `Measures`)."""
        at_once = max(_CELLS_AT_ONCE // sum(self._offer_index.injection.shape), 1)
        batches = (outcomes[first : first + at_once] for first in range(0, len(outcomes), at_once))
        return np.concatenate([*map(self._measure_batch, batches)])

    def _measure_batch(self, outcomes: Sequence[Outcome]) -> Floats:
        offer_index, actual = self._offer_index, [outcome.actual for outcome in outcomes]
        settlements = [outcome.settlement for outcome in actual]
        clearings = [settlement.clearing for settlement in settlements]
        accepted = np.array([clearing.accepted for clearing in clearings])
        costs = np.array([self._true_costs(outcome) for outcome in actual])
        profits = np.array([outcome.profits for outcome in actual])
        dropped, impacts = np.array([*map(_dropped, actual)]), self._impacts(actual, accepted)
        committing = [clearing.total_commitment_cost for clearing in clearings]
        columns = (
            [*map(_welfare, actual, costs.sum(axis=1).tolist())],
            [clearing.bid_welfare for clearing in clearings],
            _total(costs, self._generation) + committing,
            [settlement.network_surplus for settlement in settlements],
            [settlement.operator_balance for settlement in settlements],
            *np.vecdot(self._by_group[:, None], profits),
            self._energy(accepted, self._demand) - dropped,
            impacts["unserved"],
            offer_index.hours * _total(accepted, self._links),
            circular_shifts(offer_index, settlements),
            [*map(self._share_offered, actual)],
            *price_statistics(np.array([outcome.clearing.prices for outcome in outcomes])),
            impacts["emissions"],
            [settlement.mitigated for settlement in settlements],
            impacts["curtailed"],
            impacts["load_payment"],
        )
        return np.array(columns, float).T + 0.0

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
        impacts = self._impacts([outcome.actual], outcome.actual.clearing.accepted[None])
        return Impacts(**{name: values.item() for name, values in impacts.items()})

    def dispatch_by_fuel(self, outcome: Outcome) -> Floats:
        """Give the output of each of the `fuels`, as (fuels, periods), in MW."""
        output = outcome.clearing.accepted[self._generation]
        return self._by_fuel.reshape(len(self.fuels), len(output)) @ output

    def output_by_fuel(self, outcome: Outcome) -> Floats:
        """Give the MWh of each of the `fuels` in the whole round."""
        return self._offer_index.hours * self.dispatch_by_fuel(outcome.actual).sum(axis=1)

    def welfare(self, outcome: Outcome) -> float:
        """Give the true value of the load served, less all true costs."""
        return _welfare(outcome.actual, float(self._true_costs(outcome.actual).sum()))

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
        if not len(self._links):
            return outcome.settlement.shift_payments
        link_costs = self._true_costs(outcome.actual) * self._offer_index.is_shift
        return outcome.settlement.shift_payments - self._offer_index.by_agent(link_costs)

    def _impacts(self, actual: Sequence[Outcome], accepted: Floats) -> dict[str, Floats]:
        """Give each field of `Impacts` for these outcomes and their stacked quantities."""
        capacity = np.array([outcome.inputs.capacity for outcome in actual])
        curtailed, unserved = (
            (self._energy(capacity, rows) - self._energy(accepted, rows)).round(6) + 0.0
            for rows in (self._renewable, self._demand)
        )
        payments = np.array([outcome.settlement.payments for outcome in actual])
        return {
            "emissions": np.array([outcome.settlement.emissions for outcome in actual]),
            "curtailed": curtailed,
            "unserved": unserved + np.array([*map(_dropped, actual)]),
            "load_payment": 0.0 - _total(payments, self._loads),
        }

    def _energy(self, power: Floats, rows: Indices) -> Floats:
        """Give each outcome's MWh in these rows, where a load or unit below zero counts as 0."""
        return self._offer_index.hours * np.maximum(power.take(rows, 1), 0.0).sum(axis=(1, 2))

    def _true_costs(self, outcome: Outcome) -> Floats:
        return self._offer_index.costs(outcome.inputs.cost, outcome.clearing.accepted)

    def _share_offered(self, outcome: Outcome) -> float:
        links, book = self._links, outcome.settlement.book
        if not len(links):
            return math.nan
        weight = self._offer_index.capacity_weight[links, 0]
        capacity = weight @ outcome.inputs.capacity[links].sum(axis=1)
        offered = (weight * ~book.self_scheduled[links]) @ book.quantity[links].sum(axis=1)
        return offered / capacity if capacity else math.nan


def _total(values: Floats, rows: Indices) -> Floats:
    """Give each outcome's sum over these rows. The first axis of `values` is the outcome."""
    return values.take(rows, 1).reshape(len(values), -1).sum(axis=1)


def _welfare(actual: Outcome, true_costs: float) -> float:
    welfare = -true_costs - actual.clearing.unpriced_costs
    if (dropped := actual.settlement.dropped) is not None:
        welfare -= float(dropped @ actual.inputs.work_value)
    return welfare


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


def price_statistics(prices: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Give the mean, sample standard deviation, median absolute deviation and range.

    They pool the last two axes, which are the buses and the periods. The standard deviation is that
    of a sample because the paper's is.
    """
    ordered = np.sort(prices.reshape(*prices.shape[:-2], -1))
    count = ordered.shape[-1]
    mean = ordered.sum(axis=-1) / count
    spread = ordered - mean[..., None]
    deviations = np.sort(abs(ordered - _median(ordered)[..., None]))
    std = np.sqrt(np.vecdot(spread, spread) / max(count - 1, 1))
    return mean, std, _median(deviations), ordered[..., -1] - ordered[..., 0]


def _median(ordered: Floats) -> Floats:
    count = ordered.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2
