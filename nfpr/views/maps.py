"""The pattern over all directions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.errors import InputError
from nfpr.views import style
from nfpr.views.components import COMPONENTS, component_of
from nfpr.views.subject import Drawable, Subject


def plot_map(
    drawable: Drawable,
    component: str = "total",
    *,
    projection: str = "theta-phi",
    phase: bool = False,
    range_db: float = 50.0,
    ax: Axes | None = None,
) -> Figure:
    """A component's directivity or phase. What lies outside the valid region is veiled.

    Args:
        component: ``total``, ``co``, ``cross``, ``theta``, ``phi``, ``rhcp``, ``lhcp``, or
            ``axial-ratio``.
        projection: ``theta-phi``, or ``uv`` for the half-space about +z.
    """
    if projection not in ("theta-phi", "uv"):
        raise InputError(f"unknown projection {projection!r}: choose theta-phi or uv")
    subject, is_uv = Subject.of(drawable), projection == "uv"
    pattern, ax = subject.pattern, style.given_or_new(ax, (6, 4.9) if is_uv else (8, 4.2))
    last, steps = (
        90 if is_uv or pattern.front_only else 180,
        int(np.clip(2 * pattern.degree, 120, 360)),
    )
    theta_edges, phi_edges = np.linspace(0, last, steps + 1), np.linspace(0, 360, 2 * steps + 1)
    theta, phi = ((edges[1:] + edges[:-1]) / 2 for edges in (theta_edges, phi_edges))
    field, colours = pattern.at(theta[:, None], phi), style.LEVEL_COLOURS
    if component == "axial-ratio":
        values, limits, label, colours = (
            field.axial_ratio_db,
            (0.0, 20.0),
            "Axial ratio (dB)",
            "viridis_r",
        )
    elif phase:
        component = "co" if component == "total" else component
        values = np.degrees(np.angle(component_of(field, component, subject.beam)))
        limits, label, colours = (
            (-180.0, 180.0),
            f"Phase, {COMPONENTS[component]} (°)",
            style.PHASE_COLOURS,
        )
    else:
        values = pattern.directivity_dbi(component_of(field, component, subject.beam))
        limits = (subject.figures.directivity_dbi - range_db, subject.figures.directivity_dbi)
        label = f"Directivity, {COMPONENTS[component]} (dBi)"

    if is_uv:
        sines, angles = np.sin(np.radians(theta_edges))[:, None], np.radians(phi_edges)
        edges = sines * np.cos(angles), sines * np.sin(angles)
        ax.set(xlabel="u = sin θ cos φ", ylabel="v = sin θ sin φ", aspect="equal")
    else:
        edges = phi_edges, theta_edges
        ax.set(
            xlabel="φ (°)",
            ylabel="θ (°)",
            xticks=range(0, 361, 60),
            yticks=range(0, last + 1, 30),
            ylim=(last, 0),
        )
    mesh = ax.pcolormesh(
        *edges, values, cmap=colours, vmin=limits[0], vmax=limits[1], rasterized=True
    )
    if not (valid := pattern.valid_region.contains(field.theta_deg, field.phi_deg)).all():
        veil = np.ma.masked_where(valid, np.zeros(valid.shape))
        ax.pcolormesh(*edges, veil, cmap="gray_r", vmin=0, vmax=1, alpha=0.55, rasterized=True)
        ax.set_title("Veiled: outside the valid region", loc="right", fontsize="small")
    style.figure_of(ax).colorbar(
        mesh, ax=ax, label=label, ticks=range(-180, 181, 90) if phase else None
    )
    return style.figure_of(ax)
