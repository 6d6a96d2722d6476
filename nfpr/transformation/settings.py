"""The choices that a user may take out of the program's hands."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword arguments of ``transform``, as stored with a result."""

    method: str = "auto"
    rank: int | None = None
