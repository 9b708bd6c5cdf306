"""One agent's offers, and how its actions become a bid."""

from collections.abc import Sequence
from itertools import chain, repeat
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from agents.bidding import TRUTHFUL_FIELDS, apply_fields, fields_that_apply
from agents.market.actions import TRUTHFUL, Action, Field, in_market, is_uniform
from agents.market.arrays import Cells, Floats
from agents.market.bids import Bid
from agents.market.inputs import RoundInputs
from agents.market.offer_index import OfferIndex
from agents.market.offers import Offer
from agents.market.parameters import Capacity
from scenarios.cost_curves import Kind
from scenarios.errors import ScenarioError
from scenarios.schema.strategy import StrategyChoice
from scenarios.schema.strategy_kinds import ACTION_FIELDS

_SELLER_FIELDS, _BUYER_FIELDS = ACTION_FIELDS[:3], ACTION_FIELDS[3:]
_LARGEST_FIELD = 1e9  # Beyond this, a price could pass what solvers take for infinity.
_DECIMALS = 10  # An action that is worked out from a bid is rounded to these.
_PLAIN_NUMBERS = frozenset({float, int, np.float64})
_ADDER = Action._fields.index("adder")


class Part(NamedTuple):
    """The offers and periods of one agent that follow one action."""

    name: str  # "all", a unit, a link, "spatial", "temporal", "demand", "period 3" or a market
    rows: tuple[int, ...]  # among the agent's own offers
    periods: range
    fields: tuple[str, ...]  # the fields of an action that have an effect on them
    market: int | None = None  # 0 for day-ahead alone, 1 for real time alone

    @property
    def cells(self) -> Cells:
        """The index that selects the part from an array of (the agent's offers, periods)."""
        rows, periods = self.rows, slice(self.periods.start, self.periods.stop)
        if rows and rows[-1] - rows[0] == len(rows) - 1:  # A slice is far quicker than a list.
            return slice(rows[0], rows[-1] + 1), periods
        return list(rows), periods


class _Truth(NamedTuple):
    """An agent's physical range in one market, and its truthful bid there."""

    capacity: Capacity
    bid: Bid


