"""Reads a stored study: its plan, and the figures of its runs."""

from functools import cached_property
from typing import Any

import pandas as pd

from scenarios import ScenarioError
from simulator.stored import intervals
from simulator.stored.study_columns import COLUMNS, NUMBERS, VERDICTS
from simulator.stored.study_folder import FORMAT, PLAN, StudyFolder


class StoredStudy:
    """The runs of one stored study. Its tables list the variants in the study's order."""

    def __init__(self, store: StudyFolder, played: int = 0) -> None:
        plan = store.plan()
        if plan is None or plan["format"] != FORMAT:
            raise ScenarioError(
                f"{store.path} cannot be read as a study: it has no {PLAN} of format {FORMAT}."
            )
        self._store = store
        self.folder = store.path
        self.info: dict[str, Any] = plan
        """The contents of batch.json."""
        self.played = played
        """How many runs were played this time; the others were already in the folder."""
        self.seeds: list[int] = plan["seeds"]
        self.labels: list[str] = [variant["label"] for variant in plan["variants"]]
        self.baselines: list[int] = [variant["baseline"] for variant in plan["variants"]]
        """For each variant, the position of its baseline, the variant that it is compared with."""
        self.settings = pd.DataFrame([variant["settings"] for variant in plan["variants"]])
        """A row for each variant, with its name under `variant` and a column for each swept key."""
        self.runs = self._read_runs()
        """The table of runs.csv, with a row for each variant and seed."""

    def __repr__(self) -> str:
        finished = len(self.runs) - len(self.failed)
        return f"<Batch of {self.info['name']}: {finished} of {len(self.runs)} runs finished>"

    @cached_property
    def failed(self) -> pd.DataFrame:
        """The rows of `runs` that did not finish."""
        return self.runs[self.runs["status"] != "finished"]

    def causes(self) -> dict[tuple[str, str], str]:
        """Give the seeds whose runs had an error or are missing, by variant label and cause.

        The seeds are listed in one string, such as "0, 2".
        """
        seeds: dict[tuple[str, str], list[str]] = {}
        for index, status, error in self.runs[["status", "error"]].itertuples():
            if status != "finished" or isinstance(error, str):
                variant, place = divmod(index, len(self.seeds))
                cause = error if isinstance(error, str) else "it has not been played yet."
                seeds.setdefault((self.labels[variant], cause), []).append(str(self.seeds[place]))
        return {key: ", ".join(numbers) for key, numbers in seeds.items()}

    def by_seed(self, column: str) -> pd.DataFrame:
        """Give one column of `runs` as a table with a row for each variant and a column per seed.

        A run that did not finish gives NaN, and an audit verdict gives 1 or 0. Raises
        `ScenarioError` if `column` is neither a measure nor a verdict.
        """
        if column not in (*NUMBERS, *VERDICTS):
            raise ScenarioError(f'"{column}" is not a measure. Use one of: {", ".join(NUMBERS)}.')
        values = self.runs[column].astype(float).to_numpy()
        return pd.DataFrame(values.reshape(len(self.labels), -1), self.labels, self.seeds)

    def means(self, measure: str = "welfare") -> pd.DataFrame:
        """Give each variant's mean of `measure`, a numeric column of `runs`, over the seeds.

        The columns are `mean`, the ends `low` and `high` of its 95% Student-t interval, and the
        number of `seeds` behind it. Raises `ScenarioError` if there is no such measure.
        """
        return intervals.means(self.by_seed(measure))

    def differences(self, measure: str = "welfare") -> pd.DataFrame:
        """Give each variant's difference from its baseline in `measure`, paired by seed.

        The columns are those of `means`, and a `verdict` such as "higher", "lower" or "within the
        noise". Raises `ScenarioError` if there is no such measure.
        """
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
