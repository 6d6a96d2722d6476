"""Gain by comparison with a reference antenna."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nfpr.errors import InputError
from nfpr.measurement.scan import describe_frequencies
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.transformation.result import Result, Solution
from nfpr.units import decibels, format_frequency


def gain_by_comparison(
    result: Result, reference: Result, reference_gain_dbi: float | Mapping[float, float]
) -> Result:
    """The result with ``gain_dbi`` in each solution.

    Both scans must be taken with the same source level, cables, probe and receiver settings.
    Mismatch is not corrected, so realised gain gives realised gain.

    Args:
        reference: The transformed scan of an antenna of known gain.
        reference_gain_dbi: Its peak gain: one number, or a table by frequency in hertz, which
            is interpolated.
    """
    solutions = []
    for solution in result.solutions:
        standard, known_dbi = reference_at(solution.frequency_hz, reference, reference_gain_dbi)
        gain_dbi = known_dbi + _peak_db(solution) - _peak_db(standard)
        solution = replace(solution, gain_dbi=gain_dbi)
        if standard.verdict != Verdict.RELIABLE:
            reason = f"The gain rests on a reference scan that is {standard.verdict}."
            solution = solution.remarked(reason, standard.verdict)
        solutions.append(solution)
    return replace(result, solutions=tuple(solutions))


def reference_at(
    frequency_hz: float, reference: Result, gain_dbi: float | Mapping[float, float]
) -> tuple[Solution, float]:
    """The reference antenna's solution and known gain at a frequency."""
    try:
        standard = reference.at(frequency_hz)
    except InputError as error:
        raise InputError(f"the reference antenna: {error}") from None
    if isinstance(gain_dbi, Mapping):
        listed = np.array(sorted(gain_dbi))
        if not listed[0] * (1 - 1e-6) <= frequency_hz <= listed[-1] * (1 + 1e-6):
            raise InputError(
                f"the reference antenna's gain is known at {describe_frequencies(listed)}, "
                f"which does not cover {format_frequency(frequency_hz)}"
            )
        gain_dbi = float(np.interp(frequency_hz, listed, [gain_dbi[hz] for hz in listed]))
    if not -100 < gain_dbi < 100:
        raise InputError(f"{gain_dbi} dBi is no gain of a reference antenna")
    return standard, gain_dbi


def _peak_db(solution: Solution) -> float:
    peak = solution.pattern.at(solution.figures.peak_theta_deg, solution.figures.peak_phi_deg)
    return float(decibels(peak.magnitude))
