"""The tidy tables of a run, each made from a list of played rounds."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats
from agents.rounds import Market
from simulator.metrics import Measures, Metrics
from simulator.round_result import RoundResult

Rounds = Sequence[RoundResult]


class Tables:
    def __init__(self, market: Market) -> None:
        self._market, self._offer_index = market, market.offer_index
        self._meter = Metrics(market.offer_index)

    def rounds(self, rounds: Rounds) -> pa.Table:
        measures = np.array([self._meter.measure(played.strategic) for played in rounds])
        undistorted = np.array([[*map(self._meter.welfare, r.undistorted)] for r in rounds])
        return _tidy(
            rounds,
            (),
            window=[played.strategic.inputs.window + 1 for played in rounds],
            **dict(zip(Measures._fields, measures.T, strict=True)),
            welfare_truthful=[self._meter.welfare(played.truthful) for played in rounds],
            welfare_no_shifting=[self._meter.welfare(played.no_shifting) for played in rounds],
            undistorted_truthful=undistorted[:, 0],
            undistorted_no_shifting=undistorted[:, 1],
        )

    def agents(self, rounds: Rounds) -> pa.Table:
        offer_index = self._offer_index
        actions = np.tile(TRUTHFUL, (len(rounds), len(offer_index.agents), 1))
        for name in rounds[0].actions:
            actions[:, offer_index.agents[name]] = self._mean_action(name, rounds)
        profits = np.array([played.strategic.profits for played in rounds])
        from_shifts = np.array([self._meter.shift_profits(played.strategic) for played in rounds])
        return _tidy(
            rounds,
            (len(offer_index.agents),),
            agent=_Names(offer_index.agents),
            group=_Names(offer_index.groups.values()),
            profit=profits,
            **_action_columns(actions),
            energy_profit=profits - from_shifts,
            shift_profit=from_shifts,
            profit_truthful=[played.truthful.profits for played in rounds],
            profit_no_shifting=[played.no_shifting.profits for played in rounds],
        )

    def actions(self, rounds: Rounds) -> pa.Table:
        portfolios = self._market.portfolios
        parts = [(name, part) for name in rounds[0].actions for part in portfolios[name].parts]
        actions = [self._by_part(name, rounds) for name in rounds[0].actions]
        return _tidy(
            rounds,
            (len(parts),),
            agent=_Names(name for name, _ in parts),
            part=_Names(part.name for _, part in parts),
            **_action_columns(np.hstack([np.empty((len(rounds), 0, len(TRUTHFUL))), *actions])),
        )

    def prices(self, rounds: Rounds) -> pa.Table:
        return self._by_period(
            rounds,
            len(self._offer_index.buses),
            bus=_Names(self._offer_index.buses),
            price=[played.strategic.clearing.prices for played in rounds],
        )

    def flows(self, rounds: Rounds) -> pa.Table:
        lines = self._market.day_ahead.grid.names
        return self._by_period(
            rounds,
            len(lines),
            line=_Names(lines),
            flow=[played.strategic.clearing.flows for played in rounds],
            capacity=[played.strategic.inputs.parameters.limits.line_capacity for played in rounds],
        )

    def offers(self, rounds: Rounds) -> pa.Table:
        offers, outcomes = self._offer_index.offers, [played.strategic for played in rounds]
        labels = ("agent", "kind", "name", "step")
        return self._by_period(
            rounds,
            len(offers),
            **{label: _Names(getattr(offer, label) for offer in offers) for label in labels},
            cost=[outcome.inputs.cost for outcome in outcomes],
            capacity=[outcome.inputs.capacity for outcome in outcomes],
            price=[outcome.bids.price for outcome in outcomes],
            quantity=[outcome.bids.quantity for outcome in outcomes],
            self_scheduled=[outcome.bids.self_scheduled[:, None] for outcome in outcomes],
            accepted=[outcome.clearing.accepted for outcome in outcomes],
        )

    def _by_period(self, rounds: Rounds, count: int, **columns: "ArrayLike | _Names") -> pa.Table:
        periods = np.arange(1, self._offer_index.periods + 1, dtype=np.int32)
        return _tidy(rounds, (count, len(periods)), period=periods, **columns)

    def _by_part(self, agent: str, rounds: Rounds) -> Floats:
        """(rounds, parts, fields). An array is stored as its mean."""
        means = self._market.portfolios[agent].mean_actions
        return np.array([means(r.actions[agent], r.strategic.inputs) for r in rounds], float)

    def _mean_action(self, agent: str, rounds: Rounds) -> Floats:
        """(rounds, fields): each field's mean over the parts on which it has an effect."""
        parts = self._market.portfolios[agent].parts
        counts = np.array([[field in part.fields for field in Action._fields] for part in parts])
        counts[:, ~counts.any(axis=0)] = True
        return (self._by_part(agent, rounds) * counts).sum(axis=1) / counts.sum(axis=0)


class _Names:
    """A text for each place on the axis after the round."""

    def __init__(self, names: Iterable[str]) -> None:
        self.encoded = pa.array(map(str, names), pa.string()).dictionary_encode()


def _action_columns(actions: Floats) -> dict[str, Floats]:
    return {field: actions[..., index] for index, field in enumerate(Action._fields)}


def _tidy(rounds: Rounds, shape: tuple[int, ...], **columns: ArrayLike | _Names) -> pa.Table:
    """One row for each round and each place in `shape`, to which the columns broadcast."""

    def spread(values: ArrayLike) -> np.ndarray:
        return np.broadcast_to(values, (len(rounds), *shape)).ravel()

    def column(values: ArrayLike | _Names) -> pa.Array:
        if not isinstance(values, _Names):
            return pa.array(spread(values))
        codes = values.encoded.indices.to_numpy().reshape(shape[:1] + (1,) * (len(shape) - 1))
        return pa.DictionaryArray.from_arrays(spread(codes), values.encoded.dictionary)

    numbers = np.reshape([played.round for played in rounds], (-1,) + (1,) * len(shape))
    return pa.table(
        {name: column(values) for name, values in {"round": numbers, **columns}.items()}
    )
