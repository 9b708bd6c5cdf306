"""What one clearing leaves for the next to start from."""

from dataclasses import dataclass

from agents.market.arrays import ArrayRecord, Floats


@dataclass(frozen=True, eq=False)
class MarketState(ArrayRecord):
    """The physical state of the system between two periods. It is public."""

    storage_level: Floats  # (stores,), MWh; NaN for a store with a cyclic state of charge
