"""Decides which control to probe next."""

import numpy as np

from agents.market.arrays import Floats
from agents.policy.controls import Control

_FIRST_LOOKS = 4  # controls that are looked at before any is surveyed in full
_LOOKING = 0.3  # the share of rounds that go to first looks while some control is promising
_PATIENCE = 0.4  # A survey that leads to no change leaves this share of a control's priority.
_IDLE = 0.1  # the weight of withholding an offer that was hardly ever accepted


class Agenda:
    """Takes a short look at each control in turn, and goes back to those that promise the most."""

    def __init__(self, priors: dict[Control, float], use: Floats, rng: np.random.Generator) -> None:
        """`use` is (offers, periods): the mean share of capacity that was accepted at the truth."""
        self._weights = {
            control: prior * _relevance(control, use) * rng.uniform(0.7, 1.0)
            for control, prior in priors.items()
        }
        self._promise: dict[Control, float] = {}
        self._patience: dict[Control, float] = {}
        self._stale: set[Control] = set()  # those whose promise was found under an older policy
        self._looks = self._rounds = self._rounds_looking = 0

    def choose(self) -> tuple[Control, bool]:
        """Give the next control, and whether it is due only a short look."""
        priority = {c: gain * self._patience.get(c, 1.0) for c, gain in self._promise.items()}
        due = self._looks < _FIRST_LOOKS or self._rounds_looking < _LOOKING * self._rounds
        fresh = any(control not in priority for control in self._weights)
        if max(priority.values(), default=0.0) > 0 and not (due and fresh):
            control = max(priority, key=priority.__getitem__)
            return control, control in self._stale
        control = max(self._weights, key=self._weights.__getitem__)
        self._weights[control] *= 0.15
        self._looks += 1
        return control, True

    def count_round(self, looking: bool) -> None:
        """Count a round of a short look, or of anything else."""
        self._rounds += 1
        self._rounds_looking += looking

    def set_promise(self, control: Control, gain: float) -> None:
        """Note what a round would gain if the control took its best known value everywhere."""
        self._promise[control] = gain
        self._stale.discard(control)

    def record(self, control: Control, adopted: bool) -> None:
        """Note whether a full survey of a control changed the policy."""
        patience = self._patience.get(control, 1.0)
        self._patience[control] = patience if adopted else patience * _PATIENCE
        if adopted:
            self._stale = set(self._promise)


def _relevance(control: Control, use: Floats) -> float:
    """Withholding needs an offer that is accepted, and forcing one that is not always."""
    shares = use[control.cells]
    if control.setting == "must-take quantity":
        return 1.0 if shares.min() < 0.99 else _IDLE
    return 1.0 if shares.max() > 0.01 else _IDLE if control.setting == "quantity" else 0.4
