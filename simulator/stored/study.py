"""Reads a stored study: its plan, and the figures of its runs."""

from functools import cached_property
from typing import Any

import pandas as pd

from scenarios import ScenarioError
from simulator.stored import intervals
from simulator.stored.study_columns import COLUMNS, NUMBERS, VERDICTS
from simulator.stored.study_folder import FORMAT, PLAN, StudyFolder


class StoredStudy:
    """The runs of one study. Its tables have a row for each variant, in the study's order."""

    def __init__(self, store: StudyFolder, played: int = 0) -> None:
        plan = store.plan()
        if plan is None or plan["format"] != FORMAT:
            raise ScenarioError(
                f"{store.path} cannot be read as a study: it has no {PLAN} of format {FORMAT}."
            )
        self._store = store
        self.folder = store.path
        self.info: dict[str, Any] = plan
        """All that batch.json holds."""
        self.played = played
        """How many runs were played this time; the others were already in the folder."""
        self.seeds: list[int] = plan["seeds"]
        self.labels: list[str] = [variant["label"] for variant in plan["variants"]]
        self.baselines: list[int] = [variant["baseline"] for variant in plan["variants"]]
        """For each variant, the position of the one that it is compared with."""
        self.settings = pd.DataFrame([variant["settings"] for variant in plan["variants"]])
        """`variant` and the swept keys."""
        self.runs = self._read_runs()
        """What runs.csv holds."""

    def __repr__(self) -> str:
        finished = len(self.runs) - len(self.failed)
        return f"<Batch of {self.info['name']}: {finished} of {len(self.runs)} runs finished>"

    @cached_property
    def failed(self) -> pd.DataFrame:
        """The rows of `runs` that did not finish."""
        return self.runs[self.runs["status"] != "finished"]

    def causes(self) -> dict[tuple[str, str], str]:
        """The seeds that went wrong, by variant and cause."""
        seeds: dict[tuple[str, str], list[str]] = {}
        for index, status, error in self.runs[["status", "error"]].itertuples():
            if status != "finished" or isinstance(error, str):
                variant, place = divmod(index, len(self.seeds))
                cause = error if isinstance(error, str) else "it has not been played yet."
                seeds.setdefault((self.labels[variant], cause), []).append(str(self.seeds[place]))
        return {key: ", ".join(numbers) for key, numbers in seeds.items()}

    def by_seed(self, column: str) -> pd.DataFrame:
        """A column of `runs`, with a column for each seed."""
        if column not in (*NUMBERS, *VERDICTS):
            raise ScenarioError(f'"{column}" is no measure. The measures: {", ".join(NUMBERS)}.')
        values = self.runs[column].astype(float).to_numpy()
        return pd.DataFrame(values.reshape(len(self.labels), -1), self.labels, self.seeds)

    def means(self, measure: str = "welfare") -> pd.DataFrame:
        """`mean`, its 95% interval from `low` to `high`, and the number of `seeds` behind it."""
        return intervals.means(self.by_seed(measure))

    def differences(self, measure: str = "welfare") -> pd.DataFrame:
        """As `means`, for the differences from the baseline seed by seed, with a `verdict`."""
        values = self.by_seed(measure)
        return intervals.differences(values, values.iloc[self.baselines])

    def _read_runs(self) -> pd.DataFrame:
        rows = [
            {**variant["settings"], "seed": seed}
            | self._store.row(variant["folder"], variant["digest"], seed)
            for variant in self.info["variants"]
            for seed in self.seeds
        ]
        runs = pd.DataFrame(rows, columns=[*self.settings, "seed", *COLUMNS])
        return runs.astype(dict.fromkeys(NUMBERS, float) | dict.fromkeys(VERDICTS, "boolean"))
