"""Clears the final rounds of a stored run again, so that other bids can be tried in them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.agent_types import build_market
from agents.market.actions import Action
from agents.market.bids import Book
from agents.rounds import Market, Outcome
from scenarios import ScenarioError
from simulator.round_result import Actions, RoundResult
from simulator.stored.commitments import remember_commitments
from simulator.stored.run import StoredRun
from simulator.stored.run_folder import COMMITMENTS
from simulator.stored.states import with_stored_states


class Replay(NamedTuple):
    """A stored run's market, with the results of its final rounds."""

    market: Market
    rounds: list[RoundResult]


def replay(run: StoredRun) -> Replay:
    """Build the run's market and clear its stored bids again.

    Under the tie rules, and with the stored commitments, either solver gives the stored outcome.
    Raises `ScenarioError` if the run has no final rounds.
    """
    if not run.summary:
        raise ScenarioError(
            f"{run.folder or 'The run'} has no final rounds: it ended before it could store any. "
            "`shiftbid export` writes the rounds that it has."
        )
    scenario = run.scenario
    if scenario.market.solver == "gurobi":  # the reader may not have the author's licence
        scenario = scenario.with_solver("auto")
    market = build_market(scenario)
    market.stored_traits = run.info.get("traits")
    if market.commitment:
        for chunk in run.chunks(COMMITMENTS):
            remember_commitments(market.commitment, chunk)
    shape = len(market.offer_index.offers), market.offer_index.periods
    actions = _final_actions(run)
    rounds, states = [], dict(iter(run.states.groupby("round")))
    for chunk in run.chunks("offers"):
        for number, offers in chunk.groupby("round"):
            inputs = with_stored_states(market.input_source.on(int(number)), states.get(number))
            outcome = market.play(_stored_book(offers, shape), inputs)
            taken = _full_actions(market, actions.get(number, {}), outcome)
            rounds.append(RoundResult.of(market, int(number), taken, outcome))
    return Replay(market, rounds)


def _stored_book(offers: pd.DataFrame, shape: tuple[int, int], market: str = "") -> Book:
    columns = f"{market}price", f"{market}quantity", "self_scheduled"
    price, quantity, scheduled = (np.array(offers[column]).reshape(shape) for column in columns)
    has_second = not market and "real_time_price" in offers
    real_time = _stored_book(offers, shape, "real_time_") if has_second else None
    return Book(price, quantity, scheduled[:, 0], real_time)


def _full_actions(market: Market, stored: Actions, outcome: Outcome) -> Actions:
    """Recover actions that vary by offer or period from the bids. A run stores only their mean."""
    actions, inputs = dict(stored), outcome.inputs
    for name, means in stored.items():
        portfolio = market.portfolios[name]
        bid, uniform = outcome.bids.bid(portfolio.rows), portfolio.bid(means, inputs)
        offered, expected = ([each[:2] for each in one.by_market] for one in (bid, uniform))
        if portfolio.choice.kind != "price_chaser" and not np.allclose(offered, expected, 0):
            actions[name] = portfolio.actions_behind(bid, inputs)
    return actions


def _final_actions(run: StoredRun) -> dict[int, dict[str, tuple[Action, ...]]]:
    """Give the stored actions of the final rounds, by round and then by agent."""
    first = run.info["rounds"] - run.summary["final_rounds"] + 1
    actions: dict[int, dict[str, tuple[Action, ...]]] = {}
    for chunk in run.chunks("actions"):
        rows = chunk.loc[chunk["round"] >= first, ["round", "agent", *Action._fields]]
        for number, agent, *fields in rows.itertuples(index=False):
            by_agent = actions.setdefault(number, {})
            by_agent[agent] = (*by_agent.get(agent, ()), Action(*fields))
    return actions
