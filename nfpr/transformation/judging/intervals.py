"""Which figures a scan gives, each with the whole interval that it lies in.

The terminal, the files, the plots and the limits all take their figures from here.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nfpr.farfield.figures import Figures
from nfpr.retrieval.assessment.findings import Topic, Verdict, worst
from nfpr.transformation.judging import margins as within
from nfpr.transformation.judging.margins import Interval, Margins
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels


class Kind(NamedTuple):
    """What a figure is called, and what it needs of a scan."""

    name: str
    unit: str
    is_of_main_beam: bool = True
    needs_polarisation: bool = False
    needs_power: bool = False


# What ``absolute_levels`` can add to a solution's ``levels``.
LEVELS = {
    "ieee_gain_dbi": Kind("Gain without mismatch", " dBi"),
    "total_efficiency_db": Kind("Total efficiency", " dB", needs_power=True),
    "radiation_efficiency_db": Kind("Radiation efficiency", " dB", needs_power=True),
    "mismatch_loss_db": Kind("Mismatch loss", " dB"),
    "eirp_dbm": Kind("EIRP", " dBm"),
    "trp_dbm": Kind("TRP", " dBm", needs_power=True),
    "cone_power_percent": Kind("Power in the cone", " %", needs_power=True),
}
CIRCULAR_GAINS = {
    "rhcp_gain_dbic": Kind("RHCP gain", " dBic", needs_polarisation=True),
    "lhcp_gain_dbic": Kind("LHCP gain", " dBic", needs_polarisation=True),
}
FIGURES = {
    "gain_dbi": Kind("Gain", " dBi"),
    **CIRCULAR_GAINS,
    **LEVELS,
    "scan_loss_db": Kind("Scan loss", " dB"),
    "directivity_dbi": Kind("Directivity", " dBi", needs_power=True),
    "beamwidth_e_plane_deg": Kind("E-plane beamwidth", "°"),
    "beamwidth_h_plane_deg": Kind("H-plane beamwidth", "°"),
    "pointing_error_deg": Kind("Pointing error", "°"),
    "side_lobe_level_db": Kind("Side-lobe level", " dB", False),
    "front_to_back_db": Kind("Front-to-back ratio", " dB", False),
    "cross_polar_level_db": Kind("Cross-polar level", " dB", False, True),
    "axial_ratio_db": Kind("Axial ratio", " dB", False, True),
}
# The figures that rest on a standard.
ABSOLUTE = {"gain_dbi", *CIRCULAR_GAINS, *LEVELS} - {"mismatch_loss_db", "cone_power_percent"}
# Findings that say nothing against the pattern.
OF_THE_LEVELS = (
    Topic.NEGATIVE_LOSS,
    Topic.IMPOSSIBLE_LEVEL,
    Topic.DOUBTFUL_REFERENCE,
    Topic.NO_STANDARD,
)
# The ± of a standard whose certificate is not stated. That of a standard gain horn is often this.
USUAL_CERTIFICATE_DB = 0.5


def withheld(key: str, solution: Reconstruction) -> str | None:
    """Why the scan does not give a figure at all. None: it does, if the pattern has one."""
    kind = FIGURES[key]
    if kind.needs_power and solution.finding(Topic.SINGLE_CUT):
        return "a single cut does not give the radiated power"
    if kind.needs_polarisation and not within.has_both_polarisations(solution):
        return "only one polarisation was measured"
    if kind.needs_polarisation and within.has_open_polarisation(solution):
        return "the phase between the two polarisations was not measured"
    return None


def without_the_unmeasured(solution: Reconstruction) -> Figures:
    """The pattern's figures, with NaN or None for those that only the model has."""
    figures = solution.figures
    if withheld("directivity_dbi", solution):
        figures = replace(figures, directivity_dbi=math.nan, radiated_power_w=math.nan)
        figures = replace(figures, excess_outside_db=None, phase_center_m=None)
    if withheld("cross_polar_level_db", solution):
        figures = replace(figures, cross_polar_level_db=None)
    return figures


def pattern_verdict(solution: Reconstruction) -> Verdict:
    """The verdict of the total field's pattern, whatever holds of its levels and polarisation."""
    if worst(Verdict.RELIABLE, *solution.findings) != solution.verdict:
        return solution.verdict  # Results of the formats 1 and 2 have no findings.
    apart = (*OF_THE_LEVELS, Topic.UNTIED_POLARISATIONS)
    return worst(Verdict.RELIABLE, *(f for f in solution.findings if f.topic not in apart))


def standard_terms(key: str, solution: Reconstruction) -> dict[str, float]:
    """The ± that the ``standard``, the ``normalisation`` and the ``mismatch`` add to a level."""
    key = "gain_dbi" if key in CIRCULAR_GAINS else key
    older = {"standard": USUAL_CERTIFICATE_DB} if key in ABSOLUTE else {}
    return solution.level_terms.get(key, older)


def total_uncertainty(key: str, solution: Reconstruction) -> float | None:
    """The whole ± of the gain or of one of the ``levels``. None: there is no such level."""
    interval = interval_of(key, solution)
    return interval and interval.high - interval.value


def interval_of(
    key: str, solution: Reconstruction, standard_db: float | None = None
) -> Interval | None:
    """A figure with its whole uncertainty. None if the scan gives none.

    ``standard_db`` takes the place of the ``standard_terms`` of an absolute level.
    """
    if (key in FIGURES and withheld(key, solution)) or not (margins := within.margins_of(solution)):
        return None
    if (interval := _of_the_scan(key, solution, margins)) is None:
        return None
    if standard_db is None or key not in ABSOLUTE:
        standard_db = math.hypot(*standard_terms(key, solution).values())
    value, low, high = interval
    if not standard_db:
        return interval
    below, above = (math.hypot(end - value, standard_db) for end in (low, high))
    return Interval(value, value - below, value + above)


def _of_the_scan(key: str, solution: Reconstruction, margins: Margins) -> Interval | None:
    figures = solution.figures
    if key in solution.levels:
        return about(solution.levels[key][0], solution.levels[key][1] or 0)
    match key:
        case "gain_dbi":
            return about(solution.gain_dbi, margins.effect.gain_db)
        case "rhcp_gain_dbic" | "lhcp_gain_dbic" if solution.gain_dbi is not None:
            peak = solution.pattern.at(figures.peak_theta_deg, figures.peak_phi_deg)
            part_db = float(decibels(peak.circular()[key[0] == "l"] / peak.magnitude))
            # An error across the polarisation reaches each hand as far as the other is there.
            error = margins.effect.cross_polar * math.sqrt(max(1 - 10 ** (part_db / 10), 0))
            return Interval(*np.add(margins.level_db(part_db, error), solution.gain_dbi).tolist())
        case "scan_loss_db":  # The state that it counts from is taken to be as uncertain.
            return about(solution.scan_loss_db, math.sqrt(2) * margins.effect.gain_db)
        case "directivity_dbi":
            return about(figures.directivity_dbi, solution.directivity_uncertainty_db)
        case "peak_theta_deg":
            return about(figures.peak_theta_deg, within.pointing_deg(solution, margins))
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


def about(value: float | None, spread: float | None) -> Interval | None:
    """A value ± a spread, if both are known."""
    if value is None or spread is None:
        return None
    return Interval(value, value - spread, value + spread)
