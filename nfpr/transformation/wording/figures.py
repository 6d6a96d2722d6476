"""A solution's figures as labelled text, for the terminal, the report and notebooks."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.transformation.judging.budget import best_step, parts_of
from nfpr.transformation.judging.intervals import FIGURES, LEVELS, Kind, interval_of, withheld
from nfpr.transformation.judging.margins import (
    Interval,
    has_both_polarisations,
    pointing_error_deg,
)
from nfpr.transformation.judging.tolerances import ASSUMED_KEYS
from nfpr.transformation.reconstruction import Failures, Reconstruction, case_name, case_of
from nfpr.transformation.wording.reasons import reason
from nfpr.transformation.wording.resolved import is_on_axis, resolved_figures
from nfpr.transformation.wording.tabulation import record_of
from nfpr.units import decibels, format_frequency

_OF_THE_RANGE = (
    Topic.REJECTED,
    Topic.CORRECTED,
    Topic.SUSPECTED,
    Topic.RANDOM_ERRORS,
    Topic.CALIBRATED,
    Topic.NO_STANDARD,
    Topic.MOUNTED,
)
# An end of an uncertainty that lies this far from its figure bounds nothing.
_NO_BOUND_DB = 200
# If the scan itself leaves a directivity so open, a quarter of the power is in doubt.
_UNDETERMINED_DB = 1.0


def figure_rows(solution: Reconstruction) -> list[tuple[str, str]]:
    """Everything but the verdict and its reasons."""
    return antenna_rows(solution) + model_rows(solution)


def antenna_rows(solution: Reconstruction) -> list[tuple[str, str]]:
    """What was found of the antenna."""
    figures = resolved_figures(solution)
    peak = ", ".join(
        map(" = ".join, zip("θφ", figures.peak_angles(is_on_axis(solution)), strict=False))
    )
    texts = dict(figures.overview())
    texts["Directivity"] = f"{figure_text('directivity_dbi', solution)} at {peak}"
    if cause := withheld("directivity_dbi", solution):
        texts["Directivity"] = f"not given: {cause}. The peak lies at {peak}"
    if back := figure_text("front_to_back_db", solution):
        texts["Front to back"] = back
    texts["Polarisation"] = (
        f"{figures.polarisation}, axial ratio {figure_text('axial_ratio_db', solution)}"
    )
    if cause := withheld("axial_ratio_db", solution):
        texts["Polarisation"] = (
            "not determined" if has_both_polarisations(solution) else "taken as linear"
        )
        texts["Cross-polar"] = (
            f"not given: {cause}" if has_both_polarisations(solution) else "not measured"
        )
    elif cross := figure_text("cross_polar_level_db", solution):
        texts["Cross-polar"] = f"{cross} within the beam"
    if solution.finding(Topic.SINGLE_CUT):  # The other plane was not measured.
        for label in texts.keys() & {"Beamwidth", "First nulls"}:
            measured = (part for part in texts[label].split(", ") if not part.endswith("none"))
            texts[label] = ", ".join(measured) or "none"
    rows = [*texts.items()]
    rows[1:1] = [(label, text) for label, text in extras(solution).items() if text != "–"]
    if solution.error_level_db is not None:
        rows.append(("Error level", f"{solution.error_level_db:.0f} dB of the peak"))
    region = solution.pattern.valid_region
    if (
        region.fraction < 1
        and not solution.finding(Topic.SINGLE_CUT)
        and (theta := region.theta_range_deg(range(0, 360, 5)))
    ):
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
    text = f"{10 ** (outside_db / 10 + 2):.1f} % of the power lies outside the valid region and is "
    text += "extrapolated. That is no part of the estimated error"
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
            "–" if withheld("directivity_dbi", s) else figure_text("directivity_dbi", s)
            for s in solutions
        ],
        "Gain": [figure_text("gain_dbi", s) or "–" for s in solutions],
        "Peak θ, φ": [", ".join(s.figures.peak_angles(is_on_axis(s))) for s in solutions],
        "Valid": [f"{100 * s.pattern.valid_region.fraction:.3g} %" for s in solutions],
    }
    return _filled(columns)


def level_rows(solutions: Sequence[Reconstruction]) -> list[tuple[str, ...]]:
    """The titles, then what ``sweep_rows`` leaves out of each solution's steering and levels."""
    found = [extras(solution) for solution in solutions]
    titles = dict.fromkeys(title for each in found for title in each if title != "Gain")
    columns = {title: [each.get(title, "–") for each in found] for title in titles}
    rows = _filled({"At": [solution.name for solution in solutions]} | columns)
    return rows if len(rows[0]) > 1 else []


