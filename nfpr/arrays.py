"""Array type names. They tell the reader the element type; the checker accepts any."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Real: TypeAlias = NDArray[Any]
Complex: TypeAlias = NDArray[Any]
Integer: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Labels: TypeAlias = NDArray[Any]
