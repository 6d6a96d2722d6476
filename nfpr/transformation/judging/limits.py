"""Limits on the figures of merit, and whether a result meets them within its uncertainty."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from nfpr.errors import InputError
from nfpr.retrieval.assessment.findings import Topic
from nfpr.transformation.judging import margins as within
from nfpr.transformation.judging.margins import Interval, Margins
from nfpr.transformation.reconstruction import Failures, Reconstruction, case_of

# From the worst to the best.
Outcome = Literal["failed", "not judged", "too close to call", "passed"]


class _Figure(NamedTuple):
    name: str
    unit: str
    is_of_main_beam: bool = True
    needs_both_polarisations: bool = False


# What ``absolute_levels`` can add to a solution's ``levels``.
LEVELS = {
    "ieee_gain_dbi": _Figure("Gain without mismatch", " dBi"),
    "total_efficiency_db": _Figure("Total efficiency", " dB"),
    "radiation_efficiency_db": _Figure("Radiation efficiency", " dB"),
    "mismatch_loss_db": _Figure("Mismatch loss", " dB"),
    "eirp_dbm": _Figure("EIRP", " dBm"),
    "trp_dbm": _Figure("TRP", " dBm"),
    "cone_power_percent": _Figure("Power in the cone", " %"),
}
_NEED_NO_STANDARD = ("mismatch_loss_db", "cone_power_percent")
FIGURES = {
    "gain_dbi": _Figure("Gain", " dBi"),
    **LEVELS,
    "scan_loss_db": _Figure("Scan loss", " dB"),
    "directivity_dbi": _Figure("Directivity", " dBi"),
    "beamwidth_e_plane_deg": _Figure("E-plane beamwidth", "°"),
    "beamwidth_h_plane_deg": _Figure("H-plane beamwidth", "°"),
    "pointing_error_deg": _Figure("Pointing error", "°"),
    "side_lobe_level_db": _Figure("Side-lobe level", " dB", False),
    "front_to_back_db": _Figure("Front-to-back ratio", " dB", False),
    "cross_polar_level_db": _Figure("Cross-polar level", " dB", False, True),
    "axial_ratio_db": _Figure("Axial ratio", " dB", False, True),
}


@dataclass(frozen=True)
class Limit:
    """The least or the most that a figure of merit may be, or both.

    Attributes:
        figure: Its key in a campaign file without ``min_`` or ``max_``, such as ``gain_dbi``.
        least, most: The bounds. None: there is none on that side.
        band_hz: The lowest and the highest frequency at which it holds. None: at all.
        boresight_deg: θ and φ of the direction that a pointing error is measured from, unless
            the state has a commanded one.
        reference_uncertainty_db: What the standard adds to the uncertainty of an absolute level.
    """

    figure: str
    least: float | None = None
    most: float | None = None
    band_hz: tuple[float, float] | None = None
    boresight_deg: tuple[float, float] = (0.0, 0.0)
    reference_uncertainty_db: float = 0.5

    def __post_init__(self) -> None:
        if self.figure not in FIGURES:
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

    def holds_at(self, frequency_hz: float) -> bool:
        """Whether a frequency lies in the limit's band."""
        low, high = self.band_hz or (0, math.inf)
        return low * (1 - 1e-6) <= frequency_hz <= high * (1 + 1e-6)


class Check(NamedTuple):
    """A limit at one frequency.

    Attributes:
        interval: The figure with its uncertainty. None if it was not judged.
        cause: Why it was not judged, or what an outcome takes on trust.
        support: How far the figure lies inside the limit. Negative if outside.
    """

    frequency_hz: float
    outcome: Outcome
    interval: Interval | None = None
    cause: str | None = None
    support: float = 0.0
    state: str | None = None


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
        checks = [
            _check(limit, solution)._replace(state=solution.state)
            for solution in solutions
            if limit.holds_at(solution.frequency_hz)
        ]
        checks += [
            Check(frequency_hz, "not judged", cause="the transformation failed", state=state)
            for frequency_hz, state in map(case_of, failures)
            if limit.holds_at(frequency_hz)
        ]
        judgements.append(Judgement(limit, tuple(sorted(checks, key=lambda c: c.frequency_hz))))
    return judgements


