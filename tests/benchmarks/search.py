"""How much of the best response's gain learners capture: the table in docs/strategies.md.

Run it with: python -m tests.benchmarks.search
"""

from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

import numpy as np
from threadpoolctl import threadpool_limits

from scenarios import load_scenario
from simulator import best_response
from simulator.model import MarketModel
from tests.benchmarks.regret import print_row
from tests.markets import best_response_markets, ring_market

ROUNDS, FINAL_ROUNDS = 3000, 100
SEEDS, RANDOM_MARKETS, LEAST_GAIN = 20, 24, 50.0


def solved(source):
    best = best_response(load_scenario(source), "cloud")
    return {"scenario": source, "truthful": best.truthful_profit, "best": best.profit}


def captured(case, kind, seed):
    """Profit above truthful in the final rounds, as a share of what the best response adds."""
    overrides = {"strategies.cloud": {"kind": kind}, "rounds": ROUNDS, "seed": seed}
    model, profits = MarketModel(load_scenario(case["scenario"], overrides)), []
    while model.running:
        model.step()
        profits.append(model.outcome.profits[-1])
    return (np.mean(profits[-FINAL_ROUNDS:]) - case["truthful"]) / (case["best"] - case["truthful"])


def main():
    drawn = (solved(ring_market(seed)) for seed in count(1000))
    gaining = (case for case in drawn if case["best"] - case["truthful"] >= LEAST_GAIN)
    groups = {
        "`five-period`": [solved("five-period")] * SEEDS,
        "The reference markets": best_response_markets(),
        "Other random markets": list(islice(gaining, RANDOM_MARKETS)),
    }
    print_row("Markets", "Runs", "`offer_search`", "Runs at 99% or more", "`roth_erev`")
    print_row("---", *["---:"] * 4)
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as workers:
        for title, cases in groups.items():
            search, listed = (
                np.array(list(workers.map(captured, cases, [kind] * len(cases), count())))
                for kind in ("offer_search", "roth_erev")
            )
            cells = [f"{each.mean():z.1%} ({each.min():z.1%})" for each in (search, listed)]
            print_row(title, str(len(cases)), cells[0], str((search >= 0.99).sum()), cells[1])


if __name__ == "__main__":
    main()
