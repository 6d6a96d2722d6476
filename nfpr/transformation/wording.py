"""A solution's figures as labelled text, for the terminal, the report and notebooks."""

import cmath
import math
from typing import TYPE_CHECKING

from nfpr.units import decibels, format_frequency

if TYPE_CHECKING:
    from nfpr.transformation.result import Result, Solution

SWEEP_TITLES = ("Frequency", "Verdict", "Error", "Directivity", "Gain", "Peak θ, φ")


def figure_rows(solution: "Solution") -> list[tuple[str, str]]:
    """Everything but the verdict and its reasons."""
    rows = solution.figures.overview(solution.directivity_uncertainty_db)
    if solution.gain_dbi is not None:
        rows.insert(1, ("Gain", f"{solution.gain_dbi:.2f} dBi"))
    if solution.error_level_db is not None:
        rows.append(("Error level", f"{solution.error_level_db:.0f} dB of the peak"))
    region = solution.pattern.valid_region
    if region.fraction < 1 and (theta := region.theta_range_deg(range(0, 360, 5))):
        rows.append(("Valid", f"θ from {theta[0]:.0f}° to {theta[1]:.0f}° at every φ"))
    for name, factor in (solution.channel_factors or {}).items():
        offset = f"{decibels(factor):+.2f} dB, {math.degrees(cmath.phase(factor)):+.1f}°"
        rows.append((f"Channel {name}", offset))
    model = f"{len(solution.readings)} rows, {len(solution.antenna.dipoles)} sources"
    return [
        *rows,
        ("Model", f"{model}, rank {solution.rank}, residual {solution.residual_db:.1f} dB"),
    ]


def sweep_rows(result: "Result") -> list[tuple[str, ...]]:
    """One row of ``SWEEP_TITLES`` for each solution."""
    return [
        (
            format_frequency(solution.frequency_hz),
            solution.verdict,
            f"{solution.estimated_error_db:.1f} dB",
            f"{solution.figures.directivity_dbi:.2f} dBi",
            "–" if solution.gain_dbi is None else f"{solution.gain_dbi:.2f} dBi",
            f"{solution.figures.peak_theta_deg:.1f}°, {solution.figures.peak_phi_deg:.1f}°",
        )
        for solution in result.solutions
    ]


def sweep_remarks(result: "Result") -> list[str]:
    """Why some frequencies are less than reliable."""
    remarks = [f"{format_frequency(hz)} failed: {cause}" for hz, cause in result.failures.items()]
    doubtful = [solution for solution in result.solutions if solution.verdict != "reliable"]
    return remarks + [f"{format_frequency(s.frequency_hz)}: {s.reasons[0]}" for s in doubtful]
