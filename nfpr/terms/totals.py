"""One size for each kind of error, though a scan may have it along two axes."""

import math
from collections.abc import Iterable

from nfpr.terms.base import Size


def by_key(sizes: Iterable[Size]) -> dict[str, tuple[float, float]]:
    """Each value with its ±. Those of one key are independent errors, and add in power."""
    totals: dict[str, tuple[float, float]] = {}
    for key, value, margin, _ in sizes:
        if key in totals:
            other, other_margin = totals[key]
            total = math.hypot(value, other)
            value, margin = total, math.hypot(value * margin, other * other_margin) / total
        totals[key] = value, margin
    return totals
