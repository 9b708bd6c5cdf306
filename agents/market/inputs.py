"""The true inputs of each round: its window of the series, its noise and the rules in force."""

import hashlib
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.market.arrays import Floats
from agents.market.offer_index import OfferIndex
from agents.market.parameters import Capacity, MarketParameters, OperatingLimits
from agents.market.series import SeriesStack
from agents.market.state import MarketState
from scenarios.cost_curves import Kind, Step
from scenarios.errors import ScenarioError
from scenarios.schema.fields import Series
from scenarios.schema.market import Rules
from scenarios.schema.network import DcLine, Line
from scenarios.schema.scenario import Scenario

_ROUNDS_PER_DRAW = 64
_STREAM = "weather"  # Every seeded result depends on this name.


def random_stream(seed: int, *names: str | int) -> np.random.Generator:
    """Give a generator that depends on the seed and names alone, so a new agent shifts no other."""
    label = hashlib.sha256("\0".join(map(str, names)).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(label)])


@dataclass(frozen=True, eq=False)
class RoundInputs:
    """The true and the public inputs of a round. Rounds with equal inputs share one object."""

    window: int
    cost: Floats  # (offers, periods): true cost per MWh, or value for demand
    break_even: Floats  # the same after carbon price and subsidy: what a truthful agent bids
    parameters: MarketParameters
    state: MarketState  # what the round starts from

    @property
    def capacity(self) -> Floats:
        """(offers, periods): the true capacity of each offer, in MW."""
        return self.parameters.capacity.maximum

    @property
    def rules(self) -> Rules:
        """The market's rules in this round."""
        return self.parameters.rules


class InputSource:
    """Gives the inputs of any round, in any order, from the scenario and its seed."""

    def __init__(self, scenario: Scenario, offer_index: OfferIndex, steps: Sequence[Step]) -> None:
        self._scenario, self._offer_index = scenario, offer_index
        periods, network, stores = scenario.periods, scenario.network, scenario.storage
        lines: list[Line | DcLine] = [*network.lines, *network.dc_lines]
        flows = [_flow_limits(line, network.base_mva) for line in lines]
        limited = [store for store in stores if store.limits_output]
        series: dict[str, Sequence[Series | Floats]] = {
            "cost": [step.cost for step in steps],
            "capacity": [step.capacity for step in steps],
            "minimum": [step.minimum for step in steps],
            "site_capacity": [s.capacity for firm in scenario.data_centers for s in firm.sites],
            "line_minimum": [lowest for lowest, _ in flows],
            "line_capacity": [highest for _, highest in flows],
            "line_cost": [line.cost for line in lines],
            "inflow": [store.inflow for store in stores],
            "min_level": [store.min_level for store in stores],
            "max_level": [_or_default(store.max_level, store.energy) for store in stores],
            "min_output": [_or_default(store.min_output, -np.inf) for store in limited],
            "max_output": [_or_default(store.max_output, np.inf) for store in limited],
        }
        self._series = {name: SeriesStack(rows, periods) for name, rows in series.items()}
        self._first_state = MarketState(np.array([store.initial for store in stores], float))
        self.windows = max(stack.windows for stack in self._series.values())
        self.noisy = any(spread for _, spread in scenario.noise)
        self.varies = self.noisy or self.windows > 1
        """Whether costs or quantities differ between rounds."""
        self._timetable = scenario.market.timetable()
        self._change_rounds = [first for first, _ in self._timetable]
        self._draws: dict[tuple[str, Kind], tuple[int, Floats]] = {}
        self._latest: tuple[tuple[int, int, int], RoundInputs] | None = None

    def on(self, round_number: int) -> RoundInputs:
        """Give the inputs of a round. The first is round 1."""
        window = self._window(round_number)
        regime = bisect_right(self._change_rounds, round_number) - 1
        identity = (window, regime, round_number if self.noisy else 0)
        if self._latest is None or self._latest[0] != identity:
            self._latest = identity, self._draw(round_number, window, self._timetable[regime][1])
        return self._latest[1]

    def _window(self, round_number: int) -> int:
        if self.windows == 1:
            return 0
        if self._scenario.windows == "sample":
            stream = random_stream(self._scenario.seed, _STREAM, "window", round_number)
            return int(stream.integers(self.windows))
        if self._scenario.windows == "walk" and round_number > self.windows:
            raise ScenarioError(
                f"the series end after round {self.windows}. "
                "Set `windows: repeat` or `windows: sample` to go on."
            )
        return (round_number - 1) % self.windows

    def _draw(self, round_number: int, window: int, rules: Rules) -> RoundInputs:
        offer_index = self._offer_index
        limits = {name: stack.window(window) for name, stack in self._series.items()}
        cost, capacity, minimum = (limits.pop(name) for name in ("cost", "capacity", "minimum"))
        self._add_noise(capacity, "demand", Kind.DEMAND, round_number)
        self._add_noise(capacity, "capacity", Kind.GENERATION, round_number)
        self._add_noise(cost, "cost", Kind.GENERATION, round_number)
        self._add_noise(cost, "cost", Kind.SHIFT, round_number)
        minimum = np.where(offer_index.fixed[:, None], capacity, np.minimum(minimum, capacity))

        levy = rules.carbon_price * offer_index.emission_rate
        break_even = cost + (levy - rules.shift_subsidy * offer_index.is_shift)[:, None]
        output = np.maximum(capacity, 0.0)
        unit, above = offer_index.in_unit(output), offer_index.in_dearer_blocks(output)
        parameters = MarketParameters(
            rules,
            Capacity(minimum, capacity, unit, above),
            reference_prices=break_even if rules.mitigation else None,
            limits=OperatingLimits(minimum, **limits),
        )
        # Rounds are independent: each starts from the state that the scenario gives.
        return RoundInputs(window, cost, break_even, parameters, self._first_state)

    def _add_noise(self, values: Floats, figure: str, kind: Kind, round_number: int) -> None:
        spread = getattr(self._scenario.noise, figure)
        if not spread:
            return
        batch, place = divmod(round_number - 1, _ROUNDS_PER_DRAW)
        if (figure, kind) not in self._draws or self._draws[figure, kind][0] != batch:
            draws = np.zeros((_ROUNDS_PER_DRAW, len(values), 1))
            for name, rows in self._offer_index.units[kind].items():
                stream = random_stream(self._scenario.seed, _STREAM, figure, kind, name, batch)
                draws[:, rows] = stream.standard_normal((_ROUNDS_PER_DRAW, 1, 1))
            self._draws[figure, kind] = batch, draws
        values *= np.maximum(0.0, 1.0 + spread * self._draws[figure, kind][1][place])


def _or_default(series: Series | None, default: float) -> Series:
    return default if series is None else series


def _flow_limits(line: Line | DcLine, base_mva: float) -> tuple[Series | Floats, Series | Floats]:
    """Give the lowest and the highest flow. In the DC model, an angle limit is a flow limit."""
    capacity = np.asarray(_or_default(line.capacity, np.inf))
    if isinstance(line, DcLine):
        return -capacity if line.minimum is None else line.minimum, capacity
    if not line.limits_angle:
        return -capacity, capacity
    lowest, highest = line.flows_within_angles(base_mva)
    return np.maximum(-capacity, lowest), np.minimum(capacity, highest)
