"""Turns the results of a list of rounds into a run's tables, in long format."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import chain

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats
from agents.portfolio import Portfolio
from agents.rounds import Market, Outcome
from scenarios.schema.measures import IMPACTS, REFERENCES
from simulator.metrics import Measures, Metrics, feature_measures
from simulator.round_result import RoundResult
from simulator.stored.commitments import commitment_table
from simulator.stored.states import STATE_LABELS, state_labels, state_values

Rounds = Sequence[RoundResult]


class Tables:
    """Builds the tables of one market. Each method is named for its table, and takes the rounds."""

    def __init__(self, market: Market) -> None:
        self._market, self._offer_index = market, market.offer_index
        self._metrics = Metrics(market.offer_index)
        self.fuels = self._metrics.fuels
        self._means: dict[str, tuple[tuple[int, int], Floats]] = {}

    def rounds(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round, with its measures and some of those of its references."""
        metrics, welfare = self._metrics, cache(self._metrics.welfare)
        measures = metrics.measure_all([result.strategic for result in rounds])
        undistorted = np.array([[*map(welfare, result.undistorted)] for result in rounds])
        impacts = {case: _in_case(case, metrics.impacts, rounds) for case in REFERENCES}
        further = [feature_measures(self._market, metrics, result.strategic) for result in rounds]
        return _long_table(
            rounds,
            (),
            window=[result.strategic.inputs.window + 1 for result in rounds],
            **dict(zip(Measures._fields, measures.T, strict=True)),
            **{f"welfare_{case}": _in_case(case, welfare, rounds) for case in REFERENCES},
            undistorted_truthful=undistorted[:, 0],
            undistorted_no_shifting=undistorted[:, 1],
            **{
                f"{name}_{case}": impacts[case][:, index]
                for index, name in enumerate(IMPACTS)
                for case in REFERENCES
            },
            **{name: [each[name] for each in further] for name in further[0]},
        )

    def agents(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round and agent, with its profits and its mean action."""
        offer_index = self._offer_index
        actions = np.tile(TRUTHFUL, (len(rounds), len(offer_index.agents), 1))
        for name in rounds[0].actions:
            actions[:, offer_index.agents[name]] = self._mean_action(name, rounds)
        profits = np.array([result.strategic.profits for result in rounds])
        from_shifts = np.array([self._metrics.shift_profits(result.strategic) for result in rounds])
        further: dict[str, ArrayLike] = {}
        if self._market.scenario.market.real_time:
            scheduled = _in_case("strategic", self._metrics.day_ahead_profits, rounds)
            further |= {"day_ahead_profit": scheduled, "real_time_profit": profits - scheduled}
        if offer_index.carries_over:
            further["accrual"] = np.array([result.strategic.payoffs for result in rounds]) - profits
        if offer_index.committed:
            uplift = (result.strategic.settlement.uplift for result in rounds)
            further["uplift"] = [offer_index.by_unit_owner(np.asarray(each)) for each in uplift]
        return _long_table(
            rounds,
            (len(offer_index.agents),),
            agent=_Labels(offer_index.agents),
            group=_Labels(offer_index.groups.values()),
            profit=profits,
            **_action_columns(actions),
            energy_profit=profits - from_shifts,
            shift_profit=from_shifts,
            profit_truthful=[result.truthful.profits for result in rounds],
            profit_no_shifting=[result.no_shifting.profits for result in rounds],
            **further,
        )

    def actions(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round and each part of a strategic agent's portfolio."""
        portfolios = self._market.portfolios
        parts = [(name, part) for name in rounds[0].actions for part in portfolios[name].parts]
        actions = [self._by_part(name, rounds) for name in rounds[0].actions]
        return _long_table(
            rounds,
            (len(parts),),
            agent=_Labels(name for name, _ in parts),
            part=_Labels(part.name for _, part in parts),
            **_action_columns(np.hstack([np.empty((len(rounds), 0, len(TRUTHFUL))), *actions])),
        )

    def prices(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round, bus and period, with its price."""
        buses = self._offer_index.buses
        prices = _by_market(rounds, price=lambda outcome: outcome.clearing.prices)
        return self._by_period(rounds, len(buses), bus=_Labels(buses), **prices)

    def reserves(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round, reserve requirement and period, with its price."""
        names = self._offer_index.requirements
        limits = (result.strategic.inputs.parameters.limits for result in rounds)
        return self._by_period(
            rounds,
            len(names),
            name=_Labels(names),
            requirement=[each.reserve_requirement for each in limits],
            **_by_market(
                rounds,
                price=lambda outcome: np.asarray(outcome.clearing.reserve_prices),
                shortfall=lambda outcome: np.asarray(outcome.clearing.shortfall),
            ),
        )

    def commitments(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round, case, market, committed unit and period."""
        return commitment_table(self._offer_index.committed.names, rounds)

    def output_by_fuel(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round and fuel, with its output in the run and in the references."""
        output = self._metrics.output_by_fuel
        return _long_table(
            rounds,
            (len(self.fuels),),
            fuel=_Labels(self.fuels),
            output=_in_case("strategic", output, rounds),
            **{f"output_{case}": _in_case(case, output, rounds) for case in REFERENCES},
        )

    def flows(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round, line and period, with its flow and capacity."""
        lines = self._market.day_ahead.grid.names
        flows = _by_market(rounds, flow=lambda outcome: outcome.clearing.flows)
        limits = [result.strategic.inputs.parameters.limits.line_capacity for result in rounds]
        return self._by_period(rounds, len(lines), line=_Labels(lines), **flows, capacity=limits)

    def offers(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round, offer and period, with its cost, bid and accepted quantity."""
        offers, outcomes = self._offer_index.offers, [result.strategic for result in rounds]
        labels = ("agent", "kind", "name", "step")
        return self._by_period(
            rounds,
            len(offers),
            **{label: _Labels(getattr(offer, label) for offer in offers) for label in labels},
            cost=[outcome.inputs.cost for outcome in outcomes],
            **_by_market(
                rounds,
                capacity=lambda outcome: outcome.inputs.capacity,
                price=lambda outcome: outcome.bids.price,
                quantity=lambda outcome: outcome.bids.quantity,
            ),
            self_scheduled=[outcome.bids.self_scheduled[:, None] for outcome in outcomes],
            **_by_market(rounds, accepted=lambda outcome: outcome.clearing.accepted),
        )

    def states(self, rounds: Rounds) -> pa.Table:
        """Give a row for each round, case and part of the state from which it started."""
        labels = state_labels(self._market.day_ahead.offer_index)
        types = [pa.string()] * 4 + [pa.int64()] * 3
        columns = {
            name: pa.array([row[index] for row in labels] * len(rounds), kind)
            for index, (name, kind) in enumerate(zip(STATE_LABELS, types, strict=True))
        }
        numbers = np.repeat([result.round for result in rounds], len(labels))
        values = np.concatenate([state_values(result.strategic.inputs) for result in rounds])
        return pa.table({"round": numbers, **columns, "value": values})

    def _by_period(self, rounds: Rounds, count: int, **columns: "ArrayLike | _Labels") -> pa.Table:
        periods = np.arange(1, self._offer_index.periods + 1, dtype=np.int32)
        return _long_table(rounds, (count, len(periods)), period=periods, **columns)

    def _by_part(self, agent: str, rounds: Rounds) -> Floats:
        """Give the agent's actions as (rounds, parts, fields). An array is reduced to its mean."""
        span, known = (rounds[0].round, rounds[-1].round), self._means.get(agent)
        if known is None or known[0] != span:  # Two tables need them.
            known = self._means[agent] = span, _mean_actions(self._market.portfolios[agent], rounds)
        return known[1]

    def _mean_action(self, agent: str, rounds: Rounds) -> Floats:
        """Give each action field's mean over the parts that it affects, as (rounds, fields)."""
        parts = self._market.portfolios[agent].parts
        counts = np.array([[field in part.fields for field in Action._fields] for part in parts])
        counts[:, ~counts.any(axis=0)] = True
        return (self._by_part(agent, rounds) * counts).sum(axis=1) / counts.sum(axis=0)


class _Labels:
    """A column of text, with one label for each position on the first axis after the round."""

    def __init__(self, names: Iterable[str]) -> None:
        self.encoded = pa.array(map(str, names), pa.string()).dictionary_encode()


def _mean_actions(portfolio: Portfolio, rounds: Rounds) -> Floats:
    taken = [result.actions[portfolio.name] for result in rounds]
    fields = list(chain.from_iterable(chain.from_iterable(taken)))
    shape = len(rounds), len(portfolio.parts), len(TRUTHFUL)
    if len(fields) == math.prod(shape) and np.ndarray not in set(map(type, fields)):
        return np.array(fields, float).reshape(shape)
    means: dict[tuple[int, int], list[Action]] = {}  # A search repeats its incumbent offers.
    keys = [(id(each), id(r.strategic.inputs)) for each, r in zip(taken, rounds, strict=True)]
    for key, actions, result in zip(keys, taken, rounds, strict=True):
        if key not in means:
            means[key] = portfolio.mean_actions(actions, result.strategic.inputs)
    return np.array([means[key] for key in keys], float)


def _in_case(case: str, measure: Callable[[Outcome], ArrayLike], rounds: Rounds) -> Floats:
    """Measure one case in each round. Rounds with the same inputs share their references."""
    measured = cache(measure)
    return np.array([measured(getattr(result, case)) for result in rounds])


def _by_market(rounds: Rounds, **figures: Callable[[Outcome], Floats]) -> dict[str, ArrayLike]:
    """Give a column for each figure, and one named `real_time_NAME` for any second market."""
    markets = {"": [result.strategic for result in rounds]}
    if rounds[0].strategic.inputs.real_time:
        markets["real_time_"] = [result.strategic.actual for result in rounds]
    return {
        f"{prefix}{name}": list(map(figure, outcomes))
        for prefix, outcomes in markets.items()
        for name, figure in figures.items()
    }


def _action_columns(actions: Floats) -> dict[str, Floats]:
    return {field: actions[..., index] for index, field in enumerate(Action._fields)}


def _long_table(rounds: Rounds, shape: tuple[int, ...], **columns: ArrayLike | _Labels) -> pa.Table:
    """Give a table with a row for each round and each index of `shape`. Columns are broadcast."""

    def spread(values: ArrayLike) -> np.ndarray:
        return np.broadcast_to(values, (len(rounds), *shape)).ravel()

    def column(values: ArrayLike | _Labels) -> pa.Array:
        if not isinstance(values, _Labels):
            return pa.array(spread(values))
        codes = values.encoded.indices.to_numpy().reshape(shape[:1] + (1,) * (len(shape) - 1))
        return pa.DictionaryArray.from_arrays(spread(codes), values.encoded.dictionary)

    numbers = np.reshape([result.round for result in rounds], (-1,) + (1,) * len(shape))
    columns = {"round": numbers, **columns}
    return pa.table({name: column(values) for name, values in columns.items()})
