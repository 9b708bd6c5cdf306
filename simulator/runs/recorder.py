"""Writes a run as it is played, a chunk of rounds at a time."""

import hashlib
import json
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.schema.sequence import LEARNERS, LEARNERS_FORMAT
from simulator.model import MarketModel
from simulator.round_result import RoundResult
from simulator.runs.checkpoint import Checkpoints
from simulator.runs.resume import Resumed
from simulator.runs.summary import summarise
from simulator.runs.tables import Tables
from simulator.stored.provenance import package_versions
from simulator.stored.run import StoredRun
from simulator.stored.run_folder import (
    EVERY_ROUND,
    FINAL_ROUNDS,
    FORMAT,
    MANIFEST,
    NOT_BEGUN,
    SCENARIO,
    Files,
    RunFolder,
    stored_tables,
)
from simulator.stored.training import training_results
from simulator.system.failures import describe_failure
from simulator.system.files import to_json

_PARQUET = {"write_statistics": ["round"], "write_batch_size": 2**16}
_ROWS_PER_CHUNK = 400_000
_MOST_ROUNDS_PER_CHUNK = 500
# A checkpoint is due after a share of the time played so far, so that a long run has few.
_TIME_SHARE, _FEWEST_SECONDS, _MOST_SECONDS = 0.02, 2.0, 300.0


