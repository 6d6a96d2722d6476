"""The numbers that the report's script plots, packed so that a long sweep stays small."""

import base64
import math
import zlib
from typing import Any, cast

import numpy as np

from nfpr.arrays import Real
from nfpr.farfield.beam import PLANES
from nfpr.farfield.figures import Figures
from nfpr.transformation.judging.margins import has_open_polarisation, margins_of
from nfpr.transformation.result import Result, Solution
from nfpr.views import style
from nfpr.views.scene import CAMERA_ELEVATION_DEG
from nfpr.views.subject import Subject
from nfpr.views.sweep import PANELS, curves_of, range_of, resolved_records

# The levels along all cuts of a report. Each takes about 1.7 bytes of the file.
_MOST_LEVELS = 2_500_000
_CUT_STEPS = (360, 720, 900, 1440, 1800, 3600)
_SURFACE_STEPS = 72
_CUT_RANGE_DB, _SURFACE_RANGE_DB = 100, 40


def plot_data(result: Result) -> dict[str, Any]:
    """Everything, as plain data. It holds none of the user's text, which Plotly takes for HTML."""
    steps, phi_deg = _cut_layout(result)
    states = dict.fromkeys(solution.state for solution in result.solutions)
    return {
        "steps": steps,
        "phiDeg": phi_deg,
        "surfaceRangeDb": _SURFACE_RANGE_DB,
        "elevationDeg": CAMERA_ELEVATION_DEG,
        "colours": [style.CO_COLOUR, style.CROSS_COLOUR, style.ERROR_COLOUR],
        "errorLabel": style.ERROR_LABEL,
        "patterns": [_pattern(solution, steps, phi_deg) for solution in result.solutions],
        "sweeps": [_sweep(result, s) for s in states]
        if len(result.solutions) > len(states)
        else [],
    }


def _cut_layout(result: Result) -> tuple[int, list[int]]:
    """The steps along a cut, and each cut's φ. A long sweep gets fewer cuts, then fewer steps."""
    degree = max(solution.pattern.degree for solution in result.solutions)
    wanted = next((steps for steps in _CUT_STEPS[1:] if steps >= 12 * degree), _CUT_STEPS[-1])
    each = _MOST_LEVELS / (2 * len(result.solutions))
    phi_deg = list(range(0, 180, 15 if 14 * wanted <= each else 45))
    most = min(wanted, each / (2 + len(phi_deg)))
    return max((steps for steps in _CUT_STEPS if steps <= most), default=_CUT_STEPS[0]), phi_deg


def _pattern(solution: Solution, steps: int, phi_deg: list[int]) -> dict[str, Any]:
    subject, figures, margins = Subject.of(solution), solution.figures, margins_of(solution)
    arrays = _cuts(subject, steps, phi_deg) | _surface(subject, figures)
    # Neighbours differ little, and the high bytes of their differences hardly at all.
    numbers = np.rint(np.concatenate([array.ravel() for array in arrays.values()])).astype(int)
    differences = (np.diff(numbers, prepend=0) + 128).astype("<u2")
    packed = zlib.compress(differences.view(np.uint8).reshape(-1, 2).T.tobytes())
    return {
        "peakDbi": subject.scale.peak_db,
        "label": subject.scale.label,
        "unit": subject.scale.unit,
        "peakDeg": (figures.peak_theta_deg, figures.peak_phi_deg),
        "margins": margins and (margins.even, margins.relative, subject.scale.spread_db),
        "components": subject.cut("E", {"step_deg": 90}).names[: 1 if subject.lacks_cross else 2],
        "planes": figures.plane_names,
        "reachDeg": subject.reach_deg,
        "sizes": [(name, array.size) for name, array in arrays.items()],
        "packed": base64.b64encode(packed).decode("ascii"),
    }


