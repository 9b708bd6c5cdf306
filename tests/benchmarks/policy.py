"""How much of the day-by-day best responses' gain is captured on unseen days.

It prints the table in docs/training.md. Run it with: python -m tests.benchmarks.policy
"""

import numpy as np
from threadpoolctl import threadpool_limits

from agents.agent_types import build_market
from scenarios import load_scenario
from simulator.analysis.best_response.response import find_best_bid
from simulator.model import MarketModel
from tests.benchmarks import policy_markets as markets
from tests.benchmarks.regret import print_row

ROUNDS, SEEDS, SECONDS = 2000, 5, 20.0
KINDS = ("policy_search", "offer_search", "ucb")


def best_responses(source):
    """Give the truthful profit and the best response's on each even day, and which are proved."""
    market, days = build_market(load_scenario(source, {"strategies": {}})), []
    for day in range(2, market.input_source.windows + 1, 2):
        truthful = market.truthful(market.input_source.on(day))
        best = find_best_bid(market, "cloud", truthful, SECONDS)
        days.append((truthful.profits[market.offer_index.agents["cloud"]], best.profit, best.exact))
    return np.array(days).T


def unseen_profits(source, days, kind, seed):
    """Train on the odd days, and give the profit on each even one."""
    training = {"rounds": ROUNDS, "windows": "odd"}
    changes = {"strategies": {"cloud": {"kind": kind}}, "training": training, "rounds": days}
    model, profits = MarketModel(load_scenario(source, changes | {"seed": seed})), []
    while model.running:
        model.step()
        profits.append(model.learners()[0].profit)
    return np.array(profits[1::2])


def print_market(title, sources):
    """Print a row for `SEEDS` runs, on one market or on one market each."""
    solved = [(source, *best_responses(source)) for source in sources]
    cells = []
    for kind in KINDS:
        shares = [
            (unseen_profits(source, 2 * len(best), kind, seed) - truthful).sum()
            / (best - truthful).sum()
            for seed, (source, truthful, best, _) in enumerate(solved * (SEEDS // len(solved)))
        ]
        cells.append(f"{np.mean(shares):z.1%} ({min(shares):z.1%})")
    proved = np.concatenate([exact for *_, exact in solved])
    print_row(title, f"{proved.sum():.0f} of {len(proved)}", *cells)


def main():
    share, price, quantity = markets.spare_wind_best_constant()
    print(
        f"On spare-wind, the best constant offer is {quantity:.0f} MW at {price:.0f}: {share:.1%}"
    )
    print_row("Market", "Best responses proved", *(f"`{kind}`" for kind in KINDS))
    print_row("---", *["---:"] * (1 + len(KINDS)))
    print_market("`spare-wind`", ["spare-wind"])
    print_market("A firm whose own demand varies", [markets.own_demand()])
    print_market("A firm that delays work", [markets.delay()])
    print_market("A pivotal generator", [markets.pivotal_generator()])
    print_market("A store", [markets.store()])
    print_market("Five random meshed grids", [markets.ring(1000 + n) for n in range(SEEDS)])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
