"""What trained learners gain in a run's own rounds, on the days of their training and on others."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from scenarios import Scenario
from simulator.metrics import surviving_share
from simulator.stored.intervals import over_days
from simulator.stored.run import StoredRun

DAYS = ("trained", "unseen")


def training_results(
    run: StoredRun, scenario: Scenario, learners: Sequence[str], windows: int
) -> dict[str, Any]:
    """Give the entries of a summary on training, from all the rounds that the run has stored.

    A gain is a profit less the profit with everyone truthful, per round. The series hold so many
    `windows`. A kind of day on which no round was played has None.
    """
    training = scenario.training
    assert training is not None
    firms = [firm.name for firm in scenario.data_centers]
    gains = pd.concat(_gains(chunk, {*learners, *firms}) for chunk in run.chunks("agents"))
    rounds = run.table("rounds").set_index("round")
    trained = {*training.trained_windows(windows)} if training.rounds else set()
    for name, saved in training.learners.items():
        trained |= {*saved.windows} if name in learners else set()
    was_trained = rounds["window"].isin(trained)

    def results(days: pd.DataFrame) -> dict[str, Any] | None:
        if days.empty:
            return None
        own = gains.reindex(days.index)
        means = days[["welfare", "undistorted_truthful", "undistorted_no_shifting"]].mean()
        return {
            "rounds": len(days),
            "data_centers_gain": over_days(own[firms].sum(axis=1)) if firms else None,
            "gains": {name: over_days(own[name]) for name in learners},
            "welfare_change": over_days(days["welfare"] - days["welfare_truthful"]),
            "surviving_share": surviving_share(*means.tolist()),
        }

    by_kind = dict(
        zip(DAYS, map(results, (rounds[was_trained], rounds[~was_trained])), strict=True)
    )
    means = {
        f"{kind}_gain": (each or {}).get("data_centers_gain") for kind, each in by_kind.items()
    }
    return {
        **{name: gain and gain["mean"] for name, gain in means.items()},
        "training": {"rounds": training.rounds, "windows": len(trained), **by_kind},
    }


def _gains(agents: pd.DataFrame, names: set[str]) -> pd.DataFrame:
    """Give a row for each round in a part of the table `agents`, and a column for each name."""
    rows = agents[agents["agent"].isin(names)]
    gain = rows["profit"] - rows["profit_truthful"]
    return rows.assign(gain=gain).pivot(index="round", columns="agent", values="gain")
