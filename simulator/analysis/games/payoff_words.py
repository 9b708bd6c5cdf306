"""Writes a game's payoff table for people."""

import pandas as pd

from simulator.analysis.games.game import Game
from simulator.wording.deviations import actions_in_words
from simulator.wording.phrases import named
from simulator.wording.units import LABELS, MONEY, written


def payoff_rows(game: Game, payoffs: pd.DataFrame) -> tuple[list[str], list[tuple[str, ...]]]:
    """Give the header and the cells, as text, of some rows of the game's payoff table."""
    columns = {}
    for player, choices in game.choices.items():
        words = (actions_in_words(each.by_part(), len(each.actions)) for each in choices)
        by_label = dict(zip(game.labels(player), words, strict=True))
        columns[f"Action of {named(player)}"] = payoffs[f"{player} action"].map(by_label)
    for player in game.choices:
        columns[f"Profit of {named(player)} ({MONEY})"] = payoffs[f"{player} profit"].map(written)
    columns[str(LABELS["welfare"])] = payoffs["welfare"].map(written)
    return list(columns), list(zip(*columns.values(), strict=True))
