"""Limits on the figures of merit, and whether a result meets them within its uncertainty."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

import numpy as np

from nfpr.errors import InputError
from nfpr.retrieval.assessment.findings import Topic, Verdict
from nfpr.transformation.judging import margins as within
from nfpr.transformation.judging.intervals import (
    ABSOLUTE,
    CIRCULAR_GAINS,
    FIGURES,
    LEVELS,
    Kind,
    about,
    interval_of,
    pattern_verdict,
    withheld,
)
from nfpr.transformation.judging.margins import Interval
from nfpr.transformation.judging.masks import LEVEL_KEYS, PatternMask, Trace, margin_of, trace_of
from nfpr.transformation.reconstruction import Failures, Reconstruction, case_of
from nfpr.units import format_frequency

# From the worst to the best.
Outcome = Literal["failed", "not judged", "too close to call", "passed"]
MASK_MARGIN = "mask_margin_db"
# A gap in a sweep is a part of the band that was left out, if it is so many of the usual steps.
_WIDEST_GAP = 3.5


@dataclass(frozen=True)
class Limit:
    """The least or the most that a figure of merit may be, or both.

    Attributes:
        figure: Its key in a campaign file without ``min_`` or ``max_``, such as ``gain_dbi``. For a
            ``mask`` it is ``mask_margin_db``: how far the pattern keeps within it.
        least: The lower limit, in the figure's unit. None: there is none.
        most: The upper limit. None: there is none.
        band_hz: The lowest and the highest frequency at which it holds. None: at all.
        boresight_deg: θ and φ of the direction that a pointing error is measured from, unless the
            state has a commanded one.
        reference_uncertainty_db: What this limit allows for the standard, the mismatch and the
            connections together. None: what the level's own budget gives them.
        mask: The ``PatternMask``, if the limit is one.

    Example:
        >>> limit = nfpr.Limit("gain_dbi", least=15, band_hz=(9e9, 11e9))
    """

    figure: str
    least: float | None = None
    most: float | None = None
    band_hz: tuple[float, float] | None = None
    boresight_deg: tuple[float, float] = (0.0, 0.0)
    reference_uncertainty_db: float | None = None
    mask: PatternMask | None = None

    def __post_init__(self) -> None:
        if (self.figure == MASK_MARGIN) != (self.mask is not None):
            raise InputError(f"a mask and the figure {MASK_MARGIN} go together")
        if self.figure not in (*FIGURES, MASK_MARGIN):
            raise InputError(f"unknown figure {self.figure!r}: choose {', '.join(FIGURES)}")
        if self.least is None and self.most is None:
            raise InputError(f"a limit on {self.figure} needs a least or a most value")
        if self.least is not None and self.most is not None and self.least > self.most:
            raise InputError(f"the least {self.figure}, {self.least:g}, lies above the most")
        if self.figure.endswith("level_db") and self.most is not None and self.most > 0:
            raise InputError(
                f"{self.figure} counts from the peak, so it is negative: write {-self.most:g}"
            )
        if self.band_hz is not None and self.band_hz[0] > self.band_hz[1]:
            raise InputError("a limit's band needs its lower frequency first")

    @property
    def kind(self) -> Kind:
        """What its figure is called, and what it needs of a scan."""
        if (mask := self.mask) is None:
            return FIGURES[self.figure]
        # A mask with only a least level asks for coverage, which is a matter of the main beam.
        return Kind(
            "Margin to the mask", " dB", mask.most_db is None, mask.component not in ("total", "co")
        )

    @property
    def level_key(self) -> str | None:
        """The figure that it bounds or, for a mask, the one that sets its scale."""
        return LEVEL_KEYS.get(self.mask.level) if self.mask else self.figure

    def holds_at(self, frequency_hz: float) -> bool:
        """Test whether the limit applies at a frequency.

        Args:
            frequency_hz: The frequency in hertz.

        Returns:
            True if it lies in the limit's band, or the limit has no band.
        """
        low, high = self.band_hz or (0, math.inf)
        return low * (1 - 1e-6) <= frequency_hz <= high * (1 + 1e-6)


class Check(NamedTuple):
    """A limit at one frequency.

    Attributes:
        interval: The figure with its uncertainty. None if it was not judged.
        cause: Why it was not judged, or what an outcome takes on trust.
        support: How far the figure lies inside the limit. Negative if outside.
        is_gap: It stands for a part of the band in which nothing was measured.
    """

    frequency_hz: float
    outcome: Outcome
    interval: Interval | None = None
    cause: str | None = None
    support: float = 0.0
    state: str | None = None
    is_gap: bool = False


class Judgement(NamedTuple):
    """A limit at each frequency of its band."""

    limit: Limit
    checks: tuple[Check, ...]

    @property
    def worst(self) -> Check | None:
        """The check that decides. None if no frequency lies in the band."""
        ranks = get_args(Outcome)
        return min(self.checks, key=lambda c: (ranks.index(c.outcome), c.support), default=None)

    @property
    def outcome(self) -> Outcome:
        """The worst outcome at any frequency."""
        return self.worst.outcome if self.worst else "not judged"


def judge(
    limits: Iterable[Limit], solutions: Sequence[Reconstruction], failures: Failures
) -> list[Judgement]:
    """Each limit of a result, at every frequency that was measured in its band."""
    judgements = []
    for limit in limits:
        checks = [_check(limit, s) for s in solutions if limit.holds_at(s.frequency_hz)]
        checks += [
            Check(frequency_hz, "not judged", cause="the transformation failed", state=state)
            for frequency_hz, state in map(case_of, failures)
            if limit.holds_at(frequency_hz)
        ]
        checks += [*_gaps(limit, solutions, checks)]
        judgements.append(Judgement(limit, tuple(sorted(checks, key=lambda c: c.frequency_hz))))
    return judgements


def _gaps(
    limit: Limit, solutions: Sequence[Reconstruction], checks: list[Check]
) -> Iterator[Check]:
    """The parts of a band that the scan leaves out.

    An edge of the band may lie between two frequencies, if the one outside passes too.
    """
    if limit.band_hz is None or not checks:
        return
    within_hz = np.unique([check.frequency_hz for check in checks])
    sweep_hz = np.union1d(within_hz, [solution.frequency_hz for solution in solutions])
    widest_hz = (
        _WIDEST_GAP * np.quantile(np.diff(sweep_hz), 0.5, method="lower")
        if sweep_hz[1:].size
        else 0
    )
    gaps = [pair for pair in pairwise(within_hz) if np.ptp(pair) > widest_hz]
    for side, edge_hz, last_hz in zip((-1, 1), limit.band_hz, within_hz[[0, -1]], strict=True):
        beyond_hz = sweep_hz[side * (sweep_hz - last_hz) > 0][::side][:1]
        beyond = [s for s in solutions if s.frequency_hz in beyond_hz]
        is_bridged = beyond and abs(beyond_hz[0] - last_hz) <= widest_hz
        if not math.isclose(edge_hz, last_hz, rel_tol=1e-6) and not (
            is_bridged and all(_check(limit, s).outcome == "passed" for s in beyond)
        ):
            gaps.append((min(edge_hz, last_hz), max(edge_hz, last_hz)))
    spans = [" and ".join(map(format_frequency, gap)) for gap in sorted(gaps)]
    if gaps:
        cause = "nothing was measured between " + ", or between ".join(spans)
        yield Check(float(np.mean(min(gaps))), "not judged", cause=cause, is_gap=True)


def overall(judgements: list[Judgement]) -> Outcome:
    """The worst outcome of any limit."""
    outcomes = (judgement.outcome for judgement in judgements)
    return min(outcomes, key=get_args(Outcome).index, default="passed")


def mask_trace(limit: Limit, solution: Reconstruction) -> Trace | None:
    """The pattern under a limit's mask. None if the scan does not give its level."""
    if limit.mask is None or (margins := within.margins_of(solution)) is None:
        return None
    key, aim_deg = limit.level_key, solution.commanded_deg or limit.boresight_deg
    peak = about(0, margins.effect.gain_db)
    if key is not None:
        peak = interval_of(key, solution, limit.reference_uncertainty_db)
    return peak and trace_of(limit.mask, solution, margins, peak, aim_deg)


