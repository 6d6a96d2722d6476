"""The figures of merit over frequency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.transformation.judging.budget import PARTS
from nfpr.transformation.judging.intervals import interval_of
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording.resolved import is_on_axis, resolved_figures
from nfpr.transformation.wording.tabulation import record_of
from nfpr.views import style

SweepFigure = Literal[
    "directivity",
    "efficiency",
    "power",
    "pointing",
    "beamwidth",
    "first-nulls",
    "side-lobes",
    "cross-polar",
    "axial-ratio",
    "front-to-back",
    "phase-centre",
    "error",
]

# The label of each panel's axis, and the name of each key of a record that it shows.
PANELS: dict[str, tuple[str, dict[str, str]]] = {
    "directivity": (
        style.DIRECTIVITY_LABEL,
        {"directivity_dbi": "directivity", "gain_dbi": "gain"},
    ),
    "efficiency": (
        "Efficiency (dB)",
        {"total_efficiency_db": "total", "radiation_efficiency_db": "radiation"},
    ),
    "power": ("Power (dBm)", {"eirp_dbm": "EIRP", "trp_dbm": "TRP"}),
    "pointing": ("Peak direction (°)", {"peak_theta_deg": "θ", "peak_phi_deg": "φ"}),
    "beamwidth": (
        "Beamwidth (°)",
        {"beamwidth_e_plane_deg": "E-plane", "beamwidth_h_plane_deg": "H-plane"},
    ),
    "first-nulls": (
        "First nulls, from the peak (°)",
        {
            f"first_null_{plane.lower()}_plane_{side}_deg": f"{plane}-plane {sign}"
            for side, sign in (("positive", "+"), ("negative", "−"))
            for plane in "EH"
        },
    ),
    "side-lobes": (
        "Side-lobe level (dB)",
        {"side_lobe_level_db": "side lobes", "shoulder_level_db": "shoulder"},
    ),
    "cross-polar": ("Cross-polar level (dB)", {"cross_polar_level_db": "cross-polar"}),
    "axial-ratio": ("Axial ratio (dB)", {"axial_ratio_db": "axial ratio"}),
    "front-to-back": ("Front-to-back ratio (dB)", {"front_to_back_db": "front to back"}),
    "phase-centre": ("Phase centre (mm)", {f"phase_center_{axis}_m": axis for axis in "xyz"}),
    "error": (
        "Error (dB)",
        {"estimated_error_db": "estimated error", "residual_db": "residual"}
        | {f"budget_{key}_db": name.lower() for key, (name, _) in PARTS.items()},
    ),
}
_COLOURS = (
    style.CO_COLOUR,
    style.CROSS_COLOUR,
    "#1b9e77",
    "#7570b3",
    "#e7298a",
    "#a6761d",
    "#666666",
)
# An axis spans at least this much, by its unit, so that noise does not look like a trend.
_LEAST_SPANS = {"(dBi)": 1.0, "(dBm)": 1.0, "(dB)": 3.0, "(°)": 2.0, "(mm)": 2.0}


class Curve(NamedTuple):
    """One key over frequency, and the ends of its uncertainty. NaN where there is none."""

    key: str
    name: str
    colour: str
    values: Real
    lows: Real
    highs: Real


def resolved_records(solutions: Sequence[Solution]) -> list[dict[str, Any]]:
    """Each solution's record, without the figures that only its error has made."""
    return [
        record_of(replace(solution, figures=resolved_figures(solution)))
        | ({"peak_phi_deg": None} if is_on_axis(solution) else {})
        for solution in solutions
    ]


def curves_of(
    solutions: Sequence[Solution], records: list[dict[str, Any]], panel: str
) -> list[Curve]:
    """The curves of a panel that exist at some frequency."""
    curves = []
    for (key, name), colour in zip(PANELS[panel][1].items(), _COLOURS, strict=False):
        values = np.array([record.get(key) for record in records], dtype=float)
        if not (known := ~np.isnan(values)).any():
            continue
        if key == "peak_phi_deg":
            values[known] = np.unwrap((values[known] + 90) % 360 - 90, period=360)
        ends = np.where(known, np.transpose([_ends(key, s) for s in solutions]), np.nan)
        curves.append(Curve(key, name, colour, values * (1e3 if key.endswith("_m") else 1), *ends))
    return curves


def _ends(key: str, solution: Solution) -> tuple[float, float]:
    interval = interval_of(key, solution)
    return interval[1:] if interval else (np.nan, np.nan)


def axis_range(label: str, values: ArrayLike, ends: ArrayLike = ()) -> tuple[float, float]:
    """A range that holds the values, and their uncertainty as far as it does not dwarf them."""
    values = np.nan_to_num(values) if np.isnan(values).all() else values
    low, high = np.nanmin(values), np.nanmax(values)
    least = _LEAST_SPANS[label.rpartition(" ")[2]]
    reach = max(high - low, 3 * least)
    shown = np.clip(np.r_[np.ravel(ends), low, high], low - reach, high + reach)
    low, high = np.nanmin(shown), np.nanmax(shown)
    half = 0.55 * max(high - low, least)
    return float((low + high) / 2 - half), float((low + high) / 2 + half)


def range_of(panel: str, curves: list[Curve], limits: Sequence[float] = ()) -> tuple[float, float]:
    """The range of a panel's axis."""
    values = np.concatenate([*(curve.values for curve in curves), limits])
    return axis_range(PANELS[panel][0], values, [(curve.lows, curve.highs) for curve in curves])


def plot_sweep(
    result: Result, figure: SweepFigure = "directivity", *, ax: Axes | None = None
) -> Figure:
    """Draw a figure of merit over frequency. A cross marks a frequency that is not reliable.

    Args:
        result: The transformed sweep.
        figure: ``directivity``, ``efficiency``, ``power``, ``pointing``, ``beamwidth``,
            ``first-nulls``, ``side-lobes``, ``cross-polar``, ``axial-ratio``, ``front-to-back``,
            ``phase-centre`` or ``error``.
        ax: The axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The figure of merit is unknown.

    Example:
        >>> figure = nfpr.plots.plot_sweep(nfpr.read_result("sweep"), "side-lobes")
    """
    if figure not in PANELS:
        raise InputError(f"unknown figure {figure!r}: choose {', '.join(PANELS)}")
    solutions = result.of_state(None).solutions
    ax, records = style.given_or_new(ax), resolved_records(solutions)
    gigahertz = np.array([record["frequency_hz"] for record in records]) / 1e9
    doubtful = np.array([record["verdict"] != "reliable" for record in records])
    if curves := curves_of(solutions, records, figure):
        ax.set_ylim(range_of(figure, curves))
    for _, name, colour, values, *ends in curves:
        size = 4 if len(records) < 40 else 1.5
        ax.plot(gigahertz, values, "o-", markersize=size, color=colour, label=name)
        ax.plot(gigahertz[doubtful], values[doubtful], "kx", markersize=2.2 * size, mew=size / 4)
        if not np.isnan(ends).all():
            low, high = np.clip(ends, *ax.get_ylim())
            ax.fill_between(gigahertz, low, high, color=colour, alpha=0.2, lw=0)
    ax.set(xlabel="Frequency (GHz)", ylabel=PANELS[figure][0])
    ax.grid(alpha=0.4)
    if len(curves) > 1:
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.8, ncols=2, frameon=False
        )
    return style.figure_of(ax)
