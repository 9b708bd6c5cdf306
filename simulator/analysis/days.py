"""Where inputs differ by round: enough days to test a rule of bidding on, without hindsight."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from agents.iso.errors import InfeasibleError
from agents.market import Market, Outcome
from agents.weather import Conditions
from scenarios import ScenarioError
from simulator.analysis.final_play import FinalPlay, inputs_key
from simulator.analysis.trial import Situation, sample
from simulator.clearing import standing_bids

_FEWEST_DAYS = 16


def with_more_days(market: Market, play: FinalPlay, last_round: int) -> FinalPlay:
    """If the final rounds hold few days, other rounds' inputs meet everyone's last actions."""
    weather, outcomes = market.weather, list(play.outcomes)
    known = {inputs_key(outcome.conditions) for outcome in outcomes}
    wanted = _FEWEST_DAYS if weather.noisy else min(_FEWEST_DAYS, weather.windows)
    reach = 4 * _FEWEST_DAYS + len(outcomes)
    earlier = range(last_round, max(last_round - reach, 0), -1)
    for number in chain(earlier, range(last_round + 1, last_round + reach)):
        if len(known) >= wanted:
            break
        with suppress(ScenarioError, InfeasibleError):  # the series end, or these bids fail there
            conditions = weather.on(number)
            same_rules = conditions.terms.rules == outcomes[0].conditions.terms.rules
            if same_rules and (key := inputs_key(conditions)) not in known:
                outcomes.append(_played_on(market, play, conditions))
                known.add(key)
    return play if len(outcomes) == len(play.outcomes) else play._replace(outcomes=outcomes)


def split_days(
    market: Market, among: Sequence[Situation], most: int
) -> tuple[list[Situation], list[Situation]]:
    """At most `most` situations to search on, and those to measure the finds on.

    Offers fitted to some days flatter themselves there. So unless the search has seen every day
    that can occur, they are measured on the others.
    """
    weather, searched = market.weather, sample(among, most)
    windows = {situation.outcome.conditions.window for situation in searched}
    if len(among) == 1 or not (weather.noisy or len(windows) < weather.windows):
        return searched, list(among)
    searched = sample(among, min(most, len(among) // 2))
    used = {id(situation.outcome) for situation in searched}
    others = [situation for situation in among if id(situation.outcome) not in used]
    total = sum(situation.weight for situation in others)
    return searched, [each._replace(weight=each.weight / total) for each in others]


def _played_on(market: Market, play: FinalPlay, conditions: Conditions) -> Outcome:
    bids, last = standing_bids(market, conditions), play.outcomes[-1]
    for name, actions in play.actions[-1].items():
        portfolio = market.portfolios[name]
        if portfolio.self_scheduled:
            actions = portfolio.actions_behind(last.bids.bid(portfolio.rows), last.conditions)
        if name not in market.scripts:
            bids = bids.with_bid(portfolio.rows, portfolio.bid(actions, conditions))
    return market.play(bids, conditions)
