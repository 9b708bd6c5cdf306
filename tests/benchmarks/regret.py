"""How well each learner does against the best listed action: the tables in docs/strategies.md.

Run it with: python -m tests.benchmarks.regret
"""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

from agents.agent_types import action_set, build_market
from agents.market.actions import TRUTHFUL
from scenarios import load_scenario
from simulator.model import MarketModel

FROM_REWARDS = ["roth_erev", "q_learning", "ucb", "exp3", "thompson", "hill_climb"]
GAMES = {
    "three-bus": {},
    "five-period": {},
    # Three rivals are enough for a game, and their few distinct bids clear from the cache.
    "thirty-bus-firms": {"strategies.generators.kind": "truthful"},
}
LISTS = {"markup", "adder", "share", "discount"}
ROUNDS = 500
FINAL, THROUGHOUT = slice(-50, None), slice(10, None, 20)


def unlike_days():
    """Overrides for three-bus: 25 days that differ in profit, and in what withholding gains."""
    rng = np.random.default_rng(0)
    return {
        "data_centers.cloud.sites.s3.value": rng.uniform(40, 900, 25).tolist(),
        "data_centers.cloud.sites.s2.demand": rng.uniform(43, 48, 25).tolist(),
        "generators.g2.cost": rng.uniform(16, 26, 25).tolist(),
        "windows": "sample",
    }


class Game:
    """A play is one round's inputs, and one action for each of the scenario's learners."""

    def __init__(self, name, overrides):
        self.scenario = load_scenario(name, overrides | {"rounds": ROUNDS})
        self.market = build_market(self.scenario)
        self.market.day_ahead.cache_size = 20_000
        self.action_sets = {
            name: action_set(self.market, portfolio, *portfolio.parts)
            for name, portfolio in self.market.portfolios.items()
            if portfolio.choice.kind != "truthful"
        }
        self._profits = {}

    def plays(self, kind, seed, **keys):
        """A run with this kind in the place of every learner, on the same lists."""
        choices = {name: self.market.portfolios[name].choice for name in self.action_sets}
        strategies = {
            name: {"kind": kind, **choice.model_dump(include=LISTS), **keys}
            for name, choice in choices.items()
        }
        scenario = self.scenario.to_dict() | {"strategies": strategies, "seed": seed}
        model, plays = MarketModel(load_scenario(scenario)), []
        # An outcome depends on the bids alone, so all runs can share one cache of clearings.
        model.iso.day_ahead = model.market.day_ahead = self.market.day_ahead
        while model.running:
            model.step()
            actions = tuple(t.actions[0] for t in model.traders if t.name in self.action_sets)
            plays.append((model.outcome.inputs, actions))
        return plays

    def profits(self, inputs, actions):
        key = inputs.parameters.limits.digest, inputs.cost.tobytes(), actions
        if key not in self._profits:
            market = self.market
            chosen = {
                name: [action] for name, action in zip(self.action_sets, actions, strict=True)
            }
            profits = market.play(market.book(chosen, inputs), inputs).profits
            self._profits[key] = [
                profits[market.offer_index.agents[name]] for name in self.action_sets
            ]
        return self._profits[key]

    def mean_profit(self, plays, player, instead=None):
        """As played, or had this player kept to one action `instead`."""
        changed = [(c, (*a[:player], instead or a[player], *a[player + 1 :])) for c, a in plays]
        return np.mean([self.profits(*play)[player] for play in changed])

    def regret(self, plays):
        """What each learner's best fixed listed action would have added a round, summed."""
        best = [
            max(self.mean_profit(plays, player, action) for action in listed)
            for player, listed in enumerate(self.action_sets.values())
        ]
        return sum(max(b - self.mean_profit(plays, player), 0.0) for player, b in enumerate(best))

    def captured(self, plays):
        """A lone learner's gain over truthful offers, as a share of its best listed action's."""
        (listed,) = self.action_sets.values()
        truthful = self.mean_profit(plays, 0, TRUTHFUL)
        best = max(self.mean_profit(plays, 0, action) for action in listed)
        return (self.mean_profit(plays, 0) - truthful) / (best - truthful)


def regret_cell(game, runs):
    final = [game.regret(plays[FINAL]) for plays in runs]
    throughout = [game.regret(plays[THROUGHOUT]) for plays in runs]
    return f"{np.mean(final):,.1f} ({max(final):,.1f}) / {np.mean(throughout):,.0f}"


def captured_cell(game, runs):
    shares = [game.captured(plays[FINAL]) for plays in runs]
    return f"{np.mean(shares):.1%} ({min(shares):.1%})"


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*titles):
    print_row("Strategy", *titles)
    print_row("---", *["---:"] * len(titles))


def print_regrets(seeds):
    games = [Game(*game) for game in GAMES.items()]
    print_header("Gain captured on `three-bus`", *(f"Regret on `{name}`" for name in GAMES))
    for kind in ["random", *FROM_REWARDS, "best_reply"]:
        runs = [[game.plays(kind, seed) for seed in seeds] for game in games]
        print_row(f"`{kind}`", captured_cell(games[0], runs[0]), *map(regret_cell, games, runs))


def print_unlike_days(seeds):
    game, baselines = Game("three-bus", unlike_days()), ["truthful", "none"]
    print_header(*(f"Gain captured, `baseline: {baseline}`" for baseline in baselines))
    for kind in FROM_REWARDS:
        runs = [[game.plays(kind, seed, baseline=b) for seed in seeds] for b in baselines]
        print_row(f"`{kind}`", *(captured_cell(game, each) for each in runs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    with threadpool_limits(1):
        print_regrets(seeds)
        print()
        print_unlike_days(seeds)


if __name__ == "__main__":
    main()
