"""The ways in which a clearing can fail."""


class MarketError(RuntimeError):
    """Raised if a market cannot be cleared, or if its outcome fails a check."""


class InfeasibleError(MarketError):
    """No dispatch meets every limit."""


class SolverUnavailableError(MarketError):
    """The solver asked for cannot run here."""
