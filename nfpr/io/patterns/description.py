"""What a pattern's table shows, as plain data."""

import math
from dataclasses import asdict
from typing import Any

from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.units import decibels

_NOTABLE_ERROR_DB = -40.0


def describe_pattern(table: PatternTable) -> dict[str, Any]:
    """A pattern's grid and figures. Part of a sphere has only a peak, at the file's own level."""
    found: dict[str, Any] = {"name": table.name} if table.name else {}
    found |= {
        "frequency_hz": None if math.isnan(table.frequency_hz) else table.frequency_hz,
        "theta_count": len(table.theta_deg),
        "phi_count": len(table.phi_deg),
        "covers_sphere": bool(table.covers_sphere),
    }
    grid, notes = table.grid, list(table.notes)
    if table.covers_sphere:
        found |= asdict(table.pattern().figures)
        peak_v = isotropic_field_v(found["radiated_power_w"]) * 10 ** (
            found["directivity_dbi"] / 20
        )
        notes += _interpolation_notes(table, found)
    else:
        peak, peak_v = grid.magnitude.argmax(), grid.magnitude.max()
        level_dbi = float(table.directivity_dbi(peak_v))
        found["directivity_dbi"] = None if math.isnan(level_dbi) else level_dbi
        theta_deg, phi_deg = float(grid.theta_deg.flat[peak]), float(grid.phi_deg.flat[peak])
        found |= {"peak_theta_deg": theta_deg, "peak_phi_deg": phi_deg if theta_deg % 180 else 0.0}
        level = table.known_level[0]
        stated = "its level is unknown" if level == "relative" else f"the {level} is the file's own"
        notes.append(f"The grid does not cover the sphere, so {stated}.")
    if table.reference_power_w and table.level != "directivity":
        level_dbi = float(decibels(peak_v / isotropic_field_v(table.reference_power_w)))
        found[f"{table.level.replace(' ', '_')}_dbi"] = level_dbi
    if (share := table.valid_region.fraction) < 1:
        found["valid_share"] = share
    return found | dict.fromkeys(table.withheld & found.keys()) | {"notes": notes}


def _interpolation_notes(table: PatternTable, figures: dict[str, Any]) -> list[str]:
    """Say how far the grid can be trusted, and clear a side lobe that may be a mere ripple."""
    if table.exact is not None:
        return []
    if not table.is_resolved:
        remedy = " With --frequency, a better phase centre can be sought."
        return [
            "The grid does not resolve the field, so the figures keep to the file's samples. "
            "A peak between them would be missed." + remedy * math.isnan(table.frequency_hz)
        ]
    pattern, error_db = table.interpolant
    notes = ["The field ends at θ = 90°, as over a ground plane."] * pattern.ends_at_the_horizon
    if pattern.center_m.any():
        centre = ", ".join(f"{1e3 * length:z.1f}" for length in pattern.center_m)
        notes.append(f"The field is interpolated about its phase centre at ({centre}) mm.")
    if (lobe_db := figures["side_lobe_level_db"]) is not None and lobe_db < error_db:
        figures["side_lobe_level_db"] = figures["shoulder_level_db"] = None
        notes.append(f"The grid cannot show side lobes below {error_db:.0f} dB.")
    elif error_db > _NOTABLE_ERROR_DB:
        notes.append(f"Between the samples, the field may be off by {error_db:.0f} dB of the peak.")
    return notes