def _filled(columns: dict[str, list]) -> list[tuple[str, ...]]:
    columns = {title: cells for title, cells in columns.items() if set(cells) != {"–"}}
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def extras(solution: Reconstruction) -> dict[str, str]:
    """The figures that need a standard or several states. A dash where there is none."""
    aim_deg, loss_db, hand = (
        solution.commanded_deg,
        solution.scan_loss_db,
        solution.figures.polarisation,
    )
    texts = {"Gain": figure_text("gain_dbi", solution) or "–"}
    if hand != "linear" and interval_of(key := f"{hand.lower()}_gain_dbic", solution):
        texts[FIGURES[key].name] = str(figure_text(key, solution))
    for key in filter(solution.levels.__contains__, LEVELS):
        name = LEVELS[key].name.replace("the cone", f"±{solution.assumed.get('cone_deg', 0):g}°")
        texts[name] = str(figure_text(key, solution))
        if "efficiency" in key:
            texts[name] += f" ({100 * 10 ** (solution.levels[key][0] / 10):.1f} %)"
    return texts | {
        "Commanded θ, φ": "{:g}°, {:g}°".format(*aim_deg) if aim_deg else "–",
        "Pointing error": f"{pointing_error_deg(solution, aim_deg):.2f}°" if aim_deg else "–",
        "Scan loss": "–"
        if loss_db is None
        else f"{loss_db:z.2f} dB"
        + f" from {solution.scan_loss_state}" * bool(solution.scan_loss_state),
    }


def sweep_remarks(solutions: Sequence[Reconstruction], failures: Failures) -> list[str]:
    """The faults of the range, each once, and why some states or frequencies are not reliable."""
    remarks = [*_range_faults(solutions)] + [
        f"{case_name(*case_of(key))} failed: {cause}" for key, cause in failures.items()
    ]
    lacking = {
        s.scan_loss_state: 0
        for s in solutions
        if s.scan_loss_db is None and s.verdict != "unreliable"
    }
    remarks += [
        f"There is no scan loss where the state {state}, which it counts from, is unreliable."
        for state in lacking
        if state is not None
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
        where = f"At {count} of {len(solutions)} {cases}, for example at {solution.name}"
        yield f"{where if count > 1 else solution.name}: {reason(finding)}"


def interval_text(interval: Interval, kind: Kind) -> str:
    """A figure with its ±, or with the ends of its uncertainty if these are not alike."""
    (value, low, high), unit = interval, kind.unit
    digits = 2 if kind.is_of_main_beam and not (unit == "°" and value > 10) else 1
    if not math.isfinite(value):
        return f"none found (at most {high:z.{digits}f}{unit})"
    if low < value - _NO_BOUND_DB and high > value + _NO_BOUND_DB:
        bounds = "not resolved"
    elif low < value - _NO_BOUND_DB:
        bounds = f"at most {high:z.{digits}f}"
    elif high > value + _NO_BOUND_DB:
        bounds = f"at least {low:z.{digits}f}"
    elif math.isclose(high - value, value - low, abs_tol=10**-digits):
        spread = max(high - value, value - low, 10**-digits)
        return f"{value:z.{digits}f} ± {spread:.{digits}f}{unit}"
    else:
        bounds = f"{low:z.{digits}f} to {high:z.{digits}f}"
    return f"{value:z.{digits}f}{unit} ({bounds})"


def figure_text(key: str, solution: Reconstruction) -> str | None:
    """One of ``FIGURES`` with its uncertainty, or why it is not given. None: there is none."""
    if cause := withheld(key, solution):
        return f"not given: {cause}"
    if key == "directivity_dbi":
        return _directivity_text(solution)
    if interval := interval_of(key, solution):
        return interval_text(interval, FIGURES[key])
    value = record_of(solution).get(key)  # A void result has figures and no uncertainty.
    return None if value is None else f"{value:z.2f}{FIGURES[key].unit}"


def _directivity_text(solution: Reconstruction) -> str:
    """The directivity with its ±, or only its range if the scan hardly determines it."""
    value_dbi, margin_db = solution.figures.directivity_dbi, solution.directivity_uncertainty_db
    if margin_db is None:
        return f"{value_dbi:z.2f} dBi"
    assumed = (
        effect.directivity_db for key, effect in solution.effects.items() if key in ASSUMED_KEYS
    )
    if margin_db > math.hypot(_UNDETERMINED_DB, *assumed):
        return f"not determined ({value_dbi - margin_db:z.1f} to {value_dbi + margin_db:z.1f} dBi)"
    return f"{value_dbi:z.2f} ± {max(margin_db, 0.01):.2f} dBi"
