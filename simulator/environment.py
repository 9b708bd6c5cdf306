"""The market as a PettingZoo environment, for reinforcement learning of your own."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from agents.agent_types import action_set, build_market
from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats
from agents.outlook import outlook_of
from agents.portfolio import Portfolio
from agents.rounds import Market
from scenarios import Scenario, ScenarioError, load_scenario
from scenarios.cost_curves import Kind
from scenarios.errors import missing_extra
from scenarios.loading.sources import Source
from scenarios.schema.fields import as_name
from scenarios.schema.strategy import StrategyChoice
from scenarios.tree import suggest
from simulator.model import MarketModel

try:
    from gymnasium import spaces
    from pettingzoo import ParallelEnv
except ImportError:
    raise missing_extra("rl", "The PettingZoo environment") from None


ActionSets = Sequence[tuple[Action, ...]]
"""The listed actions of each part of an agent."""
Range = tuple[Floats, Floats]
"""A part's lowest and highest action: each is (fields,), or (fields, offers, periods)."""
Observations = dict[str, NDArray[np.float32]]


class MarketEnv(ParallelEnv):
    """The market as a PettingZoo `ParallelEnv`. It needs the extra `rl`.

    A step is a round, an episode is the scenario's `rounds`, and a reward is a profit in $.

    By default, an action is an index into the agent's listed actions, or one index for each of its
    parts. An `Action`, or one for each part, is always taken too, and its fields may be arrays.

    An observation is the last round's prices and the agent's accepted quantities, then its true
    costs and capacities in the coming round, all in $/MWh and MW. Each agent's info holds the same
    as an `outlook` and as `accepted`, with a row for each of its `offers`.

    Args:
        scenario: A scenario, or anything that `load_scenario` takes.
        agents: The names of the agents to control. By default, they are the scenario's learners or,
            if it has none, its data centers or else its generators. All others keep their
            strategies, and start afresh in each episode.
        continuous: Whether an action is a number from -1 to 1 for each field that has several
            values listed, which spans their range.
        by_offer: Whether there is such a number for each field, offer and period.
        forecasts: Whether an observation ends with the public forecasts of load and capacity.

    Attributes:
        possible_agents: The names of the controlled agents.
        agents: The same during an episode, and empty outside one.
        scenario: The scenario, in which the controlled agents keep only their lists or ranges.
        menus: By agent, the listed actions of each of its parts.
        offers: By agent, the offers that are the rows of its arrays.
        observation_spaces: By agent, the Gymnasium space of its observations.
        action_spaces: By agent, the Gymnasium space of its actions.
        state_space: The space of `state`.
        metadata: The environment's name and render modes, for PettingZoo.
        render_mode: None, since it draws nothing.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "shiftbid_v0", "render_modes": []}
    render_mode = None
    model: MarketModel
    """The model of the current episode."""

    def __init__(
        self,
        scenario: Scenario | Source,
        agents: Iterable[str] | None = None,
        continuous: bool = False,
        by_offer: bool = False,
        forecasts: bool = False,
    ) -> None:
        scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self.possible_agents = _controlled(scenario, agents)
        self.agents: list[str] = []
        self.scenario = _hand_over(scenario, self.possible_agents)
        self._next_seed, self._forecasts = scenario.seed, forecasts

        market = build_market(self.scenario)
        offer_index = market.offer_index
        self.menus: dict[str, ActionSets] = {}
        self.offers = {name: market.portfolios[name].offers for name in self.possible_agents}
        self.observation_spaces = {}
        self._controls: dict[str, _DiscreteControl | _ContinuousControl] = {}
        for name in self.possible_agents:
            portfolio = market.portfolios[name]
            self.menus[name] = [action_set(market, portfolio, p) for p in portfolio.parts]
            rows = len(offer_index.buses) + 3 * len(portfolio.offers) + 2 * forecasts
            self.observation_spaces[name] = spaces.Box(
                -np.inf, np.inf, (rows * offer_index.periods,)
            )
            if by_offer or portfolio.choice.searches:
                self._controls[name] = _ContinuousControl(_ranges_by_offer(market, portfolio))
            elif continuous:
                action_sets = self.menus[name]
                self._controls[name] = _ContinuousControl(
                    [(np.min(m, 0), np.max(m, 0)) for m in action_sets]
                )
            else:
                self._controls[name] = _DiscreteControl(self.menus[name])
        self.action_spaces = {name: control.space for name, control in self._controls.items()}
        self.state_space = spaces.Box(
            -np.inf, np.inf, (len(offer_index.buses) * offer_index.periods,)
        )

    def observation_space(self, agent: str) -> spaces.Space:
        """Give the space of an agent's observations.

        Args:
            agent: The name of a controlled agent.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """Give the space of an agent's actions.

        Args:
            agent: The name of a controlled agent.
        """
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, dict[str, Any]]]:
        """Begin an episode.

        Args:
            seed: The seed of the episode. By default, episodes count up from the last one given, or
                from the scenario's.
            options: It is not used.

        Returns:
            The observations and the infos, each by agent.
        """
        seed = self._next_seed if seed is None else int(seed)
        self._next_seed = seed + 1
        self.model = MarketModel(self.scenario.model_copy(update={"seed": seed}))
        self.agents = list(self.possible_agents)
        self._traders = {t.name: t for t in self.model.traders if t.name in self._controls}
        for trader in self._traders.values():
            trader.strategies = []
        self.model.train()
        return self._observe()

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, ...]:
        """Play one round.

        Args:
            actions: An action for each controlled agent, by name.

        Returns:
            The observations, rewards, terminations, truncations and infos, each by agent.

        Raises:
            ScenarioError: An action is missing or outside its space, or no episode is under way.
        """
        if not self.agents:
            raise ScenarioError("no episode is under way. Call reset().")
        if set(actions) != set(self.agents):
            raise ScenarioError(f"expected actions for {self.agents}, not for {list(actions)}.")
        for name, trader in self._traders.items():
            try:
                chosen = _as_actions(actions[name], len(trader.portfolio.parts))
                trader.actions = chosen or self._controls[name].actions(actions[name])
            except (TypeError, ValueError):
                raise ScenarioError(
                    f'agent "{name}" chose {actions[name]!r}, '
                    f"which is not in {self.action_spaces[name]}."
                ) from None
        self.model.step()

        rewards = {name: trader.profit for name, trader in self._traders.items()}
        observations, infos = self._observe()
        for name, trader in self._traders.items():
            infos[name]["actions"] = trader.actions
        terminations = dict.fromkeys(self.agents, False)
        truncations = dict.fromkeys(self.agents, not self.model.running)
        if not self.model.running:
            self.agents = []
        return observations, rewards, terminations, truncations, infos

    def state(self) -> NDArray[np.float32]:
        """Give the last round's prices in $/MWh, by bus and then period. They start at zero."""
        if not self.model.round:
            return np.zeros(self.state_space.shape, np.float32)
        return self.model.outcome.clearing.prices.astype(np.float32).ravel()

    def _observe(self) -> tuple[Observations, dict[str, dict[str, Any]]]:
        model, prices = self.model, self.state()
        number = min(model.round + 1, self.scenario.rounds)
        coming, recent = model.market.input_source.on(number), model.recent_prices()
        accepted = model.outcome.clearing.accepted if model.round else 0.0 * coming.cost
        observations, infos = {}, {}
        for name, trader in self._traders.items():
            portfolio, own = trader.portfolio, accepted[trader.portfolio.rows]
            outlook = outlook_of(model.market, portfolio, portfolio.whole, coming, number, recent)
            public = [outlook.load_forecast, outlook.capacity_forecast] * self._forecasts
            seen: list[np.ndarray] = [prices, own, outlook.cost, outlook.capacity, *public]
            observations[name] = np.concatenate(seen, axis=None, dtype=np.float32)
            infos[name] = {"outlook": outlook, "accepted": own}
        return observations, infos


