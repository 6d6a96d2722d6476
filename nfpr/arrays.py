"""Array type names, which tell the reader the element type, and the check of an argument."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nfpr.errors import InputError

Real: TypeAlias = NDArray[Any]
Complex: TypeAlias = NDArray[Any]
Integer: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Labels: TypeAlias = NDArray[Any]


def finite_array(given: Any, shape: tuple[int, ...], name: str) -> Real:
    """A user's argument as real numbers. A length of −1 in ``shape`` may be any."""
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    fits = array.ndim == len(shape) and all(
        n in (-1, m) for n, m in zip(shape, array.shape, strict=False)
    )
    if not (fits and array.size and np.isfinite(array).all()):
        count = " × ".join(map(str, shape)).replace("-1", "a list of") or "one"
        raise InputError(f"{name} must be {count} finite number{'s' * bool(shape)}")
    return array
