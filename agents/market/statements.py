"""What the ISO tells a trader after a round."""

from typing import NamedTuple

from agents.market.arrays import Floats


class Statement(NamedTuple):
    """One agent's accepted quantities and payment, and the public prices."""

    accepted: Floats  # (its offers, periods), MW
    payment: float  # money received; a buyer's is negative
    prices: Floats  # (buses, periods), per MWh; public
