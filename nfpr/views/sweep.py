"""The figures of merit over frequency."""

from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.transformation.judging.budget import PARTS
from nfpr.transformation.result import Result
from nfpr.transformation.wording.tabulation import record_of
from nfpr.views import style

SweepFigure = Literal[
    "directivity",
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
# Nearer a pole than this, the peak's φ says nothing about the antenna.
_NEAR_POLE_DEG = 1.0


class Curve(NamedTuple):
    """One key over frequency. NaN where it does not exist; ``spreads`` is its ±, if it has one."""

    key: str
    name: str
    colour: str
    values: Real
    spreads: Real | None


def curves_of(records: list[dict[str, Any]], panel: str) -> list[Curve]:
    """The curves of a panel that exist at some frequency."""

    def column(key: str) -> Real:
        return np.array([record[key] for record in records], dtype=float)

    curves = []
    for (key, name), colour in zip(PANELS[panel][1].items(), _COLOURS, strict=False):
        values = column(key) * (1e3 if key.endswith("_m") else 1)
        if key == "peak_phi_deg":
            values[np.abs(column("peak_theta_deg") - 90) > 90 - _NEAR_POLE_DEG] = np.nan
            known = ~np.isnan(values)
            values[known] = np.unwrap((values[known] + 90) % 360 - 90, period=360)
        spreads = column(key.replace("_dbi", "_uncertainty_db")) if "_dbi" in key else None
        if not np.isnan(values).all():
            curves.append(Curve(key, name, colour, values, spreads))
    return curves


def plot_sweep(
    result: Result, figure: SweepFigure = "directivity", *, ax: Axes | None = None
) -> Figure:
    """A figure of merit over frequency. A cross marks a frequency that is not reliable.

    Args:
        figure: ``directivity``, ``pointing``, ``beamwidth``, ``first-nulls``, ``side-lobes``,
            ``cross-polar``, ``axial-ratio``, ``front-to-back``, ``phase-centre`` or ``error``.

    Example:
        >>> figure = nfpr.plots.plot_sweep(nfpr.read_result("sweep"), "side-lobes")
    """
    if figure not in PANELS:
        raise InputError(f"unknown figure {figure!r}: choose {', '.join(PANELS)}")
    ax, records = style.given_or_new(ax), [record_of(solution) for solution in result.solutions]
    gigahertz = np.array([record["frequency_hz"] for record in records]) / 1e9
    doubtful = np.array([record["verdict"] != "reliable" for record in records])
    for _, name, colour, values, spreads in (curves := curves_of(records, figure)):
        size = 4 if len(records) < 40 else 1.5
        ax.plot(gigahertz, values, "o-", markersize=size, color=colour, label=name)
        ax.plot(gigahertz[doubtful], values[doubtful], "x", color="black", markersize=9)
        if spreads is not None:
            low, high = values - spreads, values + spreads
            ax.fill_between(gigahertz, low, high, color=colour, alpha=0.2, lw=0)
    ax.set(xlabel="Frequency (GHz)", ylabel=PANELS[figure][0])
    ax.grid(alpha=0.4)
    if len(curves) > 1:
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.8, ncols=2, frameon=False
        )
    return style.figure_of(ax)
