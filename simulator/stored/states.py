"""The table `states`: what each final round of a run with carry-over started from."""

from typing import Any

import numpy as np
import pandas as pd

from agents.market.arrays import Floats
from agents.market.inputs import RoundInputs
from agents.market.offer_index import OfferIndex
from agents.market.state import MarketState
from agents.rounds import PATHS

STATE_LABELS = ("case", "kind", "name", "workload", "deadline", "delayed", "period")


def state_labels(offer_index: OfferIndex) -> list[tuple[Any, ...]]:
    """Give the labels of each of one round's rows. `offer_index` must cover the look-ahead."""
    nothing, periods = (None,) * 4, range(1, offer_index.periods - offer_index.settled + 1)
    rows = [
        *(("storage_level", store.name, *nothing) for store in offer_index.stores),
        *(("output", unit, *nothing) for unit in offer_index.ramps),
        *(("in_flight", *stream, period) for stream in offer_index.streams for period in periods),
        *(("status", unit, *nothing) for unit in offer_index.committed.names),
    ]
    return [(path, *row) for path in PATHS for row in rows]


def state_values(inputs: RoundInputs) -> Floats:
    """Give the values of one round's rows."""
    states = (inputs.on_path(path).state for path in PATHS)
    return np.concatenate(
        [a for s in states for a in (s.storage_level, s.output, s.in_flight, s.status)], None
    )


def with_stored_states(inputs: RoundInputs, rows: pd.DataFrame | None) -> RoundInputs:
    """Give the inputs of a round with the states in its `rows` of the table, if it has any."""
    if rows is None:
        return inputs
    first, starts = inputs.state, {}
    ends = np.cumsum([first.storage_level.size, first.output.size, first.in_flight.size])
    for path, values in zip(PATHS, np.array(rows["value"]).reshape(len(PATHS), -1), strict=True):
        levels, output, in_flight, status = np.split(values, ends)
        starts[path] = MarketState(levels, output, in_flight.reshape(first.in_flight.shape), status)
    return inputs.starting_from(starts)
