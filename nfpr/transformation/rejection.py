"""The record of rows that a fit left out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rejection:
    """An acquisition that was left out, or one row of an arch.

    Attributes:
        rows: Its rows, counted among those of its frequency.
        cause: ``dropout``, ``copy`` (it repeats another's readings), or ``glitch``.
        error_db: How far it is from what the other rows predict, against the strongest reading.
    """

    rows: tuple[int, ...]
    cause: str
    error_db: float