class _DiscreteControl:
    """Picks among the listed actions."""

    def __init__(self, action_sets: ActionSets) -> None:
        self._action_sets = action_sets
        sizes = [len(actions) for actions in action_sets]
        self.space = spaces.Discrete(sizes[0]) if len(sizes) == 1 else spaces.MultiDiscrete(sizes)

    def actions(self, choice: Any) -> tuple[Action, ...]:
        picks = list(zip(self._action_sets, np.ravel(choice).tolist(), strict=True))
        if not all(0 <= index < len(actions) for actions, index in picks):
            raise ValueError
        return tuple(actions[index] for actions, index in picks)


class _ContinuousControl:
    """Picks anywhere between each part's lowest and highest action."""

    def __init__(self, ranges: Sequence[Range]) -> None:
        self._ranges = ranges
        self._counts = [np.count_nonzero(lowest < highest) for lowest, highest in ranges]
        self.space = spaces.Box(-1.0, 1.0, (sum(self._counts),))

    def actions(self, choice: Any) -> tuple[Action, ...]:
        numbers = np.asarray_chkfinite(choice, float).reshape(self.space.shape)
        by_part, actions = np.split(numbers, np.cumsum(self._counts)[:-1]), []
        for (lowest, highest), own in zip(self._ranges, by_part, strict=True):
            position = np.zeros(lowest.shape)
            position[lowest < highest] = own
            # Policies with normal noise overshoot their space, and expect to be clipped.
            values = (lowest + (position + 1.0) / 2.0 * (highest - lowest)).clip(lowest, highest)
            actions.append(Action(*(values if values.ndim > 1 else values.tolist())))
        return tuple(actions)