def _check(limit: Limit, solution: Reconstruction) -> Check:
    check = Check(solution.frequency_hz, "not judged", state=solution.state)
    if cause := _objection(limit, solution):
        return check._replace(cause=cause)
    notes, is_covered = [*_provisos(limit, solution)], True
    if limit.mask and (trace := mask_trace(limit, solution)) and trace.valid.any():
        (found, angle_deg), is_covered = margin_of(limit.mask, trace), bool(trace.valid.all())
        interval: Interval | None = found
        notes.insert(0, f"at {angle_deg:.1f}°")
    else:
        interval = _interval(limit, solution)
    if interval is None:
        return check._replace(cause="the valid region does not give this figure")
    least = -math.inf if limit.least is None else limit.least
    most = math.inf if limit.most is None else limit.most
    outcome: Outcome = "too close to call"
    if interval.high < least or most < interval.low:
        outcome = "failed"
    elif not is_covered:
        return check._replace(cause="a part of the mask lies outside the valid region")
    elif least <= interval.low and interval.high <= most:
        outcome = "passed"
    support = min(
        most - interval.value, math.inf if limit.least is None else interval.value - least
    )
    cause = ", ".join(notes) or None
    return check._replace(outcome=outcome, interval=interval, cause=cause, support=support)


def _objection(limit: Limit, solution: Reconstruction) -> str | None:
    key, kind, verdict = limit.level_key, limit.kind, pattern_verdict(solution)
    for needed in filter(None, (key, "cross_polar_level_db" * kind.needs_polarisation)):
        if cause := withheld(needed, solution):
            return cause
    if key in ("gain_dbi", *CIRCULAR_GAINS) and solution.gain_dbi is None:
        return "a gain needs a reference antenna"
    if key in LEVELS and key not in solution.levels:
        return "nothing was given that determines this figure"
    if key == "scan_loss_db" and solution.scan_loss_db is None:
        return "a scan loss needs several states, and a usable one nearest to the axis"
    if (
        key == "pointing_error_deg"
        and (frame := solution.finding(Topic.MOUNTED))
        and frame.facts["follows_the_beam"]
    ):
        return "the frame was turned onto the beam, so it shows no pointing error"
    if verdict not in ("reliable", *["marginal"] * kind.is_of_main_beam):
        return f"the verdict is {verdict}"
    if solution.figures.excess_outside_db is not None:
        return "the beam may lie outside the valid region"
    if key in ABSOLUTE:
        if solution.finding(Topic.IMPOSSIBLE_LEVEL) or solution.finding(Topic.NEGATIVE_LOSS):
            return "the levels cannot be right as they are stated"
        if (
            doubt := solution.finding(Topic.DOUBTFUL_REFERENCE)
        ) and doubt.at_best == Verdict.UNRELIABLE:
            return "the scan of the reference antenna is unreliable"
    return None


