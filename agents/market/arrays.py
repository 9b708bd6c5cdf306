"""The array types of the hot path, and digests of arrays. Each use states its shape and unit."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Cells = tuple[list[int] | slice, slice]
"""An index of some rows and periods."""


def digest_of(arrays: Iterable[ArrayLike]) -> bytes:
    """Give a hash of some arrays' values, by which a cache can know them."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, float).data)
    return digest.digest()


@dataclass(frozen=True, eq=False)
class ArrayRecord:
    """The base of a frozen dataclass whose fields are arrays that never change."""

    @cached_property
    def digest(self) -> bytes:
        """A hash of every field, so that a new field needs no change to any cache."""
        values = (getattr(self, field.name) for field in fields(self))
        return digest_of(np.nan if value is None else value for value in values)