def _ranges_by_offer(market: Market, portfolio: Portfolio) -> list[Range]:
    """A field that is not written is truthful, unless the agent searches or has no list at all."""
    choice, ranges = portfolio.choice, portfolio.choice.ranges
    if choice.searches or not ranges:
        reach = 0.0 if portfolio.self_scheduled else 2.0 * market.typical_cost()
        shading = {"discount": (0.0, 1.0)} if portfolio.group == "loads" else {}
        ranges = {"adder": (-reach, reach), "share": (0.0, 1.0)} | shading | ranges
    ends = np.array([ranges.get(name, (at, at)) for name, at in TRUTHFUL._asdict().items()]).T
    by_part = []
    for part in portfolio.parts:
        buys = np.array([portfolio.offers[row].kind is Kind.DEMAND for row in part.rows])
        acts = np.stack([~buys, ~buys, ~buys, buys])
        levels = np.where(acts, ends[:, :, None], np.array(TRUTHFUL)[:, None])
        lowest, highest = np.repeat(levels[..., None], len(part.periods), axis=-1)
        by_part.append((lowest, highest))
    return by_part


def _as_actions(choice: Any, parts: int) -> tuple[Action, ...]:
    """Give the choice if it is made of `Action`s, or nothing if it is a point of the space."""
    if isinstance(choice, Action):
        return (choice,)
    given = isinstance(choice, list | tuple) and all(isinstance(each, Action) for each in choice)
    return tuple(choice) if given and len(choice) == parts else ()


def _controlled(scenario: Scenario, agents: Iterable[str] | None) -> list[str]:
    groups = dict(scenario.agents())
    if agents is None:
        agents = (
            [name for name, group in groups.items() if scenario.strategy_of(name, group).chooses]
            or [name for name, group in groups.items() if group == "data_centers"]
            or [name for name, group in groups.items() if group == "generators"]
        )
    names = list(dict.fromkeys(map(as_name, [agents] if isinstance(agents, str) else agents)))
    if not names:
        raise ScenarioError("the environment needs at least one agent to control.")
    for name in names:
        if name not in groups:
            raise ScenarioError(f'"{name}" is not an agent. {suggest(name, groups, "The agents")}')
    return names


def _hand_over(scenario: Scenario, names: Sequence[str]) -> Scenario:
    """Give the scenario in which controlled agents keep only their lists, or get default ones."""
    groups, strategies = dict(scenario.agents()), dict(scenario.strategies)
    for name in names:
        choice = scenario.strategy_of(name, groups[name])
        if choice.searches:
            continue  # It keeps its ranges, and may schedule itself.
        kept = (*Action._fields, "per") if choice.chooses else ()
        strategies[name] = StrategyChoice(kind="random", **{k: getattr(choice, k) for k in kept})
    return scenario.model_copy(update={"strategies": strategies})
