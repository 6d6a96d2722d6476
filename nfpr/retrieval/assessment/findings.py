"""The grounds of a verdict, as data, and their one ranking."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import reduce
from typing import Any

from nfpr.arrays import Real
from nfpr.retrieval.limits import RELIABLE_DB, UNRELIABLE_DB


class Verdict(StrEnum):
    """How far a result can be trusted. Each member equals its text.

    A result is ``reliable`` at an estimated error of −30 dB or less, and ``unreliable`` above −15
    dB or where the data cannot determine it. Otherwise it is ``marginal``.

    Example:
        >>> nfpr.read_result("results").verdict == "reliable"
        True
    """

    RELIABLE = "reliable"
    MARGINAL = "marginal"
    UNRELIABLE = "unreliable"

    def or_worse(self, other: "Verdict") -> "Verdict":
        """Combine two verdicts.

        Args:
            other: The second verdict.

        Returns:
            The worse of the two.
        """
        return max(self, other, key=list(Verdict).index)

    @classmethod
    def for_error(cls, error_db: float | Real) -> "Verdict":
        """Judge an error.

        Args:
            error_db: The relative deviation (RD) in dB.

        Returns:
            The best verdict that this error allows.
        """
        return list(cls)[int(error_db > RELIABLE_DB) + int(error_db > UNRELIABLE_DB)]


class Topic(StrEnum):
    """What a finding is about. Causes stand before their effects, and remarks last.

    Stored results hold these names.
    """

    RADIANS = auto()
    LINEAR_AS_DB = auto()
    ONLY_NOISE = auto()
    SINGLE_LINE = auto()
    DEAD_CHANNEL = auto()
    DEAD_ROLL = auto()
    SAME_PASS_TWICE = auto()
    LENGTH_UNIT = auto()
    FREQUENCY_UNIT = auto()
    MISTAKE = auto()
    REVERSED_POLARISATION = auto()
    CONJUGATED = auto()
    CLIPPED = auto()
    ANGLE_UNIT = auto()
    ENDS_IN_THE_BEAM = auto()
    UNFINISHED = auto()
    VOID = auto()
    COARSE_PLANE = auto()
    COARSE_SPHERE = auto()
    CONVERGES = auto()
    NO_VALID_REGION = auto()
    SMALL_SURFACE = auto()
    FILTER_CUTS = auto()
    GATE_CUTS = auto()
    ONE_SURFACE = auto()
    UNDETERMINED = auto()
    UNTIED_POLARISATIONS = auto()
    UNTIED = auto()
    REJECTED = auto()
    CORRECTED = auto()
    RIVAL_ERROR = auto()
    SUSPECTED = auto()
    SUSPECTED_PROBE = auto()
    RANDOM_ERRORS = auto()
    OPEN_CHANNELS = auto()
    BLIND_TO_CABLES = auto()
    UNTIED_PASSES = auto()
    HAND_UNCHECKED = auto()
    MAGNITUDES_ONLY = auto()
    ABOVE_THE_NOISE = auto()
    NOT_CONVERGED = auto()
    OPEN_PATTERN = auto()
    ERROR = auto()
    OPEN_DIRECTIVITY = auto()
    MISTAKES_UNTRIED = auto()
    BEAM_OUTSIDE = auto()
    SINGLE_CUT = auto()
    NEGATIVE_LOSS = auto()
    IMPOSSIBLE_LEVEL = auto()
    DOUBTFUL_REFERENCE = auto()
    NO_STANDARD = auto()
    RIVAL = auto()
    OTHER_METHOD = auto()
    WEAK_SEAM = auto()
    WEAK_PHASES = auto()
    UNEVEN_NOISE = auto()
    UNEXPLAINED = auto()
    LEVELS_HOLD = auto()
    CALIBRATED = auto()
    POINTING_ASSUMED = auto()
    WEAK_CABLES = auto()
    SIDE_ASSUMED = auto()
    MOUNTED = auto()
    FOUND_SURFACE = auto()
    LOOSE_SURFACE = auto()
    FILTERED = auto()
    ONE_POLARISATION = auto()
    TRUNCATED = auto()
    UNCHECKED = auto()


@dataclass(frozen=True, eq=False)
class Finding:
    """One ground of a verdict.

    Attributes:
        at_best: The best verdict that it allows.
        facts: Its numbers and names.
    """

    topic: Topic
    at_best: Verdict = Verdict.RELIABLE
    facts: dict[str, Any] = field(default_factory=dict)


def ranked(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The finding that decides the verdict comes first."""
    verdicts, topics = list(Verdict), list(Topic)
    return tuple(
        sorted(findings, key=lambda f: (-verdicts.index(f.at_best), topics.index(f.topic)))
    )


def worst(verdict: Verdict, *findings: Finding) -> Verdict:
    """The verdict as far as some findings allow it."""
    return reduce(Verdict.or_worse, (finding.at_best for finding in findings), verdict)
