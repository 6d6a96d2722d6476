"""The 18 terms and the tolerances, as labelled text."""

from typing import NamedTuple

from nfpr.transformation.judging.newell import lines_of
from nfpr.transformation.judging.tolerances import in_force
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.transformation.settings import Settings

# What each tolerance is, how it is written, and the measurement that would settle it.
_TOLERANCES = {
    "pass_phase_deg": (
        "Phase between the two passes",
        "{value:g}°",
        "Add a few stops in the beam with the probe rolled by 45°.",
    ),
    "warp_m": (
        "Smooth warp of the scan's surface",
        "{milli:.3g} mm RMS",
        "Survey the probe's path with a laser tracker, and give the measured positions.",
    ),
    "roll_zero_deg": (
        "Zero of the probe's roll",
        "{value:g}°",
        "Find the roll at which a linear antenna reads a null, then flip it over and repeat.",
    ),
    "distance_m": (
        "Probe's distance",
        "{milli:.3g} mm",
        "Measure from the origin to the probe's aperture with a gauge.",
    ),
    "probe_pattern_db": (
        "Probe's pattern, 60° off its axis",
        "{value:g} dB",
        "Describe the probe in a probe file, by its waveguide's size or its measured pattern.",
    ),
    "unseen_power_db": (
        "Power that leaves where the scan does not look",
        "{percent:.2g} % of the total",
        "Scan the whole sphere, or state a closer bound from a simulation of the antenna.",
    ),
    "probe_cross_polar_db": (
        "Probe's unknown cross-polar response",
        "{value:g} dB",
        "Calibrate the probe's polarisation by the three-antenna method.",
    ),
}
_FIGURES = {
    "directivity_db": "Directivity",
    "gain_db": "Gain",
    "efficiency_db": "Efficiency",
    "eirp_db": "EIRP",
    "trp_db": "TRP",
    "side_lobe_level_db": "Side lobes",
    "cross_polar_level_db": "Cross-polar",
}


class Assumption(NamedTuple):
    """A tolerance that a solution rests on."""

    key: str
    name: str
    size: str
    settled_by: str
    value: float


def assumptions_of(solution: Reconstruction, settings: Settings) -> list[Assumption]:
    """Those that apply to its kind of scan."""
    tolerances = in_force(settings.tolerances, settings.probe, solution)
    found = []
    for key in (key for line in lines_of(solution) for key in line.tolerances):
        (name, size, step), value = _TOLERANCES[key], getattr(tolerances, key)
        size = size.format(value=value, milli=1e3 * value, percent=10 ** (2 + value / 10))
        found.append(Assumption(key, name, size, step, value))
    return found


def term_rows(solution: Reconstruction) -> list[tuple[str, ...]]:
    """The titles, then each term and the total. Nothing if there is no such budget."""
    if not (lines := lines_of(solution)):
        return []
    shown = [key for key in _FIGURES if getattr(lines[-1], key) is not None]
    rows = [("", "Term", "Status", *(f"{_FIGURES[key]} (dB)" for key in shown))]
    for line in lines:
        sizes = ("–" if (size := getattr(line, key)) is None else f"{size:.2f}" for key in shown)
        rows.append((str(line.number or ""), line.name, line.status * (line != lines[-1]), *sizes))
    return rows
