"""The pattern over all directions."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.views import style
from nfpr.views.components import COMPONENTS, Component, component_of
from nfpr.views.subject import Drawable, Subject


def plot_map(
    drawable: Drawable,
    component: Component | Literal["axial-ratio"] = "total",
    *,
    projection: Literal["theta-phi", "uv"] = "theta-phi",
    phase: bool = False,
    range_db: float = 50.0,
    ax: Axes | None = None,
) -> Figure:
    """A component's level or phase. What lies outside the valid region is pale.

    Args:
        component: ``total``, ``co``, ``cross``, ``theta``, ``phi``, ``rhcp``, ``lhcp``, or
            ``axial-ratio``.
        projection: ``theta-phi``, or ``uv`` for the half-space about +z.

    Example:
        >>> figure = nfpr.plots.plot_map(nfpr.read_result("results"), "cross", projection="uv")
    """
    if projection not in ("theta-phi", "uv"):
        raise InputError(f"unknown projection {projection!r}: choose theta-phi or uv")
    subject, is_uv = Subject.of(drawable), projection == "uv"
    pattern, ax = subject.pattern, style.given_or_new(ax, (6, 4.9) if is_uv else (8, 4.2))
    last = 90 if is_uv or pattern.ends_at_the_horizon else 180
    steps = int(np.clip(2 * pattern.degree, 240, 480))
    theta, phi = np.linspace(0, last, steps), np.linspace(0, 360, 2 * steps)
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
        values = subject.levels_db(component_of(field, component, subject.beam))
        limits = (subject.peak_db - range_db, subject.peak_db)
        label = f"{subject.quantity}, {COMPONENTS[component]} ({subject.unit})"

    scale = ScalarMappable(Normalize(*limits), colours)
    pixels = scale.to_rgba(values)
    if not (valid := pattern.valid_region.contains(field.theta_deg, field.phi_deg)).all():
        pixels[~valid, :3] = 0.55 + 0.45 * pixels[~valid, :3]
        ax.set_title("Pale: outside the valid region", loc="right", fontsize="small")
    if is_uv:
        ticks = np.linspace(-1, 1, 5)
        ax.imshow(_on_uv(pixels), origin="lower", extent=(-1, 1, -1, 1))
        ax.set(xlabel="u = sin θ cos φ", ylabel="v = sin θ sin φ", xticks=ticks, yticks=ticks)
    else:
        ax.imshow(pixels, extent=(0, 360, last, 0), aspect="auto")
        ax.set(
            xlabel="φ (°)", ylabel="θ (°)", xticks=range(0, 361, 60), yticks=range(0, last + 1, 30)
        )
    blank = None
    if component == "cross" and subject.margins and not subject.margins.covers_cross:
        blank = "Not measured: the scan\nhas one polarisation"
    elif (
        not phase
        and component != "axial-ratio"
        and not (values[valid | ~valid.any()] > limits[0]).any()
    ):
        blank = f"Below the scale: more than\n{range_db:g} dB under the peak"
    if blank:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 6}
        ax.text(0.5, 0.5, blank, transform=ax.transAxes, ha="center", va="center", bbox=box)
    style.figure_of(ax).colorbar(
        scale, ax=ax, label=label, ticks=range(-180, 181, 90) if phase else None
    )
    return style.figure_of(ax)


def _on_uv(pixels: Real) -> Real:
    """Colours by θ up to 90° and φ, moved to a square of u and v that is clear outside the disc."""
    v, u = np.mgrid[-1:1:500j, -1:1:500j]
    sines = np.hypot(u, v)
    rows = np.arcsin(np.minimum(sines, 1)) / (np.pi / 2) * (pixels.shape[0] - 1)
    columns = np.arctan2(v, u) / (2 * np.pi) % 1 * (pixels.shape[1] - 1)
    moved = pixels[np.rint(rows).astype(int), np.rint(columns).astype(int)]
    moved[sines > 1] = [1, 1, 1, 0]
    return moved
