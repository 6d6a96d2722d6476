"""A solution's effects, sorted into the 18 terms of a range's error budget, and the phases.

The terms are those of A. C. Newell, "Error analysis techniques for planar near-field
measurements", IEEE Trans. Antennas Propag. 36(6), 1988.
"""

from typing import Literal, NamedTuple

from nfpr.retrieval.assessment.findings import Topic
from nfpr.transformation.effects import Effect, level_db
from nfpr.transformation.judging.margins import has_both_polarisations, lobe_of
from nfpr.transformation.judging.tolerances import ASSUMED_KEYS
from nfpr.transformation.reconstruction import Reconstruction

Status = Literal["corrected", "estimated", "assumed", "not applicable"]


class _Term(NamedTuple):
    """``keys`` names its effects, and ``otherwise`` is its status if it has none."""

    name: str
    keys: str = ""
    otherwise: Status = "estimated"
    is_of_the_standard: bool = False


_TERMS = (
    _Term("Probe's relative pattern", "assumed_probe_pattern_db"),
    _Term("Probe's polarisation ratio", "assumed_probe_cross_polar_db port_level_db"),
    _Term("Probe's or standard's gain", is_of_the_standard=True),
    _Term("Probe's alignment", "assumed_roll_zero_deg element_turn_deg aim_theta_m aim_phi_m"),
    _Term("Normalisation constant", is_of_the_standard=True),
    _Term("Impedance mismatch", is_of_the_standard=True),
    _Term("Antenna's alignment", "theta_zero_deg axis_gap_m"),
    _Term("Spacing of the samples"),
    _Term("Truncation", "truncation", "not applicable"),
    _Term("Probe's position along the surface", "backlash_m element_shift_m surface_shift_m"),
    _Term(
        "Probe's distance",
        "assumed_warp_m assumed_distance_m distance_m unevenness_m surface_distance_m",
    ),
    _Term("Reflections between probe and antenna", "probe_echo_db"),
    _Term(
        "Receiver's amplitude",
        "compression_db level_drift_db level_swing_db level_step_db surface_level_db "
        "channel_gain_db",
    ),
    _Term(
        "System's phase",
        "assumed_pass_phase_deg phase_drift_deg phase_step_deg port_phase_deg cable_flex_deg "
        "phase_swing_deg surface_phase_deg channel_phase_deg",
    ),
    _Term("Receiver's dynamic range"),
    _Term("Scattering in the room", "range"),
    _Term("Leakage and crosstalk", "leakage_db coupling_db"),
    _Term("Random errors", "noise"),
    _Term("Retrieved phases", "phases", "not applicable"),
)
# The place of each effect. An error term that is not listed counts as one of the room.
PLACES = {key: number for number, term in enumerate(_TERMS, 1) for key in term.keys.split()}


class Line(NamedTuple):
    """One term, and the ± in dB that it gives each figure. None: it has no figure of its own.

    Attributes:
        tolerances: The names of those that it rests on.
    """

    number: int | None
    name: str
    status: Status
    directivity_db: float | None = None
    gain_db: float | None = None
    side_lobe_level_db: float | None = None
    cross_polar_level_db: float | None = None
    tolerances: tuple[str, ...] = ()


def lines_of(solution: Reconstruction) -> list[Line]:
    """The terms, the retrieved phases and their total. Nothing for a void or an older result."""
    if not (solution.effects and solution.budget):
        return []
    corrected = {
        size[0]
        for finding in solution.findings
        if finding.topic in (Topic.CORRECTED, Topic.CALIBRATED)
        for size in finding.facts["sizes"]
    }
    corrected |= {"range" for finding in solution.findings if finding.topic is Topic.FILTERED}
    has_standard = solution.gain_dbi is not None or "eirp_dbm" in solution.levels
    lines = []
    for number, term in enumerate(_TERMS, 1):
        keys = [key for key in solution.effects if PLACES.get(key, PLACES["range"]) == number]
        tolerances = tuple(ASSUMED_KEYS[key] for key in keys if key in ASSUMED_KEYS)
        status: Status = "assumed" if tolerances else "estimated" if keys else term.otherwise
        if term.is_of_the_standard:
            status = "assumed" if has_standard else "not applicable"
        elif any(PLACES.get(key, PLACES["range"]) == number for key in corrected):
            status = "corrected"
        line = Line(number if number < len(_TERMS) else None, term.name, status)
        lines.append(_sized(line, solution, keys)._replace(tolerances=tolerances))
    return [*lines, _sized(Line(None, "Total", "estimated"), solution, [*solution.effects])]


def _sized(line: Line, solution: Reconstruction, keys: list[str]) -> Line:
    if not keys:
        return line
    effect = Effect.total(solution.effects[key] for key in keys)
    lobe, cross_db = lobe_of(solution), solution.figures.cross_polar_level_db
    if cross_db is not None and has_both_polarisations(solution):
        line = line._replace(
            cross_polar_level_db=level_db(effect.cross_polar / 10 ** (cross_db / 20))
        )
    return line._replace(
        directivity_db=effect.directivity_db,
        gain_db=None if solution.gain_dbi is None else effect.gain_db,
        side_lobe_level_db=level_db(effect.side_lobes / lobe) if lobe else None,
    )
