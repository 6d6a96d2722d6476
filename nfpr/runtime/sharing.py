"""Arguments for cached functions, so that the frequencies of a sweep share what they can."""

from hashlib import blake2b
from typing import Generic, TypeVar

import numpy as np

Value = TypeVar("Value")


class KnownBy(Generic[Value]):
    """A value that equals any other whose given arrays are the same."""

    def __init__(self, value: Value, *arrays: np.ndarray | None) -> None:
        self.value = value
        self._key = tuple(
            a if a is None else (a.dtype, blake2b(a.tobytes()).digest()) for a in arrays
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KnownBy) and self._key == other._key
