"""A solution's figures as labelled text, for the terminal, the report and notebooks."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nfpr.farfield.figures import directivity_text
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.transformation.judging.budget import best_step, parts_of
from nfpr.transformation.judging.limits import FIGURES, LEVELS, Judgement
from nfpr.transformation.judging.margins import (
    Interval,
    gain_uncertainty_db,
    has_both_polarisations,
    pointing_error_deg,
)
from nfpr.transformation.reconstruction import Failures, Reconstruction, case_name, case_of
from nfpr.transformation.wording.reasons import reason
from nfpr.transformation.wording.resolved import cross_polar_bound_db, is_on_axis, resolved_figures
from nfpr.units import decibels, format_frequency

_OF_THE_RANGE = (
    Topic.REJECTED,
    Topic.CORRECTED,
    Topic.SUSPECTED,
    Topic.RANDOM_ERRORS,
    Topic.CALIBRATED,
)


def figure_rows(solution: Reconstruction) -> list[tuple[str, str]]:
    """Everything but the verdict and its reasons."""
    return antenna_rows(solution) + model_rows(solution)


def antenna_rows(solution: Reconstruction) -> list[tuple[str, str]]:
    """What was found of the antenna."""
    figures = resolved_figures(solution)
    rows = figures.overview(solution.directivity_uncertainty_db, is_on_axis(solution))
    if (bound_db := cross_polar_bound_db(solution)) is not None:
        bound = f"below {bound_db:.0f} dB within the beam"
        rows = [(label, bound if label == "Cross-polar" else text) for label, text in rows]
    if not has_both_polarisations(solution):
        assumed = {"Polarisation": "taken as linear", "Cross-polar": "not measured"}
        rows = [(label, assumed.get(label, text)) for label, text in rows]
    rows[1:1] = [(label, text) for label, text in _extras(solution).items() if text != "–"]
    if solution.error_level_db is not None:
        rows.append(("Error level", f"{solution.error_level_db:.0f} dB of the peak"))
    region = solution.pattern.valid_region
    if region.fraction < 1 and (theta := region.theta_range_deg(range(0, 360, 5))):
        rows.append(("Valid", f"θ from {theta[0]:.0f}° to {theta[1]:.0f}° at every φ"))
    return rows


def model_rows(solution: Reconstruction) -> list[tuple[str, str]]:
    """What was found of the probe's channels, and the size of the fit."""
    rows = []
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
    rows = [("Error budget", ", ".join(parts)), ("Helps most", step)]
    return rows + [("Truncation", text) for text in filter(None, [truncation_text(solution)])]


def truncation_text(solution: Reconstruction) -> str | None:
    """What the power outside the valid region means for the figures, if there is any."""
    if (outside_db := solution.budget.get("truncation")) is None:
        return None
    text = f"{10 ** (outside_db / 10 + 2):.1f} % of the power is extrapolated. That is no part of "
    text += "the estimated error"
    if effect := solution.effects.get("truncation"):
        text += f", and gives the directivity ± {effect.directivity_db:.2f} dB"
    return f"{text}. A larger or closer scan lowers it."


def sweep_rows(solutions: Sequence[Reconstruction]) -> list[tuple[str, ...]]:
    """The titles, then one row for each solution."""
    columns: dict[str, list] = {
        "Frequency": [format_frequency(s.frequency_hz) for s in solutions],
        "Verdict": [s.verdict for s in solutions],
        "State": [s.state or "–" for s in solutions],
        "Error": [f"{s.estimated_error_db:.1f} dB" for s in solutions],
        "Directivity": [
            directivity_text(s.figures.directivity_dbi, s.directivity_uncertainty_db)
            for s in solutions
        ],
        "Gain": [_extras(s)["Gain"] for s in solutions],
        "Peak θ, φ": [", ".join(s.figures.peak_angles(is_on_axis(s))) for s in solutions],
        "Valid": [f"{100 * s.pattern.valid_region.fraction:.3g} %" for s in solutions],
    }
    return _filled(columns)


def level_rows(solutions: Sequence[Reconstruction]) -> list[tuple[str, ...]]:
    """The titles, then what ``sweep_rows`` leaves out of each solution's steering and levels."""
    extras = [_extras(solution) for solution in solutions]
    titles = [title for title in extras[0] if title != "Gain"]
    columns = {title: [extra.get(title, "–") for extra in extras] for title in titles}
    rows = _filled({"At": [solution.name for solution in solutions]} | columns)
    return rows if len(rows[0]) > 1 else []


