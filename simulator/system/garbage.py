"""Frees the models that are no longer used, before they add up.

A Mesa model and its agents refer to each other, so only a full collection frees them. Python starts
one by the count of its own objects, and does not see how much memory arrays and solvers hold.
"""

import gc

_MOST_UNCOLLECTED_BYTES = 32 * 2**20
_uncollected = 0


def collect_before_using(size: int) -> None:
    """Call it with the bytes that a new model is likely to take."""
    global _uncollected
    if _uncollected >= _MOST_UNCOLLECTED_BYTES and gc.isenabled():
        gc.collect()
        _uncollected = 0
    _uncollected += size
