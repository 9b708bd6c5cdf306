"""Where inputs differ by round: enough days to test a rule of bidding on, without hindsight."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from agents.iso.errors import InfeasibleError
from agents.market.inputs import RoundInputs
from agents.rounds import Market, Outcome
from scenarios import ScenarioError
from simulator.analysis.deviations.evaluator import Situation, sample
from simulator.analysis.deviations.final_play import FinalPlay, inputs_key
from simulator.clearing import standing_bids

_FEWEST_DAYS = 16


def with_more_days(market: Market, play: FinalPlay, last_round: int) -> FinalPlay:
    """If the final rounds hold few days, other rounds' inputs meet everyone's last actions."""
    input_source, outcomes = market.input_source, list(play.outcomes)
    known = {inputs_key(outcome.inputs) for outcome in outcomes}
    wanted = _FEWEST_DAYS if input_source.noisy else min(_FEWEST_DAYS, input_source.windows)
    reach = 4 * _FEWEST_DAYS + len(outcomes)
    earlier = range(last_round, max(last_round - reach, 0), -1)
    for number in chain(earlier, range(last_round + 1, last_round + reach)):
        if len(known) >= wanted:
            break
        with suppress(ScenarioError, InfeasibleError):  # the series end, or these bids fail there
            inputs = input_source.on(number)
            same_rules = inputs.rules == outcomes[0].inputs.rules
            if same_rules and (key := inputs_key(inputs)) not in known:
                outcomes.append(_played_on(market, play, inputs))
                known.add(key)
    return play if len(outcomes) == len(play.outcomes) else play._replace(outcomes=outcomes)


def split_days(
    market: Market, among: Sequence[Situation], most: int
) -> tuple[list[Situation], list[Situation]]:
    """At most `most` situations to search on, and those to measure the finds on.

    Offers fitted to some days flatter themselves there. So unless the search has seen every day
    that can occur, they are measured on the others.
    """
    input_source, searched = market.input_source, sample(among, most)
    windows = {situation.outcome.inputs.window for situation in searched}
    if len(among) == 1 or not (input_source.noisy or len(windows) < input_source.windows):
        return searched, list(among)
    searched = sample(among, min(most, len(among) // 2))
    used = {id(situation.outcome) for situation in searched}
    others = [situation for situation in among if id(situation.outcome) not in used]
    total = sum(situation.weight for situation in others)
    return searched, [each._replace(weight=each.weight / total) for each in others]


def _played_on(market: Market, play: FinalPlay, inputs: RoundInputs) -> Outcome:
    bids, last = standing_bids(market, inputs), play.outcomes[-1]
    for name, actions in play.actions[-1].items():
        portfolio = market.portfolios[name]
        if portfolio.self_scheduled:
            actions = portfolio.actions_behind(last.bids.bid(portfolio.rows), last.inputs)
        if name not in market.scripts:
            bids = bids.with_bid(portfolio.rows, portfolio.bid(actions, inputs))
    return market.play(bids, inputs)
