"""The offer that the user makes for a firm, and the strategy that a scenario file writes for it."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from agents.data_center import DataCenterAgent
from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats
from agents.market.bids import Bid
from agents.market.inputs import RoundInputs
from agents.market.offers import Offer
from agents.rounds import Market
from scenarios import Scenario
from scenarios.cost_curves import Kind
from scenarios.schema.series import by_window
from scenarios.schema.strategy import StrategyChoice
from scenarios.schema.strategy_kinds import ScriptedOffer
from scenarios.scripted import Script, read_scripts

SELLING, BUYING = ("adder", "share"), ("discount",)
_DECIMALS = 9


class Scope(NamedTuple):
    """One of a firm's offers, in one period that counts from 1. None stands for all of them."""

    offer: Offer | None = None
    period: int | None = None

    def covers(self, other: "Scope") -> bool:
        """Say whether `other` lies within this scope."""
        return self.offer in (None, other.offer) and self.period in (None, other.period)


class Change(NamedTuple):
    """The value of one field of an action, within a scope."""

    scope: Scope
    field: str
    value: float


class UserOffer(NamedTuple):
    """One `general` action for all of a firm's offers, and the `changes` to it in some scopes.

    Where changes overlap, one for a period overrides one for an offer, and one for both overrides
    either. They are kept in that order, so the last one that applies is the one that holds.
    """

    general: Action = TRUTHFUL
    changes: tuple[Change, ...] = ()

    def value(self, scope: Scope, field: str) -> float:
        """Give the value of a field in a scope, apart from any changes to parts of that scope."""
        found = [c.value for c in self.changes if c.field == field and c.scope.covers(scope)]
        return found[-1] if found else getattr(self.general, field)

    def with_value(self, scope: Scope, field: str, value: float) -> "UserOffer":
        """Give this offer with a field set in a scope. A change that changes nothing is dropped."""
        if scope == Scope():
            return self._replace(general=self.general._replace(**{field: value}))
        rest = self.without(scope, field)
        if rest.value(scope, field) == value:
            return rest
        changes = [*rest.changes, Change(scope, field, value)]
        changes.sort(key=lambda c: (c.scope.period or 0, c.scope.offer is not None))
        return self._replace(changes=tuple(changes))

    def without(self, scope: Scope, field: str) -> "UserOffer":
        """Give this offer without its change to a field in exactly this scope."""
        return self._replace(changes=tuple(c for c in self.changes if c[:2] != (scope, field)))

    def limited_to(self, offers: Collection[Offer]) -> "UserOffer":
        """Give this offer without the changes to anything but these offers."""
        kept = (c for c in self.changes if c.scope.offer is None or c.scope.offer in offers)
        return self._replace(changes=tuple(kept))


def with_strategy(scenario: Scenario, firm: str, strategy: dict[str, Any]) -> Scenario:
    """Give the scenario with another strategy for one firm. A large one is slow to load again."""
    strategies = scenario.strategies | {firm: StrategyChoice(**strategy)}
    if (shared := strategies.get("data_centers")) and shared.kind == "scripted":
        # The group's script may no longer name this firm's offers.
        own = {o.name for o, _ in DataCenterAgent.list_offers(scenario) if o.agent == firm}
        rows = [row for row in shared.options["offers"] if ScriptedOffer(**row).name not in own]
        strategies["data_centers"] = shared.model_copy(update={"offers": rows})
    return scenario.model_copy(update={"strategies": strategies})