def _provisos(limit: Limit, solution: Reconstruction) -> Iterator[str]:
    """What an outcome takes on trust."""
    fraction, mask = solution.pattern.valid_region.fraction, limit.mask
    if limit.kind.needs_polarisation and solution.finding(Topic.UNTIED_PASSES):
        yield "provided that the phase held between the two passes, which the scan cannot check"
    has_a_hand = limit.figure in CIRCULAR_GAINS or (mask and mask.component.endswith("hcp"))
    if has_a_hand and solution.finding(Topic.HAND_UNCHECKED):
        yield "provided that the time convention is as stated, since the other reverses the hand"
    if limit.figure == "side_lobe_level_db" and fraction < 1:
        yield f"within the valid region alone, which is {100 * fraction:.3g} % of the sphere"
    if limit.figure == "pointing_error_deg":
        yield "provided that the antenna was aligned with the range's axes"


def _interval(limit: Limit, solution: Reconstruction) -> Interval | None:
    if limit.figure != "pointing_error_deg":
        return interval_of(limit.figure, solution, limit.reference_uncertainty_db)
    angle_deg = within.pointing_error_deg(solution, solution.commanded_deg or limit.boresight_deg)
    margins = within.margins_of(solution)
    interval = margins and about(angle_deg, within.pointing_deg(solution, margins))
    return interval and interval._replace(low=max(interval.low, 0))
