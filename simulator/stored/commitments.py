"""The table `commitments`: which units were on in each final round, in the run and its references.

Another solver, or a time limit, may give another commitment. So a run that is cleared again uses
the stored ones wherever it meets the bids, limits and state that they were made for.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from agents.iso.stages.commitment import CommitmentStage
from agents.market.commitment import Commitment
from agents.rounds import PATHS
from simulator.round_result import RoundResult

COMMITMENT_COLUMNS = (
    *("case", "market", "generator", "period", "on"),
    *("gap", "possible_saving", "waived", "key"),
)
_MARKETS = ("day_ahead", "real_time")


def commitment_table(names: Sequence[str], rounds: Sequence[RoundResult]) -> pa.Table:
    """Give the rows of these rounds. `names` are those of the committed units."""
    parts = []
    for result in rounds:
        for case, market, made in _commitments(result):
            unit, period = np.indices(made.on.shape).reshape(2, -1)
            cells = np.array(names, object)[unit], period + 1, made.on.ravel()
            proved = made.gap, made.possible_saving, made.waived, made.key.hex()
            columns = zip(COMMITMENT_COLUMNS, (case, market, *cells, *proved), strict=True)
            parts.append(pd.DataFrame({"round": result.round, **dict(columns)}))
    return pa.Table.from_pandas(pd.concat(parts), preserve_index=False)


def remember_commitments(stage: CommitmentStage, rows: pd.DataFrame) -> None:
    """Put the commitments in some rows of the table into a stage's cache."""
    for _, own in rows.groupby(["round", "case", "market"], sort=False):
        first, on = own.iloc[0], np.array(own["on"]).reshape(len(stage.offer_index.committed), -1)
        proved = float(first["gap"]), float(first["possible_saving"]), int(first["waived"])
        key = bytes.fromhex(first["key"])
        stage.remember(key, Commitment(on, *proved, key))


def _commitments(result: RoundResult) -> Iterator[tuple[str, str, Commitment]]:
    outcomes = [result.strategic, result.truthful, result.no_shifting]
    if result.undistorted[0] is not result.truthful:
        outcomes += result.undistorted
    for case, outcome in zip(PATHS, outcomes, strict=False):
        settlements = outcome.settlement, outcome.settlement.real_time
        for market, settlement in zip(_MARKETS, settlements, strict=True):
            if settlement and settlement.commitment:
                yield case, market, settlement.commitment
