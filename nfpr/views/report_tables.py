"""The report's tables, as text."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nfpr.measurement.probe import Element, Probe
from nfpr.measurement.response import DipoleResponse, WaveguideResponse
from nfpr.transformation.result import Result
from nfpr.transformation.wording.tabulation import record_of
from nfpr.units import decibels, format_frequency
from nfpr.version import __version__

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
_HIGHEST_RATIO_DB = 60


def beam_table(result: Result) -> list[tuple[str, ...]]:
    """The titles, then for each frequency the figures that the terminal's table leaves out."""
    records = [record_of(solution) for solution in result.solutions]
    columns = {"Frequency": [format_frequency(record["frequency_hz"]) for record in records]}
    for title, keys in _COLUMNS.items():
        if any(record[key] is not None for record in records for key in keys):
            columns[title] = [", ".join(_cell(record, key) for key in keys) for record in records]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _cell(record: dict[str, Any], key: str) -> str:
    if (value := record[key]) is None:
        return "–"
    if key.endswith("_db") and abs(value) > _HIGHEST_RATIO_DB:
        return f"> {_HIGHEST_RATIO_DB}" if value > 0 else f"< -{_HIGHEST_RATIO_DB}"
    return f"{1e3 * value if key.endswith('_m') else value:z.1f}"


def probe_table(probe: Probe, frequency_hz: float) -> list[tuple[str, ...]]:
    """The titles, then each element with what is known of it at a frequency."""
    found = probe.calibration_at(frequency_hz)
    factors = np.diag(found.mixing)
    columns = {
        "Channel": probe.channels,
        "Element": [_response(element) for element in probe.elements],
        "x, y, z (mm)": [_millimetres(element.offset_m) for element in probe.elements],
        "Polarisation": [f"{element.polarisation_deg:z.1f}°" for element in probe.elements],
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
    return [tuple(columns), *zip(*columns.values(), strict=True)]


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
    return "given by its pattern"


def settings_rows(result: Result) -> list[tuple[str, str]]:
    """How the scan was transformed."""
    first, settings = result.solutions[0], result.settings
    center = ", ".join(f"{length:g}" for length in first.sources.center_m)
    found = sum(bool(solution.channel_factors) for solution in result.solutions)
    return [
        ("Sources", f"{first.sources.kind} on {first.sources} m, centred at ({center}) m"),
        ("Method", f"{first.method}, with the {first.operator} operator"),
        ("Rank", str(settings.rank or "chosen from the data")),
        ("Mode filter", f"up to degree {settings.mode_filter}" if settings.mode_filter else "none"),
        (
            "Self-calibration",
            f"at {found} of {len(result.solutions)} frequencies" if found else "none",
        ),
        ("Program", f"nfpr {__version__}"),
    ]
