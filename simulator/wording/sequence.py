"""States what trained learners gained, and what became of the state that rounds carried."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from scenarios import Scenario
from simulator.wording.phrases import HALF_CENT, counted, joined, money, named, signed
from simulator.wording.units import written

DAY_NAMES = {"trained": "trained days", "unseen": "unseen days"}
_MOST_NAMED = 3
_EASED = {
    "dropped": "{} MWh of delayed work found no room in {}, and was dropped. It counts as "
    "unserved, and its firm loses its value.",
    "ramp_waived": "Ramp limits were waived by {} MW in all in {}, where units could not get from "
    "their last outputs to any that cleared the market.",
    "energy_adjusted": "The energy that stores carried in was adjusted by {} MWh in {}, which "
    "could not clear otherwise. Nobody pays for that energy, so welfare is off by its value.",
}


def with_interval(gain: Mapping[str, Any]) -> str:
    """Write a mean with its interval, if it has one, as in "+3.20 (+1.10 to +5.30)"."""
    ends = "" if gain["low"] is None else f" ({signed(gain['low'])} to {signed(gain['high'])})"
    return signed(gain["mean"]) + ends


def training_sentences(scenario: Scenario, summary: Mapping[str, Any]) -> Iterator[str]:
    """Yield a sentence for each kind of day, on the firms together if they all learn.

    Otherwise it names the learners, since a truthful rival can gain from a bid that loses.
    """
    if not (training := summary.get("training")):
        return
    firms = {firm.name for firm in scenario.data_centers}
    for kind in ("unseen", "trained"):
        if not (days := training[kind]) or not days["gains"]:
            continue
        gains = {named(name): gain for name, gain in days["gains"].items()}
        if len(firms) > 1 and days["gains"].keys() >= firms:
            gains = {"the data centers": days["data_centers_gain"]}
        largest = sorted(gains, key=lambda name: -abs(gains[name]["mean"]))[:_MOST_NAMED]
        yield (
            f"On the {counted(days['rounds'], DAY_NAMES[kind][:-1])}, the gain over truthful bids "
            f"per round is {joined(_gain(gains[name], name) for name in largest)}."
        )
    if not training["unseen"]:
        yield "Every window that was played was also trained on, so none of them is a new test."


def carry_over_sentences(rounds: pd.DataFrame, final_rounds: int) -> Iterator[str]:
    """Yield a sentence for each easing of a carried state, and for work at the edges."""
    if "in_flight" not in rounds:
        return
    for measure, sentence in _EASED.items():
        if (eased := rounds[measure]).any():
            yield sentence.format(written(eased.sum()), counted(int((eased > 0).sum()), "round"))
    before = rounds["in_flight"].iloc[: -final_rounds or 0]
    if inherited := round(before.tail(1).sum(), 6):
        yield (
            f"The final rounds inherit {written(inherited)} MWh of work in flight, and bear its "
            "cost without its value. The references inherit their own. Over few rounds, that can "
            "distort the value of flexibility: raise final_rounds to cover the whole run."
        )
    if left := round(rounds["in_flight"].iloc[-1], 6):
        yield (
            f"{written(left)} MWh of work was still in flight when the run ended. Its value is "
            "counted in the last rounds, and the cost of running it is in none."
        )


def _gain(gain: Mapping[str, Any], who: str) -> str:
    text = f"{_dollars(gain['mean'])} for {who}"
    if gain["low"] is None:
        return text
    if not gain["low"] and not gain["high"]:
        return f"{text} (the learned bids earn just what truthful ones do)"
    return f"{text} (95% interval {_dollars(gain['low'])} to {_dollars(gain['high'])})"


def _dollars(change: float) -> str:
    return "+" * (change >= HALF_CENT) + money(change)
