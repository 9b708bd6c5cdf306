"""The true inputs of each round: its window of the series, its noise and the rules in force."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.inputs.noise import INPUT_STREAM, NoiseSource, random_stream
from agents.inputs.series import SeriesStack
from agents.market.arrays import Floats
from agents.market.inputs import RoundInputs
from agents.market.offer_index import OfferIndex
from agents.market.parameters import Capacity, MarketParameters, OperatingLimits
from agents.market.state import MarketState
from scenarios.cost_curves import Kind, Step
from scenarios.errors import ScenarioError
from scenarios.schema.fields import Series
from scenarios.schema.market import Rules
from scenarios.schema.network import DcLine, Line
from scenarios.schema.scenario import Scenario

_Figures = dict[str, Floats]
"""Each series by name, as (its items, periods)."""

_PAST_THE_END = {"line_minimum": -np.inf, "min_output": -np.inf} | dict.fromkeys(
    ("line_capacity", "emergency_capacity", "max_level", "max_output"), np.inf
)
"""In a look-ahead that passes the end of the series, nothing is offered and no limit binds."""


class InputSource:
    """Gives the inputs of any round, in any order, from the scenario and its seed.

    They start from the scenario's own state. `offer_index` must cover the look-ahead.
    """

    def __init__(self, scenario: Scenario, offer_index: OfferIndex, steps: Sequence[Step]) -> None:
        self._scenario, self._offer_index = scenario, offer_index
        series = _series_of(scenario, steps)
        self._series = {name: SeriesStack(rows, scenario.periods) for name, rows in series.items()}
        self._has_actual = np.array([[step.actual is not None] for step in steps], bool)
        self._delays = np.array([[offer.delay] for offer in offer_index.offers], int)
        self._first_state = _first_state(offer_index)
        finals = [(s.initial or 0.0) if s.final is None else s.final for s in offer_index.stores]
        self._final_level = np.array(finals, float)
        # Work in flight does not remember its value, so it counts as its firm's dearest ever.
        self._work_value = np.zeros(len(offer_index.agents))
        if offer_index.streams:
            values = np.array([np.max(step.cost) for step in steps]) * offer_index.is_demand
            np.maximum.at(self._work_value, offer_index.owner, values)
        self.windows = max(stack.windows for stack in self._series.values())
        self.noisy = scenario.noisy
        self.varies = self.noisy or self.windows > 1 or offer_index.carries_over
        """Whether costs, quantities or the starting state differ between rounds."""
        self._timetable = scenario.market.timetable()
        self._change_rounds = [first for first, _ in self._timetable]
        self._noise = NoiseSource(scenario.seed, offer_index)
        self._latest: tuple[tuple[int, int, int], RoundInputs] | None = None

    def on(self, round_number: int) -> RoundInputs:
        """Give the inputs of a round. The first is round 1."""
        return self.on_window(self._window(round_number), round_number)

    def on_window(self, window: int, draw: int) -> RoundInputs:
        """Give the inputs of a window, counted from 0, with the noise and rules of round `draw`.

        A draw below 1 has noise of its own, and the rules of round 1.
        """
        regime = bisect_right(self._change_rounds, max(draw, 1)) - 1
        identity = (window, regime, draw if self.noisy else 0)
        if self._latest is None or self._latest[0] != identity:
            self._latest = identity, self._draw(window, draw, self._timetable[regime][1])
        return self._latest[1]

    def _window(self, round_number: int) -> int:
        if self.windows == 1:
            return 0
        if self._scenario.windows == "sample":
            stream = random_stream(self._scenario.seed, INPUT_STREAM, "window", round_number)
            return int(stream.integers(self.windows))
        if self._scenario.windows == "walk" and round_number > self.windows:
            raise ScenarioError(
                f"the series end after round {self.windows}. "
                "Set `windows: repeat` or `windows: sample` to go on."
            )
        return (round_number - 1) % self.windows

    def _draw(self, window: int, draw: int, rules: Rules) -> RoundInputs:
        figures, length = self._figures(window, draw), self._offer_index.settled
        if self._scenario.look_ahead:
            figures, length = self._with_look_ahead(figures, window, draw)
        day = draw if self.noisy else window + 1
        actual = figures.pop("actual", None)
        inputs = self._assemble(window, day, figures, length, rules)
        if actual is None:
            return inputs
        real_time = self._assemble(window, day, figures | {"capacity": actual}, length, rules)
        return replace(inputs, real_time=real_time)

    def _figures(self, window: int, draw: int) -> _Figures:
        figures = {name: stack.window(window) for name, stack in self._series.items()}
        if not self.noisy:
            return figures
        noise, error = self._scenario.noise, self._scenario.forecast_error
        factors = self._noise.factors
        figures["cost"] *= factors("cost", Kind.GENERATION, noise.cost, draw)
        figures["cost"] *= factors("cost", Kind.SHIFT, noise.cost, draw)
        for name, kind in (("demand", Kind.DEMAND), ("capacity", Kind.GENERATION)):
            scale = factors(name, kind, getattr(noise, name), draw)
            figures["capacity"] *= scale
            if "actual" in figures:
                missed = factors(f"actual {name}", kind, getattr(error, name), draw)
                figures["actual"] *= scale * np.where(self._has_actual, 1.0, missed)
        return figures

    def _with_look_ahead(self, own: _Figures, window: int, draw: int) -> tuple[_Figures, int]:
        """Add the forecasts for the next periods. Also give how many lie within the series."""
        settled, periods = self._offer_index.settled, self._offer_index.periods
        count = math.ceil(periods / settled)
        if self.windows > 1 and self._scenario.windows == "walk":
            count = min(count, self.windows - window)
        onward = 1 if draw > 0 else -1
        later = [
            self._figures((window + k) % self.windows, draw + onward * k) for k in range(1, count)
        ]
        length, figures = min(count * settled, periods), {}
        for name, values in own.items():
            forecasts = [each["capacity" if name == "actual" else name] for each in later]
            figures[name] = np.full((len(values), periods), _PAST_THE_END.get(name, 0.0))
            figures[name][:, :length] = np.hstack([values, *forecasts])[:, :length]
        for name in figures.keys() & {"capacity", "actual"}:
            figures[name][np.arange(periods) + self._delays >= length] = 0.0
        return figures, length

    def _assemble(
        self, window: int, day: int, figures: _Figures, length: int, rules: Rules
    ) -> RoundInputs:
        offer_index, limits = self._offer_index, dict(figures)
        cost, capacity, minimum = (limits.pop(name) for name in ("cost", "capacity", "minimum"))
        minimum = np.where(offer_index.fixed[:, None], capacity, np.minimum(minimum, capacity))
        levy = rules.carbon_price * offer_index.emission_rate
        break_even = cost + (levy - rules.shift_subsidy * offer_index.is_shift)[:, None]
        output = np.maximum(capacity, 0.0)
        unit, above = offer_index.in_unit(output), offer_index.in_dearer_blocks(output)
        is_known = rules.mitigation or self._scenario.market.commitment == "costs"
        parameters = MarketParameters(
            rules,
            Capacity(minimum, capacity, unit, above),
            reference_prices=break_even if is_known else None,
            limits=OperatingLimits(
                minimum,
                None,
                **limits,
                final_level=self._final_level,
                length=length,
                committed=None,
            ),
        )
        whole = RoundInputs(
            window, day, cost, break_even, self._work_value, parameters, self._first_state
        )
        if not self._scenario.look_ahead:
            return whole
        own = offer_index.settled
        kept = cost[:, :own], break_even[:, :own], self._work_value, parameters.first(own)
        return RoundInputs(window, day, *kept, self._first_state, with_look_ahead=whole)


def _series_of(scenario: Scenario, steps: Sequence[Step]) -> dict[str, Sequence[Series | Floats]]:
    network, stores = scenario.network, scenario.storage
    lines: list[Line | DcLine] = [*network.lines, *network.dc_lines]
    flows = [_flow_limits(line, network.base_mva) for line in lines]
    limited = [store for store in stores if store.limits_output]
    series: dict[str, Sequence[Series | Floats]] = {
        "cost": [step.cost for step in steps],
        "capacity": [step.capacity for step in steps],
        "minimum": [step.minimum for step in steps],
        "site_capacity": [site.capacity for firm in scenario.data_centers for site in firm.sites],
        "line_minimum": [lowest for lowest, _ in flows],
        "line_capacity": [highest for _, highest in flows],
        "line_cost": [line.cost for line in lines],
        "emergency_capacity": [
            _or_default(line.emergency_capacity, _or_default(line.capacity, np.inf))
            for line in (network.lines if network.contingencies else ())
        ],
        "reserve_requirement": [each.requirement for each in scenario.market.reserves],
        "inflow": [store.inflow for store in stores],
        "min_level": [store.min_level for store in stores],
        "max_level": [_or_default(store.max_level, store.energy) for store in stores],
        "min_output": [_or_default(store.min_output, -np.inf) for store in limited],
        "max_output": [_or_default(store.max_output, np.inf) for store in limited],
    }
    if scenario.market.real_time:
        series["actual"] = [step.capacity if step.actual is None else step.actual for step in steps]
    return series


def _first_state(offer_index: OfferIndex) -> MarketState:
    levels = np.array([store.initial for store in offer_index.stores], float)
    units = offer_index.committed
    if not (offer_index.carries_over or units):
        return MarketState(levels)
    off = {name for name, status in zip(units.names, units.first_status, strict=True) if status < 0}
    output = np.array([0.0 if name in off else np.nan for name in offer_index.ramps])
    in_flight = np.zeros((len(offer_index.streams), offer_index.periods - offer_index.settled))
    return MarketState(levels, output, in_flight, units.first_status, np.zeros(len(units)))


def _or_default(series: Series | None, default: Series) -> Series:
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
