"""A solution's figures as labelled text, for the terminal, the report and notebooks."""

import cmath
import math
from collections.abc import Mapping, Sequence

from nfpr.transformation.judging.budget import best_step, parts_of
from nfpr.transformation.judging.limits import FIGURES, Judgement, Limit
from nfpr.transformation.judging.margins import (
    Interval,
    gain_uncertainty_db,
    has_both_polarisations,
)
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels, format_frequency


def figure_rows(solution: Reconstruction) -> list[tuple[str, str]]:
    """Everything but the verdict and its reasons."""
    rows = solution.figures.overview(solution.directivity_uncertainty_db)
    if not has_both_polarisations(solution):
        assumed = {"Polarisation": "taken as linear", "Cross-polar": "not measured"}
        rows = [(label, assumed.get(label, text)) for label, text in rows]
    if solution.gain_dbi is not None:
        rows.insert(1, ("Gain", _gain(solution)))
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


def budget_rows(solution: Reconstruction) -> list[tuple[str, str]]:
    """The parts of the error and the step that would help most, if there is a budget."""
    if (step := best_step(solution.budget)) is None:
        return []
    parts = (f"{part.name.lower()} {part.error_db:.0f} dB" for part in parts_of(solution.budget))
    return [("Error budget", ", ".join(parts)), ("Helps most", step)]


def sweep_rows(solutions: Sequence[Reconstruction]) -> list[tuple[str, ...]]:
    """The titles, then one row for each solution."""
    columns = {
        "Frequency": [format_frequency(s.frequency_hz) for s in solutions],
        "Verdict": [s.verdict for s in solutions],
        "Error": [f"{s.estimated_error_db:.1f} dB" for s in solutions],
        "Directivity": [
            _dbi(s.figures.directivity_dbi, s.directivity_uncertainty_db) for s in solutions
        ],
        "Gain": [_gain(s) for s in solutions],
        "Peak θ, φ": [
            f"{s.figures.peak_theta_deg:.1f}°, {round(s.figures.peak_phi_deg, 1) % 360:.1f}°"
            for s in solutions
        ],
        "Valid": [f"{100 * s.pattern.valid_region.fraction:.3g} %" for s in solutions],
    }
    if all(s.gain_dbi is None for s in solutions):
        del columns["Gain"]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def sweep_remarks(solutions: Sequence[Reconstruction], failures: Mapping[float, str]) -> list[str]:
    """Why some frequencies are less than reliable."""
    remarks = [f"{format_frequency(hz)} failed: {cause}" for hz, cause in failures.items()]
    doubtful = [solution for solution in solutions if solution.verdict != "reliable"]
    return remarks + [f"{format_frequency(s.frequency_hz)}: {s.reasons[0]}" for s in doubtful]


def limit_rows(judgements: list[Judgement]) -> list[tuple[str, str, str]]:
    """Each limit, its outcome, and what was found at the frequency that decides."""
    return [(_demand(j.limit), j.outcome, _finding(j)) for j in judgements]


def _demand(limit: Limit) -> str:
    name, unit = FIGURES[limit.figure][:2]
    if limit.least is not None and limit.most is not None:
        text = f"{name} between {limit.least:g} and {limit.most:g}{unit}"
    elif limit.least is not None:
        text = f"{name} at least {limit.least:g}{unit}"
    else:
        text = f"{name} at most {limit.most:g}{unit}"
    if limit.figure == "pointing_error_deg":
        text += " from θ = {:g}°, φ = {:g}°".format(*limit.boresight_deg)
    if limit.band_hz is not None:
        text += ", " + " to ".join(dict.fromkeys(map(format_frequency, limit.band_hz)))
    return text


def _finding(judgement: Judgement) -> str:
    if (worst := judgement.worst) is None:
        return "no frequency was measured in this band"
    count, frequency = len(judgement.checks), format_frequency(worst.frequency_hz)
    alike = sum(check.outcome == worst.outcome for check in judgement.checks)
    if worst.interval is None:
        return str(worst.cause) + f" at {frequency}" * (alike < count)
    text = f"{_found(worst.interval, FIGURES[judgement.limit.figure].unit)} at {frequency}"
    return text + f"; {worst.outcome} at {alike} of {count} frequencies" * (alike < count)


def _found(interval: Interval, unit: str) -> str:
    value, low, high = interval
    if low < -100:
        bounds = f"at most {high:z.2f}"
    elif high > (360 if unit == "°" else 100):
        bounds = f"at least {low:z.2f}"
    else:
        bounds = f"{low:z.2f} to {high:z.2f}"
    return f"{f'{value:z.2f}{unit}' if math.isfinite(value) else 'none found'} ({bounds})"


def _gain(solution: Reconstruction) -> str:
    gain_dbi = solution.gain_dbi
    return "–" if gain_dbi is None else _dbi(gain_dbi, gain_uncertainty_db(solution))


def _dbi(level_dbi: float, uncertainty_db: float | None) -> str:
    margin = "" if uncertainty_db is None else f" ± {max(uncertainty_db, 0.01):.2f}"
    return f"{level_dbi:.2f}{margin} dBi"
