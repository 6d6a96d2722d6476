"""What an assessment finds, as data. ``statements`` puts it into words."""

from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import Any


class Verdict(StrEnum):
    """From best to worst. Each member equals its text."""

    RELIABLE = "reliable"
    MARGINAL = "marginal"
    UNRELIABLE = "unreliable"

    def or_worse(self, other: "Verdict") -> "Verdict":
        """The worse of two verdicts."""
        return max(self, other, key=list(Verdict).index)


class Topic(Enum):
    """What a finding is about."""

    CONJUGATED = auto()
    UNDETERMINED = auto()
    UNTIED = auto()
    OPEN_CHANNELS = auto()
    MAGNITUDES_ONLY = auto()
    NOT_CONVERGED = auto()
    ERROR = auto()
    RIVAL = auto()
    OTHER_METHOD = auto()
    WEAK_PHASES = auto()
    UNEVEN_NOISE = auto()
    UNEXPLAINED = auto()


@dataclass(frozen=True, eq=False)
class Finding:
    """One ground of a verdict.

    Attributes:
        at_best: The best verdict that it allows.
        facts: Its numbers, by name.
    """

    topic: Topic
    at_best: Verdict = Verdict.RELIABLE
    facts: dict[str, Any] = field(default_factory=dict)
