"""The units that the ISO turns on and off, and what it decides for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from agents.market.arrays import Floats, Indices, Mask
from agents.market.offers import Offer
from agents.market.state import MarketState
from scenarios.cost_curves import Kind
from scenarios.schema.scenario import Scenario

_ROUNDING = 1e-7  # A unit that just breaks even gets no uplift from rounding errors.


@dataclass(frozen=True, eq=False)
class Commitment:
    """Which units are on, and how near to the best that choice is proved to be."""

    on: Mask  # (committed units, periods), with any look-ahead
    gap: float  # the most by which another commitment could be better, as a share of the cost
    possible_saving: float  # the same, as money
    waived: int  # the units x periods in which an earlier decision could not be honoured
    key: bytes  # the digest of the bids, limits and state that it was made for


class CommittedUnits:
    """What the units have registered with the ISO. Each array has an entry for each unit.

    A unit's *status* is the number of periods for which it has been on, or minus the number for
    which it has been off. It stops counting at the unit's minimum time.
    """

    def __init__(self, scenario: Scenario, offers: Sequence[Offer]) -> None:
        units = scenario.committed_units
        terms = [unit.commitment for unit in units if unit.commitment]
        self.names, self._hours = [unit.name for unit in units], scenario.period_hours

        def registered(key: str) -> Floats:
            return np.array([getattr(each, key) for each in terms], float)

        self.start_cost, self.stop_cost = registered("start_cost"), registered("stop_cost")
        self.no_load_cost = registered("no_load_cost")
        self.min_up, self.min_down = (registered(key).clip(1) for key in ("min_up", "min_down"))
        self.is_slow: Mask = np.array([not unit.real_time for unit in units], bool)
        self.ramp = self._hours * np.array([unit.ramp for unit in units], float)
        """MW per period, or NaN for a unit without a ramp limit."""
        self._start_ramp, self._stop_ramp = (
            np.where(np.isnan(given), self.ramp, given)[:, None]
            for given in (registered("start_ramp"), registered("stop_ramp"))
        )
        elapsed = np.nan_to_num(registered("initial_periods"), nan=np.inf)
        self.first_status = self._status(registered("initially_on") > 0, elapsed)

        place = {name: index for index, name in enumerate(self.names)}
        owned = [
            (row, place[offer.name])
            for row, offer in enumerate(offers)
            if offer.name in place and offer.agent == units[place[offer.name]].agent
        ]
        self.rows: Indices
        self.unit_of: Indices
        self.rows, self.unit_of = np.array(owned, np.intp).reshape(-1, 2).T
        """The offers that a unit can meet only while it is on, and the unit of each."""
        self.is_block: Mask = np.array([offers[r].kind is Kind.GENERATION for r in self.rows], bool)
        """By entry of `rows`: false for an offer of reserve."""
        entries = np.ones(len(owned)), (self.unit_of, self.rows)
        self._summing = sparse.csr_array(entries, (len(units), len(offers)))

    def __len__(self) -> int:
        return len(self.names)

    def total(self, by_offer: Floats) -> Floats:
        """Give the sum for each unit of a figure that each of the market's offers has."""
        return self._summing @ by_offer

    def switches(self, on: Mask, status: Floats) -> tuple[Mask, Mask]:
        """Give the starts and the stops, as (units, periods)."""
        before = np.column_stack([status > 0, on[:, :-1]])
        return on & ~before, before & ~on

    def costs(self, on: Mask, status: Floats) -> Floats:
        """Give each unit's start, stop and no-load costs over the periods of `on`."""
        starts, stops = (each.sum(axis=1) for each in self.switches(on, status))
        no_load = self._hours * self.no_load_cost * on.sum(axis=1)
        return self.start_cost * starts + self.stop_cost * stops + no_load

    def uplift(self, margins: Floats, costs: Floats) -> Floats:
        """Give what makes each unit whole, from each offer's margin and the units' own `costs`."""
        losses = costs - self.total(margins)
        return np.where(losses > _ROUNDING, losses, 0.0)

    def switching_ramps(self, minimum: Floats, state: MarketState) -> tuple[Floats, Floats]:
        """Give the MW by which output may rise at a start and fall at a stop, by unit and period.

        `minimum` is by offer. Both allow it, or a unit with a slow ramp could never start or stop.
        """
        lowest = self.total(minimum)
        before = np.column_stack([state.minimum, lowest[:, :-1]])
        return np.maximum(self._start_ramp, lowest), np.maximum(self._stop_ramp, before)

    def periods_held(self, status: Floats) -> Floats:
        """Give the number of periods for which each unit must stay as it is."""
        return np.where(status > 0, self.min_up, self.min_down) - abs(status)

    def end_status(self, on: Mask, status: Floats) -> Floats:
        """Give the status after the periods of `on`."""
        changed = np.logical_or(*self.switches(on, status))
        since_change = changed[:, ::-1].argmax(axis=1) + 1
        elapsed = np.where(changed.any(axis=1), since_change, abs(status) + on.shape[1])
        return self._status(on[:, -1], elapsed)

    def _status(self, on: Mask, elapsed: Floats) -> Floats:
        return np.where(on, np.minimum(elapsed, self.min_up), -np.minimum(elapsed, self.min_down))
