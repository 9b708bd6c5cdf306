"""Renders the HTML page that `shiftbid equilibria` writes."""

import pandas as pd

from simulator.analysis.games.payoff_words import payoff_rows
from simulator.analysis.games.profit_map import check_same_market, profit_maps
from simulator.analysis.games.solution import GameSolution
from simulator.reports.figures.profit_maps import draw_profit_maps
from simulator.reports.page import Table, embed, render_page
from simulator.stored.run import StoredRun

_MOST_ROWS = 200


def render_equilibria(found: GameSolution, run: StoredRun) -> str:
    """Give the HTML of a solved game, with the learners' paths from a run of the same market."""
    check_same_market(found.scenario, run)
    caption = (
        f"The paths are from {run.info['rounds']:,} rounds with seed {run.info['seed']}. The other "
        "agents keep their commonest bids of the final rounds. An agent that chooses an action for "
        "each link or unit is drawn as if it chose one for all of them."
    )
    return render_page(
        "equilibria.html",
        title=found.scenario.name,
        found=found,
        maps=embed(draw_profit_maps(profit_maps(found.game, run), run.agents), caption),
        pure=_table(found, found.pure_payoffs),
        payoffs=_table(found, found.payoffs),
    )


def _table(found: GameSolution, payoffs: pd.DataFrame) -> Table:
    cut = f"The first {_MOST_ROWS} of {len(payoffs):,} rows." * (len(payoffs) > _MOST_ROWS)
    header, rows = payoff_rows(found.game, payoffs.head(_MOST_ROWS))
    return Table(header, rows, len(found.game.choices), cut)
