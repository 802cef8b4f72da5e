"""The array types that the engine passes around, and how it shares arrays."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

RESULTS_KEPT = 8


class ReadOnlyArrays:
    """A base that makes a frozen dataclass's arrays read-only too, and so safe to share."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)


def remembered(work: Callable[..., Floats]) -> Callable[..., Floats]:
    """Keep the last few results of a function of arrays. Callers must not change them."""
    results: dict[bytes, Floats] = {}

    def recall(*arguments: Any) -> Floats:
        arrays = map(np.ascontiguousarray, arguments)
        key = b"".join(hashlib.sha256(a.data).digest() + str(a.shape).encode() for a in arrays)
        if (result := results.get(key)) is None:
            if len(results) >= RESULTS_KEPT:
                results.clear()
            result = results[key] = work(*arguments)
        return result

    return recall
