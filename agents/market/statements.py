"""What the ISO tells a trader after a round."""

from typing import NamedTuple

from agents.market.arrays import Floats


class Statement(NamedTuple):
    """What the ISO tells one agent after a round."""

    accepted: Floats  # (its offers, periods), MW
    payment: float  # money received; a buyer's is negative
    prices: Floats  # (buses, periods), per MWh; public
