"""The table `states`: what each final round of a run with carry-over started from."""

from dataclasses import fields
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
    committed = offer_index.committed.names
    rows = [
        *(("storage_level", store.name, *nothing) for store in offer_index.stores),
        *(("output", unit, *nothing) for unit in offer_index.ramps),
        *(("in_flight", *stream, period) for stream in offer_index.streams for period in periods),
        *((kind, unit, *nothing) for kind in ("status", "minimum") for unit in committed),
    ]
    return [(path, *row) for path in PATHS for row in rows]


def state_values(inputs: RoundInputs) -> Floats:
    """Give the values of one round's rows."""
    return np.concatenate(
        [each for path in PATHS for each in _arrays(inputs.on_path(path).state)], None
    )


def with_stored_states(inputs: RoundInputs, rows: pd.DataFrame | None) -> RoundInputs:
    """Give the inputs of a round with the states in its `rows` of the table, if it has any."""
    if rows is None:
        return inputs
    first, starts = _arrays(inputs.state), {}
    ends = np.cumsum([each.size for each in first])[:-1]
    for path, values in zip(PATHS, np.array(rows["value"]).reshape(len(PATHS), -1), strict=True):
        parts = zip(np.split(values, ends), first, strict=True)
        starts[path] = MarketState(*(part.reshape(like.shape) for part, like in parts))
    return inputs.starting_from(starts)


def _arrays(state: MarketState) -> list[Floats]:
    return [getattr(state, field.name) for field in fields(state)]