class UserFirm:
    """Turns the user's offers into the strategy and the bids of one firm of a market.

    An offer without changes is the strategy `fixed`. One with changes is `scripted`, and the
    dashboard plays that very script, so the downloaded scenario gives the same rounds.
    """

    def __init__(self, market: Market, name: str) -> None:
        self.name, self._market = name, market
        scenario, portfolio = market.scenario, market.portfolios[name]
        self.offers = portfolio.offers
        listing = DataCenterAgent.list_offers(scenario)
        self._steps = [step for offer, step in listing if offer.agent == name]
        self._first_prices = market.input_source.on(1).break_even[portfolio.rows]
        self._capacities = [by_window(step.capacity, scenario.periods) for step in self._steps]
        self._latest: tuple[UserOffer, Script] | None = None

    @cached_property
    def usable(self) -> list[Offer]:
        """The firm's offers that have any capacity."""
        pairs = zip(self.offers, self._capacities, strict=True)
        return [offer for offer, capacity in pairs if capacity.any()]

    @cached_property
    def varies(self) -> bool:
        """Whether its truthful prices, or what it can sell, differ between rounds.

        A script holds prices and MW, so it cannot follow them as an adder or a share does.
        """
        scenario = self._market.scenario
        series = [by_window(step.cost, scenario.periods) for step in self._steps]
        pairs = zip(self.offers, self._capacities, strict=True)
        series += [capacity for offer, capacity in pairs if offer.kind is not Kind.DEMAND]
        subsidies = {rules.shift_subsidy for _, rules in scenario.market.timetable()}
        by_day = any(np.ptp(each, axis=0).any() for each in series)
        return by_day or scenario.noise.cost > 0 or len(subsidies) > 1

    def strategy(self, offer: UserOffer) -> dict[str, Any]:
        """Give the firm's entry under `strategies` that makes this offer in every round."""
        if offer.changes:
            return {"kind": "scripted", "offers": list(self._rows(offer))}
        return {"kind": "fixed"} | {f: getattr(offer.general, f) for f in (*SELLING, *BUYING)}

    def script(self, offer: UserOffer) -> Script:
        """Give the script of an offer that has changes, as a run would read it."""
        if self._latest is None or self._latest[0] != offer:
            alone: dict[str, Any] = {"generators": (), "loads": (), "storage": (), "strategies": {}}
            scenario = self._market.scenario.model_copy(update=alone)
            scripts = read_scripts(with_strategy(scenario, self.name, self.strategy(offer)))
            self._latest = offer, scripts[self.name]
        return self._latest[1]

    def bid(self, offer: UserOffer, inputs: RoundInputs) -> Bid:
        """Give the firm's bid in a round with these inputs."""
        if not offer.changes:
            return self._market.portfolios[self.name].bid([offer.general], inputs)
        self._market.scripts[self.name] = self.script(offer)
        return self._market.scripted_bid(self.name, inputs)

    def _rows(self, offer: UserOffer) -> Iterator[dict[str, Any]]:
        """Yield a row for each offer and period that is not truthful, or one for all periods."""
        for own, costs, mw in zip(self.offers, self._first_prices, self._capacities, strict=True):
            if not mw.any():
                continue
            label = {"name": own.name, "kind": own.kind.value}
            label |= {"step": own.step} if own.step else {}
            by_period = list(_figures(offer, own, costs, mw.min(axis=0)))
            if by_period[0] and all(each == by_period[0] for each in by_period):
                yield label | by_period[0]
            else:
                yield from (label | {"period": t} | f for t, f in enumerate(by_period, 1) if f)


def _figures(offer: UserOffer, own: Offer, costs: Floats, mw: Floats) -> Iterator[dict[str, float]]:
    """Yield, for each period, the price and the quantity where they are not the truthful ones."""
    fields = BUYING if own.kind is Kind.DEMAND else SELLING
    for period, (cost, capacity) in enumerate(zip(costs, mw, strict=True), 1):
        action = Action(**{field: offer.value(Scope(own, period), field) for field in fields})
        figures = {}
        if action.adder or action.discount:
            figures["price"] = cost * (1 - action.discount) + action.adder
        if action.share != 1:
            figures["quantity"] = action.share * capacity
        yield {name: round(float(figure), _DECIMALS) for name, figure in figures.items()}
