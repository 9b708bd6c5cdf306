"""Improves a policy one control at a time: probe it, fit a function, and test that function."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from agents.learning.draws import Draws
from agents.learning.strategy import Outlook, Setup
from agents.market.arrays import Floats
from agents.policy.agenda import Agenda
from agents.policy.comparison import PolicyComparison
from agents.policy.controls import Control, list_controls
from agents.policy.features import digest_of
from agents.policy.fitting import fit
from agents.policy.gain_table import GainTable
from agents.policy.policy import Functions, Policy
from agents.policy.survey import ControlSurvey, RoundReport
from agents.search.local_search import TOLERANCE

_WARM_UP = 24  # rounds of the policy as it is, which show the price level
_LOOK = 18  # rounds of probes in a short look
_SURVEYS, _SHORTEST, _LONGEST = 16, 60, 240  # A survey is this part of the rounds, within limits.
_LEAST_IMPROVEMENT = 0.005  # of what a control gains already
_MOST_SURVEYS_KEPT, _MOST_DAYS_KEPT = 12, 400
_SAME_REWARD = 1e-2

_Play = Literal["old", "new", "baseline", "probe"]


class PolicyTrainer:
    """Alternate `propose` and `report`. It changes the functions of `policy` as it goes."""

    def __init__(self, policy: Policy, setup: Setup, rounds: int) -> None:
        self._policy, self._pieces = policy, setup.options.pieces
        self._rng, self._draws = setup.rng, Draws(setup.rng)
        # Where a day is played once at a time, a baseline for each control would take most rounds.
        self._reuses_rounds = setup.repeats == 1 and not setup.real_time
        self._length = min(max(rounds // _SURVEYS, _SHORTEST), _LONGEST)
        self._warm_up: list[RoundReport] = []
        self._agenda: Agenda | None = None
        self._surveys: dict[Control, ControlSurvey] = {}
        self._survey: ControlSurvey | None = None
        self._comparison: PolicyComparison | None = None
        self._probes_left, self._looking = 0, False
        self._play: _Play = "old"
        self._positions = np.zeros(0)
        self._last_played: dict[int, RoundReport] = {}  # by day: the last round without a probe
        self._has_rivals = False
        self._digest = b""  # of the outlook whose day-ahead points are kept
        self._points: dict[_Play, Floats] = {}
        self._stake = 0.0  # the largest typical gain of a block in any function adopted

    def propose(self, outlook: Outlook) -> Floats:
        """Decide what to play in the coming round, and give its offers."""
        survey, comparison, day = self._survey, self._comparison, outlook.day
        if (digest := digest_of(outlook)) != self._digest:
            self._digest, self._points = digest, {}
        if survey is None:
            self._play = "old"
        elif comparison and self._must_compare(comparison, outlook):
            self._play = "new" if comparison.plays_new(day, self._draws) else "old"
        elif not (survey.has_baseline(day) or self._reuse_baseline(survey, outlook)):
            self._play = "baseline"
        else:
            self._play, self._positions = "probe", np.zeros(0)
        return self.offers([outlook])

    def offers(self, outlooks: Sequence[Outlook]) -> Floats:
        """Give the offers of the round that was proposed, from the outlooks known so far."""
        policy, survey = self._policy, self._survey
        if survey is None or self._play != "probe":
            return self._point(self._play, outlooks)
        control, point = survey.control, self._point("baseline", outlooks)
        if policy.features.in_real_time(control) and len(outlooks) == 1:
            return point
        if not len(self._positions):
            features = policy.features.table(control, outlooks)
            self._positions = survey.next_positions(outlooks[0].day, features, self._draws)
        return policy.with_control(point, control, self._positions)

    def report(self, outlooks: Sequence[Outlook], report: RoundReport) -> None:
        """Take the results of the round that was proposed."""
        survey, day = self._survey, outlooks[0].day
        if self._play != "probe":
            self._watch_for_rivals(day, report)
        if survey is None or self._agenda is None:
            self._warm_up.append(report)
            if len(self._warm_up) == _WARM_UP:
                self._start()
            return
        self._agenda.count_round(self._looking)
        if self._comparison and self._play in ("new", "old"):
            self._comparison.add(day, self._play == "new", report.reward)
        else:
            features = self._policy.features.table(survey.control, outlooks)
            if self._play == "baseline":
                survey.add_baseline(day, features, report, self._policy.space.truthful())
            else:
                survey.add_probe(day, features, self._positions, report)
                self._probes_left -= 1
        if self._comparison:
            self._judge(self._comparison, survey, self._agenda)
        elif self._probes_left <= 0:
            self._conclude(survey, self._agenda)
        elif self._play == "probe" and self._probes_left == self._length // 2:
            self._fit(survey, self._agenda)

    def _point(self, play: _Play, outlooks: Sequence[Outlook]) -> Floats:
        """Give the offers of the old policy, of the new one, or of one without the control."""
        if len(outlooks) == 1 and play in self._points:
            return self._points[play]
        functions = self._policy.functions
        if self._comparison and play == "new":
            functions = self._comparison.functions
        elif self._survey and play == "baseline":
            functions = self._without(self._survey.control)
        point = self._policy.point(outlooks, functions)
        if len(outlooks) == 1:
            self._points[play] = point
        return point

    def _reuse_baseline(self, survey: ControlSurvey, outlook: Outlook) -> bool:
        """Take an earlier round of this day as the baseline, if it made the same offers."""
        last = self._last_played.get(outlook.day) if self._reuses_rounds else None
        if not last or (last.point != self._point("baseline", [outlook])).any():
            return False
        features = self._policy.features.table(survey.control, [outlook])
        survey.add_baseline(outlook.day, features, last, self._policy.space.truthful())
        return True

    def _start(self) -> None:
        """Scale the adders to the prices seen, and begin with the first control."""
        policy, reports = self._policy, [each.observed for each in self._warm_up]
        if not policy.functions:
            level = float(np.mean([each.price_level for each in reports]))
            costs = float(np.mean([abs(each.truthful_price).mean() for each in reports]))
            policy.set_price_level(level if level > TOLERANCE else costs or 1.0)
        accepted = np.mean([each.accepted for each in self._warm_up], axis=0)
        capacity = np.mean([each.capacity for each in self._warm_up], axis=0)
        if controls := list_controls(policy.space):
            self._agenda = Agenda(controls, accepted / capacity.clip(TOLERANCE), self._rng)
            self._next_control(self._agenda)
        self._warm_up = []

    def _next_control(self, agenda: Agenda) -> None:
        control, self._looking = agenda.choose()
        survey, self._points = self._surveys.pop(control, None), {}
        if survey is None:
            survey = ControlSurvey(control, self._policy.axis(control), self._policy.space)
            survey.fitted = self._policy.functions.get(control)
        if len(self._surveys) >= _MOST_SURVEYS_KEPT:
            del self._surveys[next(iter(self._surveys))]
        self._survey = self._surveys[control] = survey
        self._probes_left = _LOOK if self._looking else self._length
        if not self._looking and survey.fitted is None:
            self._fit(survey, agenda)

    def _assess(self, survey: ControlSurvey, agenda: Agenda) -> GainTable | None:
        """Tell the agenda what the control's best known values would add, and give its table."""
        promise = 0.0
        if table := survey.table():
            used = self._policy.functions.get(survey.control)
            promise = table.blocks * (table.best_gains.mean() - table.mean_gain(used))
        agenda.set_promise(survey.control, round(promise, 4))
        return table

    def _fit(self, survey: ControlSurvey, agenda: Agenda) -> bool:
        """Fit the control's function, and say whether it should gain over the one in use."""
        if (table := self._assess(survey, agenda)) is None:
            return False
        survey.fitted = fit(table, self._pieces, self._stake, survey.fitted, self._rng)
        now = table.mean_gain(self._policy.functions.get(survey.control))
        return table.mean_gain(survey.fitted) > now + _LEAST_IMPROVEMENT * abs(now) + TOLERANCE

    def _conclude(self, survey: ControlSurvey, agenda: Agenda) -> None:
        """End a look or a survey, and put any better function to the test."""
        if self._looking:
            self._assess(survey, agenda)
        elif self._fit(survey, agenda) and survey.fitted:
            functions = self._without(survey.control)
            functions |= {survey.control: survey.fitted} if survey.fitted.pieces else {}
            self._comparison = PolicyComparison(functions, (1 + self._has_rivals) * self._length)
            return
        else:
            agenda.record(survey.control, False)
        self._next_control(agenda)

    def _must_compare(self, comparison: PolicyComparison, outlook: Outlook) -> bool:
        """Say whether playing the two policies on this day would tell anything new."""
        if comparison.has_played(outlook.day) and not self._has_rivals:
            return False
        old, new = self._point("old", [outlook]), self._point("new", [outlook])
        return self._policy.space.markets > 1 or bool((old != new).any())

    def _judge(self, comparison: PolicyComparison, survey: ControlSurvey, agenda: Agenda) -> None:
        comparison.count_round()
        if (better := comparison.verdict(self._has_rivals)) is None:
            return
        self._comparison, changed = None, survey.control
        agenda.record(changed, better)
        if better:
            self._policy.functions = comparison.functions
            self._surveys = {c: s for c, s in self._surveys.items() if c.covers(changed)}
            for other in self._surveys.values():
                if other is not survey:
                    other.forget_baselines()
            if table := self._assess(survey, agenda):
                self._stake = max(self._stake, table.typical_gain)
        self._next_control(agenda)

    def _without(self, control: Control) -> Functions:
        return {c: function for c, function in self._policy.functions.items() if c != control}

    def _watch_for_rivals(self, day: int, report: RoundReport) -> None:
        """The same offers on the same day earn the same, unless someone else has changed theirs."""
        last = self._last_played.pop(day, None)
        if last and (last.point == report.point).all():
            self._has_rivals |= abs(last.reward - report.reward) > _SAME_REWARD
        self._last_played[day] = report
        if len(self._last_played) > _MOST_DAYS_KEPT:
            del self._last_played[next(iter(self._last_played))]