def _cuts(subject: Subject, steps: int, phi_deg: list[int]) -> dict[str, Real]:
    """The principal cuts, then those at fixed φ, in hundredths of a dB below the peak."""
    pattern, beam, reach_deg = subject.pattern, subject.beam, subject.reach_deg
    # Opposite the beam, and on an aperture's horizon, the components have no single value.
    angles = np.clip(
        np.linspace(-reach_deg, reach_deg, steps + 1), 0.01 - reach_deg, reach_deg - 0.01
    )
    fields = [pattern.at(*(a[:, None] for a in beam.directions_deg(p, angles))) for p in PLANES]
    fields.append(pattern.at(angles[:, None], phi_deg))
    parts = np.concatenate([beam.co_and_cross(field) for field in fields], axis=2)
    if subject.solution and has_open_polarisation(subject.solution):
        parts = np.linalg.norm(parts, axis=0) * np.array([1, 0])[:, None, None]
    co, cross = 100 * _depths_db(subject, parts.swapaxes(1, 2), _CUT_RANGE_DB)
    valid = [pattern.valid_region.contains(field.theta_deg, field.phi_deg) for field in fields]
    return {"co": co, "cross": cross, "cutValid": np.hstack(valid).T.astype(float)}


def _surface(subject: Subject, figures: Figures) -> dict[str, Real]:
    """The total field in tenths of a dB below the peak, on a grid that is densest there."""
    pattern = subject.pattern
    width_deg = 200 / 10 ** (np.nan_to_num(figures.directivity_dbi) / 20)
    across = max(math.sin(math.radians(figures.peak_theta_deg)), 1e-3)
    reach_deg = 90 if pattern.ends_at_the_horizon else 180
    peak_deg = min(figures.peak_theta_deg, reach_deg)
    theta = peak_deg + _crowded(-peak_deg, reach_deg - peak_deg, 2 * width_deg)
    phi = figures.peak_phi_deg + _crowded(-180, 180, 2 * width_deg / across)
    theta, phi = theta.round(2)[:, None], phi.round(2) % 360
    depths_db = _depths_db(subject, pattern.at(theta, phi).magnitude, _SURFACE_RANGE_DB)
    valid = pattern.valid_region.contains(theta, phi).astype(float)
    return {"theta": 100 * theta, "phi": 100 * phi, "total": 10 * depths_db, "valid": valid}


def _crowded(first: float, last: float, width: float) -> Real:
    """Offsets that hold zero, lie evenly within ``width`` of it, and spread out beyond."""
    spread = np.linspace(math.asinh(first / width), math.asinh(last / width), _SURFACE_STEPS + 1)
    spread[np.abs(spread).argmin()] = 0
    return width * np.sinh(spread)


def _depths_db(subject: Subject, field_v: np.ndarray, range_db: float) -> Real:
    return np.clip(subject.scale.peak_db - subject.levels_db(field_v), -range_db, range_db)


def _sweep(result: Result, state: str | None) -> dict[str, Any]:
    """The curves of one state, and the number of each of its points among the patterns."""
    numbers = [n for n, solution in enumerate(result.solutions) if solution.state == state]
    records = resolved_records(solutions := [result.solutions[n] for n in numbers])
    sweep_hz = [record["frequency_hz"] for record in records]
    panels = []
    for panel, (label, _) in PANELS.items():
        if curves := curves_of(solutions, records, panel):
            keys = {curve.key for curve in curves}
            limits = [
                {
                    "level": level,
                    "gigahertz": np.clip(limit.band_hz or (0, np.inf), sweep_hz[0], sweep_hz[-1])
                    / 1e9,
                }
                for limit in result.limits
                for level in (limit.least, limit.most)
                if limit.figure in keys and level is not None and any(map(limit.holds_at, sweep_hz))
            ]
            label = "Directivity and gain (dBi)" if "gain_dbi" in keys else label
            ends = range_of(panel, curves, [cast(float, limit["level"]) for limit in limits])
            # An end of an uncertainty may be infinite, which JSON cannot hold.
            lines = [
                curve._asdict()
                | {"lows": curve.lows.clip(min=-999), "highs": curve.highs.clip(max=999)}
                for curve in curves
            ]
            panels.append(
                {"label": label, "range": ends, "curves": _listed(lines), "limits": _listed(limits)}
            )
    return {
        "numbers": numbers,
        "gigahertz": [frequency_hz / 1e9 for frequency_hz in sweep_hz],
        "doubtful": [record["verdict"] != "reliable" for record in records],
        "panels": panels,
    }


def _listed(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The entries with their arrays as lists, and null for NaN."""

    def plain(array: Real) -> list[float | None]:
        return [float(f"{x:.7g}") if math.isfinite(x) else None for x in array]

    return [
        {key: plain(value) if isinstance(value, np.ndarray) else value for key, value in e.items()}
        for e in entries
    ]
