"""``report.html``: one file that works offline."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np

from nfpr.directions import spherical_angles
from nfpr.transformation import wording
from nfpr.transformation.result import Result, Solution
from nfpr.units import format_frequency
from nfpr.version import __version__
from nfpr.views.scene import CAMERA_ELEVATION_DEG
from nfpr.views.style import LEVEL_COLOURS
from nfpr.views.subject import Subject

_RANGE_DB = 40.0
_RINGS, _SECTORS = 90, 96
_MOST_LISTED_INPUTS = 12
_MEANINGS = {
    "reliable": "The pattern can be used within its valid region.",
    "marginal": "The main beam is probably right. Do not rely on side lobes or nulls.",
    "unreliable": "Do not use this pattern.",
}


def write_report(
    result: Result, pictures: dict[float, dict[str, Path]], sweep: Path | None, path: Path
) -> None:
    """Write the report around PNG files, which it embeds. ``pictures`` is by frequency."""
    loader = jinja2.PackageLoader("nfpr.views", "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["embedded"] = lambda png: (
        "data:image/png;base64," + _encoded(png.read_bytes())
    )
    environment.filters["frequency"] = format_frequency
    shown = [solution for solution in result.solutions if solution.frequency_hz in pictures]
    page = environment.get_template("report.html").render(
        name=Path(result.scan.name).name,
        result=result,
        is_sweep=len(result.scan.sweep_hz) > 1,
        meaning=_MEANINGS[result.verdict],
        wording=wording,
        shown=shown,
        pictures=pictures,
        sweep=sweep,
        settings=_settings(result),
        inputs=list(result.scan.checksums.items())[:_MOST_LISTED_INPUTS],
        scene={
            "patterns": [_surface(solution) for solution in result.solutions],
            "colours": (255 * matplotlib.colormaps[LEVEL_COLOURS](np.arange(256))[:, :3])
            .astype(int)
            .tolist(),
            "rangeDb": _RANGE_DB,
            "sectors": _SECTORS,
            "elevationDeg": CAMERA_ELEVATION_DEG,
        },
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _settings(result: Result) -> list[tuple[str, str]]:
    first, settings = result.solutions[0], result.settings
    center = ", ".join(f"{length:g}" for length in first.sources.center_m)
    return [
        *result.scan.overview(),
        ("Sources", f"{first.sources.kind} on {first.sources} m, centred at ({center}) m"),
        (
            "Probe",
            f"channels {', '.join(settings.probe.channels)}"
            if settings.probe
            else "ideal elements",
        ),
        ("Method", f"{first.method}, with the {first.operator} operator"),
        ("Rank", str(settings.rank or "chosen from the data")),
        ("Mode filter", f"up to degree {settings.mode_filter}" if settings.mode_filter else "none"),
        ("Self-calibration", "on" if settings.self_calibrate else "off"),
        ("Program", f"nfpr {__version__}"),
    ]


def _surface(solution: Solution) -> dict[str, Any]:
    """Levels as bytes, on rings about the beam that lie closer together the narrower it is."""
    beam, pattern, figures = Subject.of(solution).beam, solution.pattern, solution.figures
    axes = np.array([beam.electric, np.cross(beam.axis, beam.electric), beam.axis])
    polar = np.pi * np.linspace(0, 1, _RINGS + 1) ** np.clip(figures.directivity_dbi / 15, 1, 2.5)
    around = np.linspace(0, 2 * np.pi, _SECTORS, endpoint=False)
    parts = (
        np.outer(np.sin(polar), np.cos(around)),
        np.outer(np.sin(polar), np.sin(around)),
        np.cos(polar)[:, None],
    )
    angles_deg = np.degrees(spherical_angles(np.stack(np.broadcast_arrays(*parts), axis=-1) @ axes))
    levels = pattern.directivity_dbi(pattern.at(*angles_deg).magnitude) - figures.directivity_dbi
    return {
        "peakDbi": figures.directivity_dbi,
        "axes": axes.round(5).tolist(),
        "polar": polar.round(5).tolist(),
        "levels": _encoded(
            np.rint(255 * np.clip(1 + levels / _RANGE_DB, 0, 1)).astype(np.uint8).tobytes()
        ),
        "valid": _encoded(np.packbits(pattern.valid_region.contains(*angles_deg)).tobytes()),
    }


def _encoded(content: bytes) -> str:
    return base64.b64encode(content).decode("ascii")
