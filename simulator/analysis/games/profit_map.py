"""Computes each learner's profit over a grid of the prices and quantities that it could offer."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.agent_types import AGENT_TYPES
from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats
from agents.rounds import Market
from scenarios import Scenario, ScenarioError
from simulator.analysis.deviations.evaluator import Deviation, DeviationEvaluator, default_budget
from simulator.analysis.deviations.final_play import FinalPlay, final_play
from simulator.analysis.deviations.weighted_rounds import weigh_rounds
from simulator.analysis.games.game import Game
from simulator.stored.replay import replay
from simulator.stored.run import StoredRun

_FEWEST_STEPS, _MOST_STEPS = 5, 21
_NOT_THE_MARKET = {"name", "description", "notes", "rounds", "final_rounds", "seed", "strategies"}


class ProfitMap(NamedTuple):
    """One learner's profit for each share of its capacity and each level of one price field."""

    field: str  # "adder", "markup" or "discount"
    levels: Floats  # the values of that field
    shares: Floats
    profits: Floats  # (shares, levels); NaN where the market cannot clear
    listed: pd.DataFrame  # a row for each of its listed actions


def check_same_market(scenario: Scenario, run: StoredRun) -> None:
    """Raise ScenarioError unless a run is of the scenario's market.

    The run may have other strategies or another seed: its paths still lie over the same profits.
    """
    ours, theirs = (each.with_solver("auto") for each in (run.as_recorded(scenario), run.scenario))
    keys = [key for key in Scenario.model_fields if key not in _NOT_THE_MARKET]
    if differing := [key for key in keys if getattr(ours, key) != getattr(theirs, key)]:
        raise ScenarioError(
            f"{run.folder or 'The run'} is a run of another market: it differs from "
            f"{scenario.name} in {', '.join(differing)}."
        )


def profit_maps(game: Game, run: StoredRun) -> dict[str, ProfitMap]:
    """Give each player's map, against the others' commonest bids in the run's final rounds."""
    market, rounds = replay(run)
    play, players = final_play(market, rounds), game.choices
    steps = min(max(math.isqrt(default_budget(market) // len(players)), _FEWEST_STEPS), _MOST_STEPS)
    return {name: _profit_map(market, play, name, players[name], steps) for name in players}


def _profit_map(
    market: Market, play: FinalPlay, agent: str, choices: list[Deviation], steps: int
) -> ProfitMap:
    """Map the first price field that the agent's list varies. The others stay as last played."""
    portfolio = market.portfolios[agent]
    listed = pd.DataFrame([action for choice in choices for action in choice.actions])
    default = pd.DataFrame(AGENT_TYPES[portfolio.group].default_actions(market, portfolio.parts[0]))
    varied = [field for field in ("adder", "markup", "discount") if listed[field].nunique() > 1]
    field = (varied or ["discount" if portfolio.group == "loads" else "adder"])[0]
    ends = [0.0, *listed[field], *([] if varied else default[field])]
    levels = np.linspace(min(ends), max(ends) if max(ends) > min(ends) else 1.0, steps)
    shares = np.linspace(0.0, 1.0, steps) if portfolio.group != "loads" else np.ones(1)

    commonest = max(weigh_rounds(market, agent, play.outcomes), key=lambda each: each.weight)
    evaluator = DeviationEvaluator(market, agent, [commonest._replace(weight=1.0)], steps * steps)
    actions = play.actions[-1].get(agent, (TRUTHFUL,))
    last = portfolio.mean_actions(actions, play.outcomes[-1].inputs)
    base = Action(*np.mean(last, axis=0).tolist())._replace(discount=max(a.discount for a in last))
    grid = [[base._replace(share=share, **{field: level}) for level in levels] for share in shares]
    gains = [[evaluator.gain(Deviation(portfolio, (action,))) for action in row] for row in grid]
    profits = np.where(np.isfinite(gains), commonest.profit + np.array(gains), np.nan)
    return ProfitMap(field, levels, shares, profits.round(2), listed.drop_duplicates())