def overall(judgements: list[Judgement]) -> Outcome:
    """The worst outcome of any limit."""
    outcomes = (judgement.outcome for judgement in judgements)
    return min(outcomes, key=get_args(Outcome).index, default="passed")


def _check(limit: Limit, solution: Reconstruction) -> Check:
    margins, cause = within.margins_of(solution), _objection(limit.figure, solution)
    interval = _interval(limit, solution, margins) if margins and not cause else None
    if interval is None:
        cause = cause or "the valid region does not give this figure"
        return Check(solution.frequency_hz, "not judged", cause=cause)
    least = -math.inf if limit.least is None else limit.least
    most = math.inf if limit.most is None else limit.most
    outcome: Outcome = "too close to call"
    if least <= interval.low and interval.high <= most:
        outcome = "passed"
    elif interval.high < least or most < interval.low:
        outcome = "failed"
    support = min(
        most - interval.value, math.inf if limit.least is None else interval.value - least
    )
    is_untied = any(finding.topic is Topic.UNTIED_PASSES for finding in solution.findings)
    if is_untied and FIGURES[limit.figure].needs_both_polarisations:
        cause = "provided that the phase held between the two passes, which the scan cannot check"
    return Check(solution.frequency_hz, outcome, interval, cause, support)


def _objection(key: str, solution: Reconstruction) -> str | None:
    figure = FIGURES[key]
    if key == "gain_dbi" and solution.gain_dbi is None:
        return "a gain needs a reference antenna"
    if key in LEVELS and key not in solution.levels:
        return "nothing was given that determines this figure"
    if key == "scan_loss_db" and solution.scan_loss_db is None:
        return "a scan loss needs several states"
    if solution.verdict not in ("reliable", *["marginal"] * figure.is_of_main_beam):
        return f"the verdict is {solution.verdict}"
    if solution.figures.excess_outside_db is not None:
        return "the beam may lie outside the valid region"
    if figure.needs_both_polarisations and not within.has_both_polarisations(solution):
        return "only one polarisation was measured"
    return None


def _interval(limit: Limit, solution: Reconstruction, margins: Margins) -> Interval | None:
    key, standard_db = limit.figure, limit.reference_uncertainty_db
    if key == "pointing_error_deg":
        angle_deg = within.pointing_error_deg(
            solution, solution.commanded_deg or limit.boresight_deg
        )
        interval = _about(angle_deg, within.pointing_deg(solution, margins))
        return interval and interval._replace(low=max(interval.low, 0))
    interval = interval_of(key, solution, margins)
    if interval and key in ("gain_dbi", *LEVELS) and key not in _NEED_NO_STANDARD:
        return _about(interval.value, math.hypot(interval.high - interval.value, standard_db))
    return interval


def interval_of(key: str, solution: Reconstruction, margins: Margins) -> Interval | None:
    """A figure with the uncertainty that the scan gives it. None if it has no such interval."""
    figures = solution.figures
    if key in solution.levels:
        return _about(solution.levels[key][0], solution.levels[key][1] or 0)
    match key:
        case "gain_dbi":
            return _about(solution.gain_dbi, within.gain_uncertainty_db(solution))
        case "scan_loss_db":  # The state on the axis is taken to be as uncertain as this one.
            own_db = within.peak_uncertainty_db(solution) or 0
            return _about(solution.scan_loss_db, math.sqrt(2) * own_db)
        case "directivity_dbi":
            return _about(figures.directivity_dbi, solution.directivity_uncertainty_db)
        case "peak_theta_deg":
            return _about(figures.peak_theta_deg, within.pointing_deg(solution, margins))
        case "beamwidth_e_plane_deg":
            return within.beamwidth_deg(solution, margins, "E")
        case "beamwidth_h_plane_deg":
            return within.beamwidth_deg(solution, margins, "H")
        case "side_lobe_level_db":
            return within.side_lobes_db(solution, margins)
        case "front_to_back_db":
            return within.front_to_back_db(solution, margins)
        case "cross_polar_level_db":
            return within.cross_polar_db(solution, margins)
        case "axial_ratio_db":
            return within.axial_ratio_db(solution, margins)
    return None


def _about(value: float | None, spread: float | None) -> Interval | None:
    if value is None or spread is None:
        return None
    return Interval(value, value - spread, value + spread)
