"""The space of offers that a search explores, and what it observes after each clearing."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.learning.strategy import Feedback, Outlook
from agents.market.actions import Action, Field
from agents.market.arrays import Floats, Mask
from agents.market.offers import Offer
from agents.market.statements import MarketResults
from scenarios.cost_curves import Kind

ADDER, SHARE, DISCOUNT = range(3)
"""The layers of a point: an array of (3, offers, periods) that stands for an action.

With a real-time market, each offer has a second row, after all the day-ahead ones.
"""
FIELDS = ("adder", "share", "discount")
_REAL_TIME = "\n"  # No name holds a line break, so this keeps the two markets' names apart.
_ADDERS = (-3.0, 100.0)  # the default range of an adder, in multiples of the price level


class Observation(NamedTuple):
    """What the agent observed in one round. Arrays are (offers, periods) unless marked."""

    margin: Floats  # per MWh: the nodal price or price gap that an offer faced, less its cost
    accepted_share: Floats  # the share that would offer exactly the MW that were accepted
    mw_per_share: Floats  # the MW in a share of 1, or 0 where the offer has no capacity
    truthful_price: Floats  # per MWh
    period_profits: Floats  # (periods,): the agent's profit at nodal prices
    prices: Floats  # (buses, periods), per MWh
    price_level: float  # per MWh: the mean absolute value of the prices that its offers faced


class OfferSpace:
    """The box of adders, shares and discounts that an agent may choose, by offer and period.

    `ranges` gives the lowest and the highest value of each field. Bids for demand stay truthful
    unless it has a range for the discount.
    """

    def __init__(
        self,
        offers: Sequence[Offer],
        periods: Sequence[int],
        period_hours: float,
        buses: Sequence[str],
        ranges: Mapping[str, tuple[Field, Field]],
        real_time: bool = False,
    ) -> None:
        self.markets, self._shape = 1 + real_time, (len(offers), len(periods))
        if real_time:
            offers = [*offers, *map(_in_real_time, offers)]
            buses = [*buses, *(bus + _REAL_TIME for bus in buses)]
        self.offers, self.periods, self._hours = offers, len(periods), period_hours
        self.buys: Mask = np.array([[offer.kind is Kind.DEMAND] for offer in offers], bool)
        self._sign = np.where(self.buys, -1.0, 1.0)
        self._ranges = {"share": (0.0, 1.0), "discount": (0.0, 0.0)} | dict(ranges)
        self._applies = np.stack([~self.buys, ~self.buys, self.buys])
        self._truthful = np.zeros((len(FIELDS), len(offers), self.periods))
        self._truthful[SHARE] = 1.0
        self._set_ranges((-np.inf, np.inf))

        # Each effect of an offer is an entry here: a link has two, and other offers have one.
        place = {bus: index for index, bus in enumerate(buses)}
        effects = [(row, effect) for row, offer in enumerate(offers) for effect in offer.effects]
        self._rows = np.array([row for row, _ in effects], int)
        self._buses = np.array([[place[effect.bus]] for _, effect in effects], int)
        self._injections = np.array([[effect.injection] for _, effect in effects])
        arrivals = np.array([[effect.delay] for _, effect in effects]) + np.arange(self.periods)
        self._arrivals = arrivals.clip(0, self.periods - 1)
        self._by_offer = (self._rows == np.arange(len(offers))[:, None]).astype(float)

        blocks = defaultdict(list)
        for row, offer in enumerate(offers):
            blocks[offer.name if offer.kind is Kind.GENERATION else row].append(row)
        self._same_unit = np.zeros((len(offers), len(offers)))
        for rows in blocks.values():
            self._same_unit[np.ix_(rows, rows)] = 1.0
        self._later_blocks = np.triu(self._same_unit, 1)

    def set_price_level(self, level: float, start: Floats) -> None:
        """Scale the default range of adders to a price level, and widen it to include `start`."""
        lowest, highest = (level * multiple for multiple in _ADDERS)
        self._set_ranges((min(lowest, start[ADDER].min()), max(highest, start[ADDER].max())))

    def _set_ranges(self, adders: tuple[float, float]) -> None:
        ends = np.empty((2, *self._truthful.shape))
        for layer, field in enumerate(FIELDS):
            ends[:, layer] = list(map(self._by_row, self._ranges.get(field, adders)))
        self._low, self._high = np.where(self._applies, ends, self._truthful)

    @property
    def free(self) -> Mask:
        """A mask by layer, offer and period of the values whose range is more than one number."""
        return self._low < self._high

    def truthful(self) -> Floats:
        """Give the point in the box that is nearest to truthful bidding."""
        return self.clip(self._truthful)

    def clip(self, point: Floats) -> Floats:
        """Give the point with each value clipped to its range."""
        return np.minimum(np.maximum(point, self._low), self._high)

    def point_of(self, action: Action) -> Floats:
        """Give the point that stands for an action, which must have no markup."""
        return np.array([self._by_row(getattr(action, field)) for field in FIELDS], float)

    def action_of(self, point: Floats) -> Action:
        """Give the action that a point stands for."""
        layers = point if self.markets == 1 else point.reshape(-1, self.markets, *self._shape)
        return Action(0.0, layers[ADDER], layers[SHARE], layers[DISCOUNT])

    def _by_row(self, field: Field) -> Floats:
        return np.broadcast_to(field, (self.markets, *self._shape)).reshape(-1, self.periods)

    def observe(self, outlooks: Sequence[Outlook], results: Sequence[MarketResults]) -> Observation:
        """Build an observation from the agent's outlook on each market, and its results there."""
        prices, accepted, _ = results[0]
        truthful, capacity = outlooks[0].break_even, outlooks[0].capacity
        traded = delivered = accepted
        if self.markets > 1:
            # The schedule is paid day-ahead, and the change from it in real time. Costs are those
            # of the actual quantities.
            schedule, actual = accepted, results[1].accepted
            traded = np.vstack([schedule, actual - schedule])
            delivered = np.vstack([0 * actual, actual])
            prices, accepted = np.vstack([prices, results[1].prices]), np.vstack([schedule, actual])
            truthful = np.vstack([truthful] * 2)
            capacity = np.vstack([outlook.capacity for outlook in outlooks])
        faced = prices[self._buses, self._arrivals]
        earned = faced * self._injections
        by_market = (each.reserve_prices for each in results[: self.markets])
        if reserve_prices := [each for each in by_market if each is not None]:
            # Reserve has one effect, and it injects nothing.
            earned += np.vstack(reserve_prices)[self._rows]
        cost = self._sign * truthful
        capacity = np.maximum(capacity, 0.0)
        total = self._same_unit @ capacity
        idle = capacity - accepted + self._later_blocks @ capacity
        revenue = (earned * traded[self._rows]).ravel()
        period_revenue = np.bincount(self._arrivals.ravel(), revenue, self.periods)
        return Observation(
            margin=self._by_offer @ earned - cost,
            accepted_share=1.0 - np.divide(idle, total, out=np.zeros(total.shape), where=total > 0),
            mw_per_share=total * (capacity > 0),
            truthful_price=truthful,
            period_profits=self._hours * (period_revenue - (cost * delivered).sum(axis=0)),
            prices=prices,
            price_level=float(abs(faced).mean()),
        )


def results_of(feedback: Feedback) -> list[MarketResults]:
    """Give the day-ahead results in a round's feedback, and then any real-time ones."""
    day_ahead = MarketResults(feedback.prices, feedback.accepted, feedback.reserve_prices)
    return [day_ahead, feedback.real_time] if feedback.real_time else [day_ahead]


def _in_real_time(offer: Offer) -> Offer:
    effects = tuple(effect._replace(bus=effect.bus + _REAL_TIME) for effect in offer.effects)
    return replace(offer, name=offer.name + _REAL_TIME, effects=effects)