class Portfolio:
    """One agent's offers, divided into the parts that its strategy's `per` asks for."""

    def __init__(self, offer_index: OfferIndex, name: str, choice: StrategyChoice) -> None:
        self.name, self.group, self.choice = name, offer_index.groups[name], choice
        self.rows = offer_index.rows[name]
        self.offers = offer_index.offers[self.rows]
        self.self_scheduled = choice.self_scheduled
        self.parts = _divide(self.offers, range(offer_index.periods), choice)
        self.whole = _part("all", self.offers, range(len(self.offers)), range(offer_index.periods))
        # The index after the last part's stands for the truthful action.
        self._part_of = np.full((len(self.offers), offer_index.periods), len(self.parts))
        for index, part in enumerate(self.parts):
            self._part_of[part.cells] = index
        self._buys = offer_index.is_demand[self.rows, None]
        self._applies = fields_that_apply(offer_index, self.rows)
        self._inputs: RoundInputs | None = None
        self._latest: tuple[tuple[Action, ...], Bid] | None = None

    def bid(self, actions: Sequence[Action], inputs: RoundInputs) -> Bid:
        """Give the bid that follows from one action for each part, or from one for all of them."""
        return self._bid(self._all_checked(actions, inputs), inputs)

    def offer(
        self, actions: Sequence[Action], inputs: RoundInputs
    ) -> tuple[tuple[Action, ...], Action | Bid]:
        """Give the actions, and what a `BookMaker` needs of them: a lone plain action, or the bid.

        Raises `ScenarioError` for an impossible action. Arrays in the actions are copied, since
        their strategy may go on to change them.
        """
        if len(actions) == 1 and _is_plainly_possible(actions[0]) and not self.self_scheduled:
            return (actions[0],), actions[0]
        if inputs is self._inputs and self._latest and _same(actions, self._latest[0]):
            return self._latest  # A search plays its incumbent offers in most rounds.
        actions = self._all_checked(actions, inputs)
        bid = self._bid(actions, inputs)
        self._latest = actions, bid
        return actions, bid

    def actions_behind(self, bid: Bid, inputs: RoundInputs) -> tuple[Action, ...]:
        """Give, for each part, an action of arrays that makes this bid."""
        self._use_inputs(inputs)
        fields = np.stack(list(map(self._fields_behind, bid.by_market, self._truths)), axis=1)
        actions = []
        for part in self.parts:
            market = slice(None) if part.market is None and bid.real_time else part.market or 0
            actions.append(Action(0.0, *fields[:, market][..., *part.cells]))
        return tuple(actions)

    def _fields_behind(self, bid: Bid, truth: _Truth) -> Floats:
        """Give the adder, the share and the discount of a bid in one market."""
        truthful, capacity = truth.bid.price, truth.capacity
        withheld = np.where(bid.quantity < capacity.maximum, capacity.above, 0.0)
        withheld += capacity.maximum - bid.quantity
        shaded = np.where(self._buys, truthful - bid.price, 0.0)
        adder = np.where(self._buys, 0.0, bid.price - truthful)
        share = 1.0 - _ratio(withheld, capacity.unit).clip(0.0, 1.0)
        return np.round([adder, share, _ratio(shaded, truthful)], _DECIMALS) + 0.0

    def mean_actions(self, actions: Sequence[Action], inputs: RoundInputs) -> list[Action]:
        """Give each part's action with every array replaced by its mean, weighted by capacity."""
        if all(map(is_uniform, actions)):
            return list(actions) * (len(self.parts) // len(actions))
        self._use_inputs(inputs)
        by_market = []
        for market, (capacity, _) in enumerate(self._truths):
            fields = self._fields(self._in_market(actions, market))
            weights = self._applies * abs(capacity.maximum)
            by_market.append(np.stack([weights * (fields - TRUTHFUL_FIELDS), weights]))
        both = np.sum(by_market, axis=0)
        sums = [both if part.market is None else by_market[part.market] for part in self.parts]
        totals = [s[:, :, *p.cells].sum(axis=(2, 3)) for s, p in zip(sums, self.parts, strict=True)]
        means = [(_ratio(*total) + TRUTHFUL).round(_DECIMALS) + 0.0 for total in totals]
        return [Action(*mean.tolist()) for mean in means]

    def _all_checked(self, actions: Sequence[Action], inputs: RoundInputs) -> tuple[Action, ...]:
        return tuple(map(self.checked, actions, self._parts_of(actions), repeat(inputs)))

    def _bid(self, actions: Sequence[Action], inputs: RoundInputs) -> Bid:
        self._use_inputs(inputs)
        if len(self._truths) == 1:
            return self._bid_in(self._truths[0], actions)
        markets = enumerate(self._truths)
        return Bid.of([self._bid_in(truth, self._in_market(actions, m)) for m, truth in markets])

    def _in_market(self, actions: Sequence[Action], market: int) -> Sequence[Action]:
        """Give the actions that hold in one market, each with at most two axes."""
        if len(self._truths) == 1:
            return actions
        pairs = zip(actions, self._parts_of(actions), strict=True)
        return [
            in_market(action, market) for action, part in pairs if part.market in (None, market)
        ]

    def _bid_in(self, truth: _Truth, actions: Sequence[Action]) -> Bid:
        if all(is_uniform(action) and action == TRUTHFUL for action in actions):
            return truth.bid
        offered = apply_fields(self._fields(actions), truth.bid.price, truth.capacity)
        return Bid(*offered, self.self_scheduled)

    def _fields(self, actions: Sequence[Action]) -> Floats:
        """Give (fields, offers, periods). A field is truthful where it has no effect."""
        if all(map(is_uniform, actions)):
            table = np.array([*actions, TRUTHFUL], float).T
            chosen = table[:, self._part_of] if len(actions) > 1 else table[:, :1, None]
            return np.where(self._applies, chosen, TRUTHFUL_FIELDS)
        chosen = np.empty((len(TRUTHFUL), *self._part_of.shape))
        chosen[:] = TRUTHFUL_FIELDS
        applies = self._applies.copy()
        for action, part in zip(actions, self._parts_of(actions), strict=True):
            rows, periods = part.cells
            for field, values in zip(chosen, action, strict=True):
                field[rows, periods] = values
            # An adder with a row for each offer also prices a store's charging.
            if np.shape(action.adder)[:-1] == (len(part.rows),):
                applies[_ADDER, rows] = ~self._buys[rows]
        return np.where(applies, chosen, TRUTHFUL_FIELDS)

    def _parts_of(self, actions: Sequence[Action]) -> Sequence[Part]:
        return self.parts if len(actions) == len(self.parts) else [self.whole]

    def _use_inputs(self, inputs: RoundInputs) -> None:
        if inputs is not self._inputs:
            self._inputs, self._latest = inputs, None
            # No subsidy is paid on load that a firm moves by itself.
            price = (inputs.cost if self.self_scheduled else inputs.break_even)[self.rows]
            ranges = (each.parameters.capacity.of(self.rows) for each in inputs.by_market)
            self._truths = [_Truth(c, Bid(price, c.maximum, self.self_scheduled)) for c in ranges]

    def checked(self, action: Action, part: Part, inputs: RoundInputs) -> Action:
        """Give a copy of a part's action, or raise `ScenarioError` if it is impossible."""
        if _is_plainly_possible(action):
            return action
        if not isinstance(action, Action):
            raise ScenarioError(f'agent "{self.name}" chose {action!r}, not an Action of numbers.')
        action = Action(*(self._as_field(field, action, part, inputs) for field in action))
        if is_uniform(action):
            finite = all(abs(field) <= _LARGEST_FIELD for field in action)
            shares = action.share, action.share
        else:
            finite = np.abs(np.concatenate(action, axis=None)).max() <= _LARGEST_FIELD
            shares = np.min(action.share), np.max(action.share)
        if not finite:
            raise ScenarioError(
                f'agent "{self.name}" made an offer that is not finite, '
                f"or is beyond {_LARGEST_FIELD:,.0f}: {action}."
            )
        for share in shares:
            if not 0.0 <= share <= 1.0:
                raise ScenarioError(
                    f'agent "{self.name}" offered {share:g} times its true capacity. '
                    "A share lies between 0 and 1."
                )
        return action

    def _as_field(self, field: Any, action: Action, part: Part, inputs: RoundInputs) -> Field:
        if isinstance(field, float | Real):
            return field
        shape = len(part.rows), len(part.periods)
        try:
            values = np.asarray(field).astype(float, casting="same_kind")
            if values.shape != shape:
                np.broadcast_to(values, (2, *shape) if inputs.real_time else shape)
        except (TypeError, ValueError):
            raise ScenarioError(
                f'agent "{self.name}" chose {action!r}, not an Action of numbers, or of arrays '
                f"that broadcast to its (offers, periods), which is {shape}."
            ) from None
        return values if values.ndim else float(values)


def _is_plainly_possible(action: Action) -> bool:
    """Say whether this is an action of plain numbers, all within their limits."""
    return (
        isinstance(action, Action)
        and _PLAIN_NUMBERS.issuperset(map(type, action))
        and all(map(_LARGEST_FIELD.__ge__, map(abs, action)))
        and 0 <= action.share <= 1
    )


def _same(actions: Sequence[Action], others: Sequence[Action]) -> bool:
    """Say whether unchecked actions equal others. Arrays that they share may have been changed."""
    if len(actions) != len(others) or not all(isinstance(each, Action) for each in actions):
        return False
    return all(
        type(one) is type(other)
        and (one is not other and np.array_equal(one, other) if np.ndim(other) else one == other)
        for one, other in zip(chain(*actions), chain(*others), strict=True)
    )


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Give top / bottom, or zero where the bottom is zero."""
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)


def _divide(offers: Sequence[Offer], periods: range, choice: StrategyChoice) -> tuple[Part, ...]:
    every = range(len(offers))
    if choice.per == "period":
        return tuple(_part(f"period {t + 1}", offers, every, range(t, t + 1)) for t in periods)
    if choice.per == "market":
        names = enumerate(("day-ahead", "real time"))
        return tuple(_part(name, offers, every, periods)._replace(market=m) for m, name in names)

    def part_of(offer: Offer) -> str | None:
        if choice.per == "agent":
            return "all"
        if offer.kind is Kind.DEMAND:
            return None if choice.discount is None else "demand"
        if choice.per == "link_type" and offer.kind is Kind.RESERVE:
            return "reserve"
        if choice.per == "link_type":
            return "temporal" if offer.delay else "spatial"
        return offer.name

    members: dict[str, list[int]] = {}
    for row, offer in enumerate(offers):
        if (name := part_of(offer)) is not None:
            members.setdefault(name, []).append(row)
    members = members or {"all": list(every)}
    return tuple(_part(name, offers, rows, periods) for name, rows in members.items())


def _part(name: str, offers: Sequence[Offer], rows: Sequence[int], periods: range) -> Part:
    buys = [offers[row].kind is Kind.DEMAND for row in rows]
    fields = _SELLER_FIELDS * (not all(buys)) + _BUYER_FIELDS * any(buys)
    return Part(name, tuple(rows), periods, fields)
