"""A solution's figures as one flat record, for the table, the curves and ``figures.csv``."""

from dataclasses import asdict
from typing import Any

from nfpr.transformation.judging.intervals import (
    CIRCULAR_GAINS,
    FIGURES,
    interval_of,
    total_uncertainty,
    withheld,
)
from nfpr.transformation.judging.margins import (
    gain_uncertainty_db,
    has_open_polarisation,
    pointing_error_deg,
)
from nfpr.transformation.reconstruction import Reconstruction

_BUDGET = ("noise", "phases", "probe", "truncation", "range")


def record_of(solution: Reconstruction) -> dict[str, Any]:
    """The figures by key, with None for what does not exist or was not measured."""
    figures = solution.figures
    x_m, y_m, z_m = figures.phase_center_m or (None, None, None)
    given = figures_of(solution)
    return {
        "frequency_hz": solution.frequency_hz,
        **steering_of(solution),
        "verdict": str(solution.verdict),
        "directivity_dbi": given["directivity_dbi"],
        "directivity_uncertainty_db": solution.directivity_uncertainty_db,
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
        "cross_polar_level_db": given["cross_polar_level_db"],
        "polarisation": given["polarisation"],
        "axial_ratio_db": given["axial_ratio_db"],
        "front_to_back_db": figures.front_to_back_db,
        "phase_center_x_m": x_m,
        "phase_center_y_m": y_m,
        "phase_center_z_m": z_m,
        "valid_fraction": solution.pattern.valid_region.fraction,
        "estimated_error_db": solution.estimated_error_db,
        "residual_db": solution.residual_db,
        **{f"budget_{part}_db": solution.budget.get(part) for part in _BUDGET},
    }


def figures_of(solution: Reconstruction) -> dict[str, Any]:
    """The members of ``Figures``, with None for those that the scan does not give."""
    given = asdict(solution.figures)
    lacking = [key for key in given if key in FIGURES and withheld(key, solution)]
    lacking += ["radiated_power_w"] * ("directivity_dbi" in lacking)
    lacking += ["polarisation"] * has_open_polarisation(solution)
    return given | dict.fromkeys(lacking)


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
        "scan_loss_state": solution.scan_loss_state,
    }


def levels_of(solution: Reconstruction) -> dict[str, float | None]:
    """Each level, the scan's part of its ± and the whole, as in ``eirp_total_uncertainty_db``."""
    levels = {"gain_dbi": (solution.gain_dbi, gain_uncertainty_db(solution)), **solution.levels}
    record: dict[str, float | None] = {}
    for key, (value, margin) in levels.items():
        record |= {key: value, _uncertainty_key(key): margin}
        record[_uncertainty_key(key, "total_")] = total_uncertainty(key, solution)
    for key in CIRCULAR_GAINS if solution.figures.polarisation != "linear" else ():
        if interval := interval_of(key, solution):
            record[key] = interval.value
            record[_uncertainty_key(key, "total_")] = min(interval.value - interval.low, 400)
    return record


def _uncertainty_key(key: str, which: str = "") -> str:
    stem, _, unit = key.rpartition("_")
    return f"{stem}_{which}uncertainty_{'db' if unit.startswith('db') else unit}"
