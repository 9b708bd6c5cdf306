"""What is subtracted from a learner's payoff, so that good days do not pass for good bids."""

from collections.abc import Callable, Sequence

from agents.learning.strategy import Strategy
from agents.market.inputs import RoundInputs
from agents.portfolio import Portfolio
from agents.rounds import Market

Baseline = Callable[[RoundInputs, float], float]
"""Takes a round's inputs and the agent's payoff in it, and gives the amount to subtract."""


def baseline_for(
    market: Market, portfolio: Portfolio, strategies: Sequence[Strategy]
) -> Baseline | None:
    """Give the baseline that the agent's `baseline` key asks for, or None if it has none."""
    choice, index = portfolio.choice.baseline, market.offer_index.agents[portfolio.name]
    wanted = market.input_source.varies and all(each.default_baseline for each in strategies)
    if choice == "none" or (choice == "auto" and not wanted):
        return None
    if choice == "auto" and market.scenario.training:
        return _SameDayMean()
    return lambda inputs, _: float(market.truthful(inputs).payoffs[index])


class _SameDayMean:
    """The mean of the agent's own earlier payoffs on the same day. It needs no other knowledge."""

    def __init__(self) -> None:
        self._days: dict[int, tuple[float, int]] = {}

    def __call__(self, inputs: RoundInputs, payoff: float) -> float:
        mean, count = self._days.get(inputs.day, (payoff, 0))
        self._days[inputs.day] = mean + (payoff - mean) / (count + 1), count + 1
        return mean