def _filled(columns: dict[str, list]) -> list[tuple[str, ...]]:
    columns = {title: cells for title, cells in columns.items() if set(cells) != {"–"}}
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _extras(solution: Reconstruction) -> dict[str, str]:
    """The figures that need a standard or several states. A dash where there is none."""
    gain_dbi, aim_deg, loss_db = solution.gain_dbi, solution.commanded_deg, solution.scan_loss_db
    texts = {"Gain": "–" if gain_dbi is None else _about(gain_dbi, gain_uncertainty_db(solution))}
    for key in filter(solution.levels.__contains__, LEVELS):
        (name, unit, *_), (value, margin) = LEVELS[key], solution.levels[key]
        name = name.replace("the cone", f"±{solution.assumed.get('cone_deg', 0):g}°")
        texts[name] = _about(value, margin, unit)
        if "efficiency" in key:
            texts[name] += f" ({100 * 10 ** (value / 10):.1f} %)"
    return texts | {
        "Commanded θ, φ": "{:g}°, {:g}°".format(*aim_deg) if aim_deg else "–",
        "Pointing error": f"{pointing_error_deg(solution, aim_deg):.2f}°" if aim_deg else "–",
        "Scan loss": "–" if loss_db is None else f"{loss_db:z.2f} dB",
    }


def sweep_remarks(solutions: Sequence[Reconstruction], failures: Failures) -> list[str]:
    """The faults of the range, each once, and why some states or frequencies are not reliable."""
    remarks = [*_range_faults(solutions)] + [
        f"{case_name(*case_of(key))} failed: {cause}" for key, cause in failures.items()
    ]
    doubtful = [solution for solution in solutions if solution.verdict != "reliable"]
    return remarks + [f"{solution.name}: {solution.reasons[0]}" for solution in doubtful]


def _range_faults(solutions: Sequence[Reconstruction]) -> Iterator[str]:
    """Each kind of fault, in the words of the middle one of the solutions that have it."""
    kinds: dict[tuple, list[tuple[Reconstruction, Finding]]] = {}
    for solution in solutions:
        for finding in (f for f in solution.findings if f.topic in _OF_THE_RANGE):
            for size in finding.facts.get("sizes", [None]):
                own = replace(finding, facts={"sizes": (size,)}) if size else finding
                kinds.setdefault((finding.topic, size and size[0]), []).append((solution, own))
    cases = "frequencies" if solutions[0].state is None else "cases"
    for found in kinds.values():
        solution, finding = found[len(found) // 2]
        count = len({id(each) for each, _ in found})
        where = f"At {count} of {len(solutions)} {cases}, as at {solution.name}"
        yield f"{where if count > 1 else solution.name}: {reason(finding)}"


def limit_rows(judgements: list[Judgement]) -> list[tuple[str, str, str]]:
    """Each limit, its outcome, and what was found at the frequency that decides."""
    return [(_demand(j), j.outcome, _finding(j)) for j in judgements]


def _demand(judgement: Judgement) -> str:
    limit, has_states = judgement.limit, any(check.state for check in judgement.checks)
    name, unit = FIGURES[limit.figure][:2]
    if limit.least is not None and limit.most is not None:
        text = f"{name} between {limit.least:g} and {limit.most:g}{unit}"
    elif limit.least is not None:
        text = f"{name} at least {limit.least:g}{unit}"
    else:
        text = f"{name} at most {limit.most:g}{unit}"
    if limit.figure == "pointing_error_deg":
        aim = "the commanded direction, or else " * has_states
        text += " from {}θ = {:g}°, φ = {:g}°".format(aim, *limit.boresight_deg)
    if limit.band_hz is not None:
        text += ", " + " to ".join(dict.fromkeys(map(format_frequency, limit.band_hz)))
    return text


def _finding(judgement: Judgement) -> str:
    if (worst := judgement.worst) is None:
        return "no frequency was measured in this band"
    count, frequency = len(judgement.checks), case_name(worst.frequency_hz, worst.state)
    alike = sum(check.outcome == worst.outcome for check in judgement.checks)
    if worst.interval is None:
        return str(worst.cause) + f" at {frequency}" * (alike < count)
    text = f"{_found(worst.interval, FIGURES[judgement.limit.figure].unit)} at {frequency}"
    cases = "frequencies" if worst.state is None else "cases"
    text += f", {worst.cause}" * bool(worst.cause)
    return text + f"; {worst.outcome} at {alike} of {count} {cases}" * (alike < count)


def _found(interval: Interval, unit: str) -> str:
    value, low, high = interval
    if low < -100:
        bounds = f"at most {high:z.2f}"
    elif high > (360 if unit == "°" else 100):
        bounds = f"at least {low:z.2f}"
    else:
        bounds = f"{low:z.2f} to {high:z.2f}"
    return f"{f'{value:z.2f}{unit}' if math.isfinite(value) else 'none found'} ({bounds})"


def _about(value: float, uncertainty: float | None, unit: str = " dBi") -> str:
    margin = "" if uncertainty is None else f" ± {max(uncertainty, 0.01):.2f}"
    return f"{value:z.2f}{margin}{unit}"
