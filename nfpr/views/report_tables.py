"""The report's tables, as text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.probe import Element, Probe
from nfpr.measurement.response import DipoleResponse, WaveguideResponse, WireResponse
from nfpr.retrieval.assessment.findings import Topic
from nfpr.terms.base import Size
from nfpr.terms.catalogue import kind_of
from nfpr.transformation.judging.intervals import FIGURES
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.standards import ASSUMED
from nfpr.transformation.wording.budget import Assumption, assumptions_of
from nfpr.transformation.wording.figures import antenna_rows, figure_text
from nfpr.units import decibels
from nfpr.version import __version__
from nfpr.views.sweep import resolved_records

# The title of each column, and the keys of a record that it shows.
_COLUMNS: dict[str, tuple[str, ...]] = {
    "Beamwidth E, H (°)": ("beamwidth_e_plane_deg", "beamwidth_h_plane_deg"),
    "First nulls E (°)": ("first_null_e_plane_negative_deg", "first_null_e_plane_positive_deg"),
    "First nulls H (°)": ("first_null_h_plane_negative_deg", "first_null_h_plane_positive_deg"),
    "Side lobes (dB)": ("side_lobe_level_db",),
    "Shoulder (dB)": ("shoulder_level_db",),
    "Cross-polar (dB)": ("cross_polar_level_db",),
    "Axial ratio (dB)": ("axial_ratio_db",),
    "Front to back (dB)": ("front_to_back_db",),
    "Phase centre x, y, z (mm)": tuple(f"phase_center_{axis}_m" for axis in "xyz"),
}
_FOUND = {
    "Gain and phase": "the channels' gains and phases",
    "Strongest coupling": "coupling between the elements",
    "Shift (mm)": "shifts of the elements",
    "Turn": "turns of the elements",
}


def beam_table(solutions: Sequence[Solution]) -> list[tuple[str, ...]]:
    """The titles, then for each frequency the figures that the terminal's table leaves out."""
    records = resolved_records(solutions)
    columns = {"At" if solutions[0].state else "Frequency": [s.name for s in solutions]}
    for title, keys in _COLUMNS.items():
        if any(record[key] is not None for record in records for key in keys):
            columns[title] = [
                ", ".join(_cell(record, key, solution) for key in keys)
                for record, solution in zip(records, solutions, strict=True)
            ]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _cell(record: dict[str, Any], key: str, solution: Solution) -> str:
    if (value := record[key]) is None:
        return "–"
    if key in FIGURES and key.endswith("_db"):
        return str(figure_text(key, solution)).replace(" dB", "")
    return f"{1e3 * value if key.endswith('_m') else value:z.1f}"


def probe_table(probe: Probe, frequency_hz: float) -> list[tuple[str, ...]]:
    """The titles, then each element with what is known of it at a frequency."""
    found = probe.calibration_at(frequency_hz)
    columns = {
        "Channel": probe.channels,
        "Element": [_response(element) for element in probe.elements],
        "x, y, z (mm)": [_millimetres(element.offset_m) for element in probe.elements],
        "Polarisation": [f"{element.polarisation_deg:z.1f}°" for element in probe.elements],
        **_calibration_columns(found),
    }
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def found_table(solution: Solution) -> list[tuple[str, ...]]:
    """The titles, then all that self-calibration found of each channel. Empty if it found none."""
    if not (factors := solution.channel_factors):
        return []
    found = solution.calibration or ProbeCalibration(np.diag([*factors.values()]))
    columns = {"Channel": [*factors], **_calibration_columns(found)}
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _calibration_columns(found: ProbeCalibration) -> dict[str, list[str]]:
    factors = np.diag(found.mixing)
    columns = {
        "Gain and phase": [
            f"{decibels(factor):+z.2f} dB, {np.angle(factor, deg=True):+z.1f}°"
            for factor in factors
        ],
    }
    if (factors == 1).all():
        columns["Gain and phase"] = ["taken as equal"] * len(factors)
    if (coupling := np.abs(found.mixing - np.diag(factors)).max(axis=1)).any():
        levels_db = decibels(coupling) - decibels(factors)
        columns["Strongest coupling"] = [
            f"{db:.1f} dB" if db > -100 else "none" for db in levels_db
        ]
    if found.shifts_m.any():
        columns["Shift (mm)"] = [_millimetres(shift_m) for shift_m in found.shifts_m]
    if found.turns_deg.any():
        columns["Turn"] = [f"{turn_deg:+z.1f}°" for turn_deg in found.turns_deg]
    return columns


def _millimetres(lengths_m: Iterable[float]) -> str:
    return ", ".join(f"{1e3 * length_m:z.1f}" for length_m in lengths_m)


