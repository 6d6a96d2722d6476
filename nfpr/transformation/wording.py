"""A solution's figures as labelled text, for the terminal, the report and notebooks."""

import cmath
import math
from typing import TYPE_CHECKING

from nfpr.units import decibels, format_frequency

if TYPE_CHECKING:
    from nfpr.transformation.result import Result, Solution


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
    """The titles, then one row for each solution."""
    solutions = result.solutions
    columns = {
        "Frequency": [format_frequency(s.frequency_hz) for s in solutions],
        "Verdict": [s.verdict for s in solutions],
        "Error": [f"{s.estimated_error_db:.1f} dB" for s in solutions],
        "Directivity": [f"{s.figures.directivity_dbi:.2f} dBi" for s in solutions],
        "Gain": ["–" if s.gain_dbi is None else f"{s.gain_dbi:.2f} dBi" for s in solutions],
        "Peak θ, φ": [
            f"{s.figures.peak_theta_deg:.1f}°, {s.figures.peak_phi_deg:.1f}°" for s in solutions
        ],
    }
    if all(s.gain_dbi is None for s in solutions):
        del columns["Gain"]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def sweep_remarks(result: "Result") -> list[str]:
    """Why some frequencies are less than reliable."""
    remarks = [f"{format_frequency(hz)} failed: {cause}" for hz, cause in result.failures.items()]
    doubtful = [solution for solution in result.solutions if solution.verdict != "reliable"]
    return remarks + [f"{format_frequency(s.frequency_hz)}: {s.reasons[0]}" for s in doubtful]
