"""A solution's figures as one flat record, for the table, the curves and ``figures.csv``."""

from typing import Any

from nfpr.transformation.judging.margins import (
    gain_uncertainty_db,
    has_both_polarisations,
    pointing_error_deg,
)
from nfpr.transformation.reconstruction import Reconstruction

_BUDGET = ("noise", "phases", "probe", "truncation", "range")


def record_of(solution: Reconstruction) -> dict[str, Any]:
    """The same keys throughout a result, with None for what does not exist or is assumed."""
    figures = solution.figures
    x_m, y_m, z_m = figures.phase_center_m or (None, None, None)
    has_both = has_both_polarisations(solution)
    return {
        "frequency_hz": solution.frequency_hz,
        **steering_of(solution),
        "verdict": str(solution.verdict),
        "directivity_dbi": figures.directivity_dbi,
        "directivity_uncertainty_db": solution.directivity_uncertainty_db,
        "gain_dbi": solution.gain_dbi,
        "gain_uncertainty_db": gain_uncertainty_db(solution),
        **levels_of(solution),
        "peak_theta_deg": figures.peak_theta_deg,
        "peak_phi_deg": figures.peak_phi_deg,
        "beamwidth_e_plane_deg": figures.beamwidth_e_plane_deg,
        "beamwidth_h_plane_deg": figures.beamwidth_h_plane_deg,
        "first_null_e_plane_negative_deg": figures.first_nulls_e_plane_deg[0],
        "first_null_e_plane_positive_deg": figures.first_nulls_e_plane_deg[1],
        "first_null_h_plane_negative_deg": figures.first_nulls_h_plane_deg[0],
        "first_null_h_plane_positive_deg": figures.first_nulls_h_plane_deg[1],
        "side_lobe_level_db": figures.side_lobe_level_db,
        "shoulder_level_db": figures.shoulder_level_db,
        "cross_polar_level_db": figures.cross_polar_level_db if has_both else None,
        "polarisation": figures.polarisation,
        "axial_ratio_db": figures.axial_ratio_db if has_both else None,
        "front_to_back_db": figures.front_to_back_db,
        "phase_center_x_m": x_m,
        "phase_center_y_m": y_m,
        "phase_center_z_m": z_m,
        "valid_fraction": solution.pattern.valid_region.fraction,
        "estimated_error_db": solution.estimated_error_db,
        "residual_db": solution.residual_db,
        **{f"budget_{part}_db": solution.budget.get(part) for part in _BUDGET},
    }


def steering_of(solution: Reconstruction) -> dict[str, Any]:
    """The state and how well it was steered. Nothing for a scan without states."""
    if solution.state is None:
        return {}
    aim_deg = solution.commanded_deg
    return {
        "state": solution.state,
        "commanded_theta_deg": aim_deg and aim_deg[0],
        "commanded_phi_deg": aim_deg and aim_deg[1],
        "pointing_error_deg": aim_deg and pointing_error_deg(solution, aim_deg),
        "scan_loss_db": solution.scan_loss_db,
    }


def levels_of(solution: Reconstruction) -> dict[str, float | None]:
    """Each absolute level and its ±, such as ``eirp_dbm`` and ``eirp_uncertainty_db``."""
    record: dict[str, float | None] = {}
    for key, (value, margin) in solution.levels.items():
        stem, _, unit = key.rpartition("_")
        record[key] = value
        record[f"{stem}_uncertainty_{'db' if unit.startswith('db') else unit}"] = margin
    return record
