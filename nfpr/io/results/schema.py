"""What ``result.h5`` and checkpoints hold: the name in the file of every record and member.

These names are the format, and never follow a rename in the code. ``"rank"`` stores the field
``rank`` under that name; if the field became ``freedoms``, its line would read
``rank="freedoms"``. A new field needs a line here and a default, which older files then take.
A member that goes, or changes its meaning, needs a step in ``migrations.py``.
"""

from typing import NamedTuple

from nfpr.farfield.figures import Figures
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.farfield.sampled import SampledPattern
from nfpr.farfield.table import GridRegion
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.gating import Gate
from nfpr.measurement.probe import Element, Probe
from nfpr.measurement.response import DipoleResponse, WaveguideResponse, WireResponse
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.mesh import MeshSources
from nfpr.radiation.modal_antenna import ModalAntenna
from nfpr.radiation.pattern_response import PatternResponse
from nfpr.radiation.shapes import BoxSources, CylinderSources, PlaneSources, SphereSources
from nfpr.retrieval.assessment.findings import Finding
from nfpr.simulation.trials import Outcomes
from nfpr.transformation.effects import Effect
from nfpr.transformation.judging.limits import Limit
from nfpr.transformation.judging.masks import PatternMask
from nfpr.transformation.judging.tolerances import Tolerances
from nfpr.transformation.mounting import Mounting
from nfpr.transformation.rejection import Rejection
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.settings import Settings
from nfpr.transformation.setup import Pilot

FORMAT_VERSION = 4


class Record(NamedTuple):
    """A dataclass or named tuple, and the field that each member of the file stands for."""

    cls: type
    fields: dict[str, str]


def _record(cls: type, /, *same: str, **renamed: str) -> Record:
    return Record(cls, {name: name for name in same} | renamed)


_PATTERN = ("frequency_hz", "samples", "center_m", "front_only", "valid_region", "facing")
_SURFACE = ("center_m", "kind", "count")

SCHEMA = {
    "result": _record(
        Result,
        "scan",
        "settings",
        "solutions",
        "failures",
        "details",
        "limits",
        "reference",
        "gate",
        "logo",
    ),
    "gate": _record(Gate, "start_s", "stop_s", "delays_s", "before", "after", "removed_db"),
    "limit": _record(
        Limit,
        "figure",
        "least",
        "most",
        "band_hz",
        "boresight_deg",
        "reference_uncertainty_db",
        "mask",
    ),
    "pattern_mask": _record(
        PatternMask,
        "angles_deg",
        "most_db",
        "least_db",
        "plane",
        "phi_deg",
        "theta_deg",
        "component",
        "level",
    ),
    "settings": _record(
        Settings,
        "probe",
        "method",
        "rank",
        "operator",
        "mode_filter",
        "time_gate",
        "self_calibrate",
        "keep_all",
        "as_read",
        "tolerances",
        "mounting",
    ),
    "mounting": _record(Mounting, "boresight_deg", "twist_deg"),
    "tolerances": _record(
        Tolerances,
        "pass_phase_deg",
        "warp_m",
        "roll_zero_deg",
        "distance_m",
        "probe_pattern_db",
        "probe_cross_polar_db",
        "unseen_power_db",
    ),
    "effect": _record(
        Effect, "directivity_db", "gain_db", "side_lobes", "cross_polar", "ellipticity", "power_db"
    ),
    "scan": _record(
        Scan,
        "frequencies_hz",
        "positions_m",
        "polarisations",
        "readings",
        "groups",
        "has_phase",
        "pointings",
        "channels",
        "name",
        "lines",
        "checksums",
        "files",
        "coordinates",
        "notes",
        "acquisitions",
        "times_s",
        "states",
        "commanded_deg",
    ),
    "solution": _record(
        Solution,
        "verdict",
        "reasons",
        "estimated_error_db",
        "residual_db",
        "rank",
        "null_space_gap_db",
        "ripple_db",
        "certified",
        "method",
        "operator",
        "gain_dbi",
        "pattern_error_db",
        "error_level_db",
        "directivity_uncertainty_db",
        "channel_factors",
        "calibration",
        "sources",
        "antenna",
        "pattern",
        "figures",
        "readings",
        "details",
        "budget",
        "extent",
        "rejected",
        "corrections",
        "findings",
        "state",
        "commanded_deg",
        "scan_loss_db",
        "scan_loss_state",
        "levels",
        "level_terms",
        "assumed",
        "effects",
    ),
    "finding": _record(Finding, "topic", "at_best", "facts"),
    "rejection": _record(Rejection, "rows", "cause", "error_db"),
    "figures": _record(
        Figures,
        "directivity_dbi",
        "peak_theta_deg",
        "peak_phi_deg",
        "beamwidth_e_plane_deg",
        "beamwidth_h_plane_deg",
        "side_lobe_level_db",
        "axial_ratio_db",
        "polarisation",
        "radiated_power_w",
        "shoulder_level_db",
        "first_nulls_e_plane_deg",
        "first_nulls_h_plane_deg",
        "cross_polar_level_db",
        "front_to_back_db",
        "phase_center_m",
        "excess_outside_db",
    ),
    "pattern": _record(Pattern, *_PATTERN),
    "sampled_pattern": _record(SampledPattern, *_PATTERN, "first_phi_deg"),
    "region": _record(Region, "excluded_caps"),
    "grid_region": _record(GridRegion, "excluded_caps", "theta_deg", "phi_deg", "marked"),
    "dipole_antenna": _record(Antenna, "frequency_hz", "dipoles", "coefficients"),
    "modal_antenna": _record(ModalAntenna, "modes", "surface", "nearest_m"),
    "spherical_modes": _record(SphericalModes, "frequency_hz", "coefficients", "center_m"),
    "dipoles": _record(Dipoles, "positions_m", "tangents", "kind", "per_site"),
    "box_surface": _record(BoxSources, *_SURFACE, "x_m", "y_m", "z_m"),
    "cylinder_surface": _record(CylinderSources, *_SURFACE, "radius_m", "height_m"),
    "mesh_surface": _record(MeshSources, *_SURFACE, "vertices_m", "triangles"),
    "plane_surface": _record(PlaneSources, *_SURFACE, "x_m", "y_m", "facing"),
    "sphere_surface": _record(SphereSources, *_SURFACE, "radius_m"),
    "probe": _record(Probe, "elements", "calibrations"),
    "probe_calibration": _record(
        ProbeCalibration,
        "mixing",
        "shifts_m",
        "turns_deg",
        "mixing_uncertainty",
        "shift_uncertainty_m",
        "turn_uncertainty_deg",
    ),
    "probe_element": _record(
        Element, "offset_m", "polarisation_deg", "response", "calibration", "name"
    ),
    "dipole_response": _record(DipoleResponse, "offsets_m", "electric", "magnetic"),
    "pattern_response": _record(PatternResponse, "patterns", "error_db"),
    "waveguide_response": _record(WaveguideResponse, "width_m", "height_m"),
    "wire_response": _record(WireResponse, "length_m"),
    "pilot": _record(Pilot, "solution", "keys", "widths", "hessian", "gradient"),
    "trial_outcomes": _record(
        Outcomes,
        "noise_to_signal",
        "trial",
        "method",
        "rd",
        "estimated_error_db",
        "verdict",
        "rows",
        "unknowns",
    ),
}
