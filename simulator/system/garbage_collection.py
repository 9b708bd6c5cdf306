"""Runs the garbage collector before discarded models take up too much memory.

A Mesa model and its agents refer to each other, so only a full collection frees them. Python
decides when to run one by counting objects, and does not see how much memory arrays and solvers
hold.
"""

import gc

_MOST_UNCOLLECTED_BYTES = 32 * 2**20
_uncollected = 0


def collect_before_using(size: int) -> None:
    """Collect garbage if earlier models add up to enough, then count a new one of `size` bytes."""
    global _uncollected
    if _uncollected >= _MOST_UNCOLLECTED_BYTES and gc.isenabled():
        gc.collect()
        _uncollected = 0
    _uncollected += size