class Recorder:
    """Stores a run, and holds only one chunk and the final rounds in memory.

    In a folder, a checkpoint ends a chunk. run.json is written after both, so the rounds that it
    counts are always complete.
    """

    def __init__(self, model: MarketModel, files: Files, resumed: Resumed | None = None) -> None:
        self._model, self._files, self._tables = model, files, Tables(model.market)
        scenario, offer_index = model.market.scenario, model.market.offer_index
        rows = (len(offer_index.offers) + len(offer_index.buses)) * offer_index.periods
        self._chunk_size = min(max(_ROWS_PER_CHUNK // rows, 1), _MOST_ROUNDS_PER_CHUNK)
        self._chunk: list[RoundResult] = []
        self._final: deque[RoundResult] = deque(maxlen=scenario.count_final(scenario.rounds))
        self._began = monotonic()
        self._last_due = self._began, model.round
        self._folder = files if isinstance(files, RunFolder) else None
        self._checkpoints: Checkpoints | None = None
        self._scenario_file: bytes | None = None
        if resumed:
            self._resume(resumed)
        else:
            self._begin()

    def store_scenario(self) -> None:
        """Write scenario.json. This is a separate step, so that run.json can record its failure."""
        if self._scenario_file:
            self._files[SCENARIO], self._scenario_file = self._scenario_file, None

    def store_learners(self) -> None:
        """Write learners.json. run.json has its digest first, which shows the file to be ours."""
        saved = {"format": LEARNERS_FORMAT, "learners": self._model.saved_learners()}
        content = json.dumps(saved).encode()
        self._update(learners_sha256=hashlib.sha256(content).hexdigest())
        self._files[LEARNERS] = content

    def add(self, result: RoundResult) -> None:
        """Take a round's result, and write the chunk if it is full or a checkpoint is due."""
        self._chunk.append(result)
        self._final.append(result)
        if self._checkpoints:
            self._checkpoints.record_round(result)
        # The last chunk is left to `close`, which knows whether it needs a checkpoint.
        due = self._checkpoint_is_due()
        if self._model.running and (due or len(self._chunk) >= self._chunk_size):
            affordable = self._checkpoints is not None and self._checkpoints.affordable
            self._flush(with_checkpoint=due and affordable)
            if due:
                self._last_due = monotonic(), result.round

    def close(self, status: str, error: str | None = None) -> None:
        """Write the last chunk, the final tables, and run.json with this status and the summary."""
        self._flush(with_checkpoint=status != "finished")
        market, summary = self._model.market, None
        # Soon after resuming, fewer rounds may be in memory than a summary normally covers.
        if count := min(market.scenario.count_final(self._manifest["rounds"]), len(self._final)):
            final = list(self._final)[-count:]
            for first in range(0, count, self._chunk_size):
                self._write(
                    stored_tables(self._manifest, FINAL_ROUNDS),
                    final[first : first + self._chunk_size],
                )
            summary = summarise(market, final, by_side=status == "finished")
            if market.scenario.training:
                learners = [trader.name for trader in self._model.learners()]
                stored = StoredRun(self._files)
                summary |= training_results(
                    stored, market.scenario, learners, market.input_source.windows
                )
        self._update(status=status, error=error, summary=summary)
        if self._folder is not None and status == "finished":
            self._folder.drop_checkpoint()

    def stop(self, error: BaseException) -> None:
        """Store as much as possible of a run that `error` has ended, and at least the cause."""
        if self._manifest["status"] == "finished":
            return
        cause = None if isinstance(error, KeyboardInterrupt) else describe_failure(error)
        try:
            self.close("failed" if cause else "unfinished", cause)
        except Exception as later:
            if not isinstance(error, OSError | MemoryError):
                cause = f"{cause or 'Interrupted.'} Then: {describe_failure(later)}"
            self._record_failure(cause)

    def _begin(self) -> None:
        market = self._model.market
        choosers = [each for each in market.portfolios.values() if each.choice.chooses]
        self._scenario_file = json.dumps(market.scenario.to_dict()).encode()
        self._manifest: dict[str, Any] = {
            "format": FORMAT,
            "name": market.scenario.name,
            **NOT_BEGUN,
            "planned_rounds": market.scenario.rounds,
            "seed": market.scenario.seed,
            "scenario_sha256": hashlib.sha256(self._scenario_file).hexdigest(),
            "solver": market.day_ahead.solver,
            "traits": {p.choice.kind: market.traits(p.name)._asdict() for p in choosers},
            "fuels": self._tables.fuels,
            "versions": package_versions(),
        }
        if market.offer_index.carries_over:
            self._manifest["carry_over"] = True
        if market.offer_index.requirements:
            self._manifest["reserves"] = True
        if market.commitment:
            self._manifest["commitment"] = {
                "solver": market.commitment.solver,
                "gap": market.commitment.gap,
            }
        if self._folder is None:
            self._update()
        else:
            self._checkpoints = Checkpoints(self._model, self._folder)
            self._folder.clean_up()
            self._folder.begin(self._manifest)

    def _resume(self, resumed: Resumed) -> None:
        assert self._folder is not None
        self._manifest, self._checkpoints = resumed.manifest, resumed.checkpoints
        self._final.extend(resumed.recent)
        resumed.recent.clear()
        self._folder.clean_up()
        self._update(**NOT_BEGUN | {"rounds": self._model.round})
        self._folder.truncate(self._model.round)
        self._checkpoints.prune(self._model.round)

    def _checkpoint_is_due(self) -> bool:
        """Tell whether it is time for a checkpoint, or the next round restarts the solver."""
        if not self._checkpoints:
            return False
        now, number = monotonic(), self._model.round
        wait = min(max(_TIME_SHARE * (now - self._began), _FEWEST_SECONDS), _MOST_SECONDS)
        then, earlier = self._last_due
        overdue = now - then >= wait or number - earlier >= _MOST_ROUNDS_PER_CHUNK
        return overdue or number == self._model.last_restart(number)

    def _flush(self, with_checkpoint: bool) -> None:
        if not self._chunk:
            return
        model, last = self._model, self._chunk[-1].round
        self._write(stored_tables(self._manifest, EVERY_ROUND), self._chunk)
        # After an error in a round, some agents have moved on and others have not.
        if self._checkpoints and with_checkpoint and model.round == last and not model.in_round:
            self._checkpoints.save(self._final)
        self._update(rounds=last)
        self._chunk = []
        if self._checkpoints:
            self._checkpoints.prune(last)

    def _write(self, tables: Sequence[str], rounds: Sequence[RoundResult]) -> None:
        for name in tables:
            sink = pa.BufferOutputStream()
            table = getattr(self._tables, name)(rounds)
            labels = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
            # Without Arrow's own schema, names are read back as plain text and not as categories.
            pq.write_table(table, sink, use_dictionary=labels, store_schema=False, **_PARQUET)
            part = f"{name}.parquet/part-{rounds[0].round:09d}.parquet"
            self._files[part] = sink.getvalue().to_pybytes()

    def _update(self, **changes: Any) -> None:
        self._files[MANIFEST] = to_json(self._manifest | changes).encode()
        self._manifest = self._manifest | changes

    def _record_failure(self, cause: str | None) -> None:
        """Mark the run as failed, and remove all that is later than the rounds in run.json."""
        self._chunk.clear()
        self._final.clear()
        changes = {"status": "failed", "error": cause, "summary": None}
        if self._folder is None:
            self._update(**changes)
            return
        with suppress(OSError):
            self._folder.truncate(self._manifest["rounds"])
            if self._checkpoints:
                self._checkpoints.prune(self._manifest["rounds"])
            self._folder.clean_up()
            try:
                self._update(**changes)
            except OSError:
                self._folder.overwrite_manifest(to_json(self._manifest | changes).encode())
