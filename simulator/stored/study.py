"""Reads a stored study: its plan, and the figures of its runs."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from scenarios import ScenarioError
from scenarios.schema.measures import is_optional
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
        """The path of the study's folder."""
        self.info: dict[str, Any] = plan
        """The contents of batch.json."""
        self.played = played
        """How many runs were played this time; the others were already in the folder."""
        self.seeds: list[int] = plan["seeds"]
        """The seeds with which each variant is played."""
        self.labels: list[str] = [variant["label"] for variant in plan["variants"]]
        """The label of each variant, which is made of its name and its swept values."""
        self.baselines: list[int] = [variant["baseline"] for variant in plan["variants"]]
        """For each variant, the position of its baseline, the variant that it is compared with."""
        self.exact = np.array([not variant.get("random", True) for variant in plan["variants"]])
        """For each variant, whether nothing in it is random, so that all its seeds agree."""
        self.rank_by: str = plan.get("rank_by", "welfare")
        """The measure by which the report ranks the variants."""
        self.lowest_first: bool = plan.get("lowest_first", False)
        """Whether the variant with the lowest `rank_by` is ranked first."""
        self.cautions: list[str] = []
        """What a reader of its figures should know."""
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
        """Say why runs had an error or are missing.

        Returns:
            The seeds of those runs as one string, such as "0, 2", by variant label and cause.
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

        Args:
            column: The name of a measure, such as "welfare", or of an audit's verdict.

        Returns:
            The table, in the measure's unit. A run that did not finish gives NaN, and a verdict
            gives 1 or 0.

        Raises:
            ScenarioError: `column` is neither a measure nor a verdict.
        """
        if column not in (*NUMBERS, *VERDICTS) and not (
            is_optional(column) and column in self.runs
        ):
            choices = f"{', '.join(NUMBERS)}, or a column such as profit.AGENT"
            raise ScenarioError(f'"{column}" is not a measure. Use one of: {choices}.')
        values = self.runs[column].astype(float).to_numpy()
        return pd.DataFrame(values.reshape(len(self.labels), -1), self.labels, self.seeds)

    def means(self, measure: str = "welfare") -> pd.DataFrame:
        """Give each variant's mean of a measure over the seeds.

        Args:
            measure: The name of a numeric column of `runs`, such as "welfare" or "profit.AGENT".

        Returns:
            A row for each variant, with the `mean` and the ends `low` and `high` of its 95%
            Student-t interval, in the measure's unit, and the number of `seeds` behind it.

        Raises:
            ScenarioError: There is no such measure.
        """
        return intervals.means(self.by_seed(measure), self.exact)

    def differences(self, measure: str = "welfare") -> pd.DataFrame:
        """Give each variant's difference from its baseline in a measure, paired by seed.

        Args:
            measure: The name of a numeric column of `runs`.

        Returns:
            A row for each variant, with the columns of `means` and a `verdict` such as "higher",
            "lower" or "within the noise".

        Raises:
            ScenarioError: There is no such measure.
        """
        return self.compare(measure, range(len(self.labels)), self.baselines)

    def compare(self, measure: str, these: Sequence[int], those: Sequence[int]) -> pd.DataFrame:
        """Give the differences in a measure between any pairs of variants, paired by seed.

        Args:
            measure: The name of a numeric column of `runs`.
            these: The first variant of each pair, as its position in `labels`, counted from 0.
            those: The variant of each pair that is subtracted, likewise.

        Returns:
            A row for each pair, with the columns of `differences`.
        """
        values, these, those = self.by_seed(measure), list(these), list(those)
        exact = self.exact[these] & self.exact[those]
        return intervals.differences(values.iloc[these], values.iloc[those], exact)

    def _read_runs(self) -> pd.DataFrame:
        # A swept key of the user's own naming must not hide the measure of the same name.
        titles = {k: f"sweep.{k}" if k in COLUMNS or is_optional(k) else k for k in self.settings}
        rows = [
            {**{titles[key]: value for key, value in variant["settings"].items()}, "seed": seed}
            | self._store.row(variant["folder"], variant["digest"], seed)
            for variant in self.info["variants"]
            for seed in self.seeds
        ]
        self.cautions = [
            f"The rounds play different windows of the series, and the figures cover only {span}. "
            "To cover them all, set `final_rounds` to the number of rounds."
            for span in dict.fromkeys(row.get("only_last") for row in rows)
            if span
        ]
        found = dict.fromkeys(chain(*rows, [self.rank_by]))
        named = [column for column in found if is_optional(column)]
        named.sort(key=lambda column: column.partition(".")[0] if "." in column else "")
        runs = pd.DataFrame(rows, columns=[*titles.values(), "seed", *COLUMNS, *named])
        types = dict.fromkeys([*NUMBERS, *named], float) | dict.fromkeys(VERDICTS, "boolean")
        return runs.astype(types).copy()  # The copy joins the columns, which pandas has split.