def _response(element: Element) -> str:
    match element.response:
        case None:
            return "ideal"
        case WaveguideResponse(width_m, height_m):
            return f"open waveguide, {1e3 * width_m:.4g} × {1e3 * height_m:.4g} mm"
        case DipoleResponse(offsets_m):
            return f"dipoles at {len(offsets_m)} points"
        case WireResponse(length_m):
            return f"wire dipole, {1e3 * length_m:.4g} mm long"
    return "given by its pattern"


def settings_rows(result: Result) -> list[tuple[str, str]]:
    """How the scan was transformed."""
    first, settings = result.solutions[0], result.settings
    center = ", ".join(f"{length:g}" for length in first.sources.center_m)
    return [
        ("Sources", f"{first.sources.kind} on {first.sources} m, centred at ({center}) m"),
        ("Method", f"{first.method}, with the {first.operator} operator"),
        ("Rank", str(settings.rank or "chosen from the data")),
        ("Mode filter", f"up to degree {settings.mode_filter}" if settings.mode_filter else "none"),
        ("Time gate", settings.time_gate or "none"),
        ("Self-calibration", _self_calibration(result)),
        *[("Readings", "all used, and none corrected")] * settings.as_read,
        ("Program", f"nfpr {__version__}"),
    ]


def _self_calibration(result: Result) -> str:
    """Each kind of fault of the probe or the range that was found and corrected, and how often."""
    counts: Counter[str] = Counter()
    for solution in result.solutions:
        titles = found_table(solution)[:1]
        counts.update(_FOUND[title] for row in titles for title in row[1:])
        counts.update({_name(size): 1 for size in _corrected(solution)})
    cases = f"of {len(result.solutions)} {'cases' if result.states else 'frequencies'}"
    found = (name + f" at {n} {cases}" * (not result.is_single) for name, n in counts.items())
    return "\n".join(found) or "none"


def _corrected(solution: Solution) -> list[Size]:
    """Only the findings say which axis or time is meant. Results of earlier formats have none."""
    found = [f.facts["sizes"] for f in solution.findings if f.topic is Topic.CORRECTED]
    stored = [(key, *size) for key, size in solution.corrections.items()]
    return [Size(*size) for size in (found[0] if found else stored)]


def _name(size: Size) -> str:
    return kind_of(size.key).name.format(label=size.label)


def correction_rows(solution: Solution) -> list[tuple[str, str]]:
    """Each error of the range that was corrected, with its size."""
    return [("Corrected", kind_of(size.key).phrase(size)) for size in _corrected(solution)]


def tolerance_rows(result: Result) -> list[tuple[str, str]]:
    """Each tolerance that some solution rests on, and its value."""
    return [(name, value) for _, name, value, *_ in _assumptions(result)]


def settling_rows(result: Result) -> list[tuple[str, str]]:
    """The same tolerances, each with the measurement that would settle it."""
    return [(name, step) for _, name, _, step, _ in _assumptions(result)]


def _assumptions(result: Result) -> list[Assumption]:
    """Each tolerance, with the largest value that it has in any solution."""
    found = [each for s in result.solutions for each in assumptions_of(s, result.settings)]
    largest = {each.key: each for each in sorted(found, key=lambda each: each.value)}
    return [largest[key] for key in dict.fromkeys(each.key for each in found)]


def assumed_rows(result: Result) -> list[tuple[str, str]]:
    """The reference antenna, and each value that the absolute levels rest on."""
    rows = [(f"Standard: {key.replace('_', ' ')}", text) for key, text in result.reference.items()]
    for key, (name, unit, *_) in ASSUMED.items():
        if not (values := [s.assumed[key] for s in result.solutions if key in s.assumed]):
            continue
        ends = dict.fromkeys(f"{value:.2f}" for value in (min(values), max(values)))
        rows.append((name[4].upper() + name[5:], f"{' to '.join(ends)} {unit}".replace(" °", "°")))
    return rows


def figure_table(solution: Solution) -> list[tuple[str, str]]:
    """Every figure of merit that a solution has or withholds, with its whole uncertainty."""
    names = dict(zip("eh", solution.figures.plane_names, strict=True))
    widths = (
        (f"Beamwidth, {name}", figure_text(f"beamwidth_{plane}_plane_deg", solution))
        for plane, name in names.items()
    )
    exact = {
        "Beamwidth": [*widths],
        "Side lobes": [("Side lobes", figure_text("side_lobe_level_db", solution))],
    }
    rows = (
        row for label, text in antenna_rows(solution) for row in exact.get(label, [(label, text)])
    )
    return [(label, text) for label, text in rows if text]
