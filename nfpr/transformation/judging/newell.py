"""A solution's effects, sorted into the 18 terms of a range's error budget, and the phases.

The terms are those of A. C. Newell, "Error analysis techniques for planar near-field
measurements", IEEE Trans. Antennas Propag. 36(6), 1988.
"""

import math
from typing import Any, Literal, NamedTuple

from nfpr.retrieval.assessment.findings import Topic
from nfpr.transformation.effects import Effect, level_db
from nfpr.transformation.judging.intervals import FIGURES, standard_terms, withheld
from nfpr.transformation.judging.margins import lobe_of
from nfpr.transformation.judging.tolerances import ASSUMED_KEYS
from nfpr.transformation.reconstruction import Reconstruction

Status = Literal["corrected", "estimated", "assumed", "not applicable"]


class _Term(NamedTuple):
    """``keys`` names its effects, and ``otherwise`` is its status if it has none."""

    name: str
    keys: str = ""
    otherwise: Status = "estimated"
    of_the_standard: str = ""


_TERMS = (
    _Term("Probe's relative pattern", "assumed_probe_pattern_db"),
    _Term("Probe's polarisation ratio", "assumed_probe_cross_polar_db port_level_db"),
    _Term("Probe's or standard's gain", of_the_standard="standard"),
    _Term("Probe's alignment", "assumed_roll_zero_deg element_turn_deg aim_theta_m aim_phi_m"),
    _Term("Normalisation constant", of_the_standard="normalisation"),
    _Term("Impedance mismatch", of_the_standard="mismatch"),
    _Term("Antenna's alignment", "theta_zero_deg axis_gap_m"),
    _Term("Spacing of the samples"),
    _Term("Truncation", "truncation assumed_unseen_power_db", "not applicable"),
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
    efficiency_db: float | None = None
    eirp_db: float | None = None
    trp_db: float | None = None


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
    has_standard = bool(_levels(solution))
    lines = []
    for number, term in enumerate(_TERMS, 1):
        keys = [key for key in solution.effects if PLACES.get(key, PLACES["range"]) == number]
        tolerances = tuple(ASSUMED_KEYS[key] for key in keys if key in ASSUMED_KEYS)
        status: Status = "assumed" if tolerances else "estimated" if keys else term.otherwise
        if term.of_the_standard:
            status = "assumed" if has_standard else "not applicable"
        elif any(PLACES.get(key, PLACES["range"]) == number for key in corrected):
            status = "corrected"
        line = Line(number if number < len(_TERMS) else None, term.name, status)
        line = _sized(line, solution, keys, [term.of_the_standard])
        lines.append(line._replace(tolerances=tolerances))
    sources = [term.of_the_standard for term in _TERMS]
    return [
        *lines,
        _sized(Line(None, "Total", "estimated"), solution, [*solution.effects], sources),
    ]


def _levels(solution: Reconstruction) -> dict[str, str]:
    """The member of a line that belongs to each absolute level of a solution."""
    members = {"total_efficiency_db": "efficiency_db", "eirp_dbm": "eirp_db", "trp_dbm": "trp_db"}
    found = {key: member for key, member in members.items() if key in solution.levels}
    return found if solution.gain_dbi is None else {"gain_dbi": "gain_db"} | found


def _sized(line: Line, solution: Reconstruction, keys: list[str], sources: list[str]) -> Line:
    effect = Effect.total(solution.effects[key] for key in keys)
    sizes: dict[str, Any] = {}
    for key, member in _levels(solution).items():
        parts = [db for source, db in standard_terms(key, solution).items() if source in sources]
        parts += [effect.power_db if FIGURES[key].needs_power else effect.gain_db] * bool(keys)
        sizes[member] = math.hypot(*parts) if parts else None
    lobe, cross_db = lobe_of(solution), solution.figures.cross_polar_level_db
    if keys and not withheld("directivity_dbi", solution):
        sizes["directivity_db"] = effect.directivity_db
    if keys and lobe:
        sizes["side_lobe_level_db"] = level_db(effect.side_lobes / lobe)
    if keys and cross_db is not None and not withheld("cross_polar_level_db", solution):
        sizes["cross_polar_level_db"] = level_db(effect.cross_polar / 10 ** (cross_db / 20))
    return line._replace(**sizes)
