"""The profit curves of one control, on all the days on which it has been probed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from agents.learning.draws import Draws
from agents.market.arrays import Floats
from agents.policy.axis import Axis
from agents.policy.controls import Control, stride_of
from agents.policy.curve import Probe, ProfitCurve
from agents.policy.features import CAPACITY
from agents.policy.gain_table import GainTable
from agents.policy.piecewise import Piecewise
from agents.search.space import ADDER, SHARE, Observation, OfferSpace
from scenarios.cost_curves import Kind

_MOST_BLOCKS = 2400  # of all its days together
_SAFETY = 2  # steps of the grid that a value may be out by, on either side, at no loss
_NO_MW = 1e-6


class RoundReport(NamedTuple):
    """What came of a round. Arrays are (offers, periods) unless marked."""

    point: Floats
    reward: float
    profits: Floats  # (periods,): the reward, divided among the periods of the offers
    accepted: Floats  # MWh
    capacity: Floats  # MWh
    observed: Observation


@dataclass
class _SurveyedDay:
    features: Floats
    curves: list[ProfitCurve]
    baseline: Floats | None = None  # the profit of each block without this control


class ControlSurvey:
    """Probes one control while the rest of the policy is held fixed."""

    def __init__(self, control: Control, axis: Axis, space: OfferSpace) -> None:
        self.control, self._axis, self._stride = control, axis, stride_of(control, space)
        # A store charges at a loss, but other offers are rejected at any price above their margin.
        self._has_edges = all(space.offers[row].kind is not Kind.CHARGE for row in control.rows)
        self._days: dict[int, _SurveyedDay] = {}
        self._wins = np.zeros(space.periods)  # the largest gain of a probe in each period
        self.fitted: Piecewise | None = None

    def has_baseline(self, day: int) -> bool:
        """Say whether the policy has been played without this control on a day."""
        return day in self._days and self._days[day].baseline is not None

    def forget_baselines(self) -> None:
        """Keep only the probes, after a change to offers that this control overrides."""
        if self._stride > 1:  # The profits of such probes rest on the baseline.
            self._days = {}
        for record in self._days.values():
            record.baseline = None

    def next_positions(self, day: int, features: Floats, draws: Draws) -> Floats:
        """Give the position to probe in each block, or NaN for a block to leave alone."""
        values = self.fitted.values(features) if self.fitted else np.full(len(features), np.nan)
        fitted = self._axis.position(values, features[:, CAPACITY]).tolist()
        curves, positions = self._record(day, features).curves, np.full(len(features), np.nan)
        blocks = np.flatnonzero(features[:, CAPACITY] > _NO_MW)
        if self._stride > 1 and len(blocks):
            # The phases that have gained are probed more often.
            weights = self._wins[blocks] + 0.2 * self._wins.mean() + _NO_MW
            phase = blocks[draws.weighted(weights.tolist())]
            blocks = blocks[(blocks - phase) % self._stride == 0]
        for block in blocks.tolist():
            positions[block] = curves[block].next_position(self._axis, fitted[block], draws)
        return positions

    def add_baseline(self, day: int, features: Floats, report: RoundReport, truth: Floats) -> None:
        """Take a round without this control. Where its offers were truthful, that is a probe."""
        self._record(day, features).baseline = profits = self._profits(report)
        if self.control.setting != "must-take quantity":
            truthful = self._by_block((report.point == truth).all(axis=0)).all(axis=1)
            position = self._axis.position(truth[self._axis.layer, self.control.rows[0], :1])
            self._add(day, np.where(truthful, position, np.nan), profits, report)

    def add_probe(self, day: int, features: Floats, positions: Floats, report: RoundReport) -> None:
        """Take a round with the control at these positions."""
        baseline, profits = self._record(day, features).baseline, self._profits(report)
        probed = np.flatnonzero(~np.isnan(positions))
        if self._stride > 1 and baseline is not None and len(probed):
            # A change in any period's profit is put down to the nearest period that was probed.
            nearest = probed[abs(np.arange(len(profits))[:, None] - probed).argmin(axis=1)]
            gains = np.bincount(nearest, profits - baseline, len(profits))
            profits, self._wins = (baseline + gains).round(6), np.maximum(self._wins, gains)
        self._add(day, positions, profits, report)

    def table(self) -> GainTable | None:
        """Give the gains so far, each the lowest within a small distance, or None if none is."""
        features, rows = [], []
        for record in self._days.values():
            if record.baseline is not None:
                for row, curve, base in zip(
                    record.features, record.curves, record.baseline, strict=True
                ):
                    if curve.probes and row[CAPACITY] > _NO_MW:
                        features.append(row)
                        rows.append(curve.tabulate() - base)
        if not rows:
            return None
        table = np.array(rows)
        unknown = np.isnan(table)
        table[unknown] = np.inf
        # Beyond its probes, a curve is taken to be as bad as the worst of them, or no change.
        worst = np.minimum(table.min(axis=1, keepdims=True), 0.0)
        safe = minimum_filter1d(table, 2 * _SAFETY + 1, axis=1, mode="nearest")
        days = sum(record.baseline is not None for record in self._days.values())
        gains = np.where(unknown, worst, safe)
        return GainTable(np.array(features), gains, self._axis, len(table) / days)

    def _record(self, day: int, features: Floats) -> _SurveyedDay:
        if day not in self._days:
            if len(self._days) * len(features) >= _MOST_BLOCKS:
                del self._days[next(iter(self._days))]
            self._days[day] = _SurveyedDay(features, [ProfitCurve() for _ in features])
        self._days[day].features = features
        return self._days[day]

    def _profits(self, report: RoundReport) -> Floats:
        return report.profits if self.control.by_period else np.array([report.reward])

    def _by_block(self, array: Floats) -> Floats:
        """Give the control's cells of an (offers, periods) array, with a row for each block."""
        cells = array[self.control.cells]
        return cells.T if self.control.by_period else cells.reshape(1, -1)

    def _add(self, day: int, positions: Floats, profits: Floats, report: RoundReport) -> None:
        """Add a probe to each curve, and copies wherever the market would clear the same."""
        axis, observed = self._axis, report.observed
        accepted, capacity = self._by_block(report.accepted), self._by_block(report.capacity)
        margins = np.where(capacity > _NO_MW, self._by_block(observed.margin), -np.inf)
        total, margin = accepted.sum(axis=1), margins.max(axis=1)
        if axis.layer == SHARE:
            shares = np.where(accepted > _NO_MW, self._by_block(observed.accepted_share), 0.0)
            edges = np.full(len(total), np.nan)
            lowest = axis.position(shares.max(axis=1) + _NO_MW)
            lowest, highest = np.minimum(lowest, positions), np.where(lowest < positions, 1.0, 0.0)
        else:
            values = self._by_block(observed.truthful_price).max(axis=1)
            edges = axis.position(margin if axis.layer == ADDER else margin / values.clip(_NO_MW))
            rejected = total < _NO_MW
            lowest = np.where(rejected & self._has_edges, np.minimum(edges, positions), positions)
            lowest[total > capacity.sum(axis=1) - _NO_MW] = 0.0
            highest = rejected.astype(float)
        results = np.column_stack([profits, total, margin, edges]).tolist()
        spans = np.column_stack([positions, lowest, np.maximum(highest, positions)]).tolist()
        for curve, span, result in zip(self._days[day].curves, spans, results, strict=True):
            if not math.isnan(span[0]) and math.isfinite(result[2]):
                for position in sorted(set(span)):
                    curve.add(Probe(position, *result))
