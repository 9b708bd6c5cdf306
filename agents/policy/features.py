"""The figures of an outlook on which a control's value may depend."""

from collections.abc import Sequence

import numpy as np

from agents.learning.strategy import Outlook, Setup
from agents.market.arrays import Floats
from agents.policy.controls import Control
from scenarios.cost_curves import Kind

FEATURES = (
    "capacity",
    "period",
    "load",
    "renewables",
    "net load",
    "others' net load",
    "reserve margin",
    "own demand",
    "own demand at origin",
    "own demand at destination",
    "own supply",
    "cost",
    "net load on arrival",
    "mean net load",
    "peak net load",
    "schedule",
    "forecast error",
    "recent price",
    "recent price gap",
)
"""The columns of a table of features. Capacity, cost and schedule are those of the control."""
CAPACITY = FEATURES.index("capacity")
PRICE_FEATURES = np.array(["price" in name for name in FEATURES])


def digest_of(outlook: Outlook) -> bytes:
    """Give bytes that are equal for outlooks whose figures are equal."""
    return b"".join(each.tobytes() for each in outlook if isinstance(each, np.ndarray))


class FeatureMap:
    """Works out the features of one agent's controls."""

    def __init__(self, setup: Setup) -> None:
        offers, place = setup.offers, {bus: index for index, bus in enumerate(setup.buses)}
        self._periods = np.arange(len(setup.periods))
        self._buys = np.array([offer.kind is Kind.DEMAND for offer in offers], float)
        self._origins = np.array([place[offer.effects[0].bus] for offer in offers])
        self._destinations = np.array([place[offer.effects[-1].bus] for offer in offers])
        self._delays = np.array([offer.delay for offer in offers])
        self._demand_at = (self._origins == np.arange(len(place))[:, None]) * self._buys
        self._digest = b""  # of the day-ahead outlook whose tables are kept
        self._tables: dict[Control, Floats] = {}

    def in_real_time(self, control: Control) -> bool:
        """Say whether a control sets only real-time offers, and so sees the later outlook."""
        return min(control.rows) >= len(self._buys)

    def table(self, control: Control, outlooks: Sequence[Outlook]) -> Floats:
        """Give (the control's blocks, `FEATURES`), from the outlook on each market.

        The prices are NaN if none has been published. In real time they are the day-ahead ones.
        """
        if self.in_real_time(control):
            return self._table(control, outlooks[-1], outlooks[0].capacity)
        if (digest := digest_of(outlooks[0])) != self._digest:
            self._digest, self._tables = digest, {}
        if control not in self._tables:
            self._tables[control] = self._table(control, outlooks[0], outlooks[0].capacity)
        return self._tables[control]

    def _table(self, control: Control, outlook: Outlook, expected: Floats) -> Floats:
        rows = sorted({row % len(self._buys) for row in control.rows})
        origins, destinations = self._origins[rows], self._destinations[rows]
        arrivals = (self._periods + self._delays[rows, None]).clip(0, self._periods[-1])
        load, capacity = outlook.load_forecast, np.maximum(outlook.capacity, 0.0)
        net, demand = load - outlook.renewable_forecast, self._buys @ capacity
        prices = outlook.recent_prices if outlook.schedule is None else outlook.day_ahead_prices
        mean = np.full(len(rows), 1 / len(rows))  # A product is faster than `mean` on few rows.
        sent = gap = np.full(1, np.nan)
        if prices is not None:
            sent = mean @ prices[origins]
            gap = sent - mean @ prices[destinations[:, None], arrivals]
        columns = (
            capacity[rows].sum(axis=0),
            self._periods + 1,
            load,
            outlook.renewable_forecast,
            net,
            net - demand,
            outlook.capacity_forecast - load,
            demand,
            self._demand_at[origins].max(axis=0) @ capacity,
            self._demand_at[destinations].max(axis=0) @ capacity,
            (1.0 - self._buys) @ capacity,
            mean @ outlook.break_even[rows],
            mean @ net[arrivals],
            net.sum() / len(net),
            net.max(),
            0.0 if outlook.schedule is None else outlook.schedule[rows].sum(axis=0),
            (outlook.capacity - expected).sum(axis=0),
            sent,
            gap,
        )
        table = np.empty((len(self._periods), len(FEATURES)))
        for index, column in enumerate(columns):
            table[:, index] = column
        table = table[control.first : control.stop]
        return table if control.by_period else table.mean(axis=0, keepdims=True)
