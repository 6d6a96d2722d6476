"""Pictures of an antenna's aperture and of its elements."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from nfpr.arrays import Real
from nfpr.diagnosis.aperture import EDGE_DB, aperture_field, frame_of
from nfpr.diagnosis.elements import Elements
from nfpr.measurement.chart import axis_name
from nfpr.transformation.result import Result, Solution
from nfpr.units import decibels
from nfpr.views import style
from nfpr.views.subject import solution_of

_MOST_NAMED = 12


def plot_aperture(
    drawable: Result | Solution | Elements, *, axes: Sequence[Axes] | None = None
) -> Figure:
    """Draw the co-polar amplitude and phase, back-projected to the aperture.

    Args:
        drawable: A solution, a result with one frequency, or ``Elements``, which are marked.
        axes: Two axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The result has several frequencies or states.

    Example:
        >>> figure = nfpr.plots.plot_aperture(nfpr.read_result("results"))
    """
    elements = drawable if isinstance(drawable, Elements) else None
    solution = drawable.solution if isinstance(drawable, Elements) else solution_of(drawable)
    field = aperture_field(solution, elements.layout if elements else None)
    left, right = axes if axes is not None else style.new_figure(11, 4.6).subplots(1, 2)
    levels_db, phases_deg = decibels(field.values), np.angle(field.values, deg=True)
    reach_deg = _reach(np.percentile(np.abs(phases_deg[levels_db > EDGE_DB / 2]), 98), 15, 180)
    extent = tuple(1e3 * np.r_[field.across_m[[0, -1]], field.along_m[[0, -1]]])
    phases = np.ma.masked_where(levels_db < EDGE_DB * 0.75, phases_deg)
    phase_colours = style.PHASE_COLOURS if reach_deg == 180 else "RdBu_r"
    for ax, values, colours, low, high, title, label in (
        (left, levels_db, style.LEVEL_COLOURS, EDGE_DB, 0, "Amplitude", "Level (dB of the peak)"),
        (
            right,
            phases,
            phase_colours,
            -reach_deg,
            reach_deg,
            "Phase, without the beam's tilt",
            "Phase (°)",
        ),
    ):
        image = ax.imshow(values, colours, vmin=low, vmax=high, origin="lower", extent=extent)
        _finish(ax, image, field.frame, title, label)
        if elements:
            _draw_elements(ax, elements, field.frame, facecolors="none", edgecolors="#00000080")
    return style.figure_of(left)


def plot_aperture_difference(
    first: Result | Solution,
    second: Result | Solution,
    *,
    range_db: float = 20.0,
    ax: Axes | None = None,
) -> Figure:
    """Draw where the aperture fields of two antennas differ, as a faulty element would show.

    One complex factor matches them first. Both must have been measured in the same place.

    Args:
        first: A solution, or a result with one frequency.
        second: The one to compare it with.
        range_db: How far the scale reaches down from the largest difference.
        ax: The axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: A result has several frequencies.

    Example:
        >>> array = nfpr.read_result("array")
        >>> figure = nfpr.plots.plot_aperture_difference(array, array)
    """
    field, ax = (
        aperture_field(solution_of(first), against=solution_of(second)),
        style.given_or_new(ax),
    )
    levels_db = decibels(field.values)
    top_db = np.ceil(max(levels_db.max(), -100))
    extent = tuple(1e3 * np.r_[field.across_m[[0, -1]], field.along_m[[0, -1]]])
    limits = {"vmin": top_db - range_db, "vmax": top_db}
    image = ax.imshow(levels_db, style.DIFFERENCE_COLOURS, origin="lower", extent=extent, **limits)
    _finish(ax, image, field.frame, "In the aperture", "Difference against the peak (dB)")
    return style.figure_of(ax)


def plot_elements(elements: Elements, *, axes: Sequence[Axes] | None = None) -> Figure:
    """Draw each element's error of amplitude and phase, against its intended excitation.

    Args:
        elements: What ``find_elements`` returned.
        axes: Two axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Example:
        >>> layout = nfpr.Layout.grid((4, 4), (0.5, 0.5))
        >>> figure = nfpr.plots.plot_elements(nfpr.find_elements(nfpr.read_result("array"), layout))
    """
    left, right = axes if axes is not None else style.new_figure(11, 4.6).subplots(1, 2)
    frame = frame_of(elements.solution, elements.layout)
    for ax, key, step, most, title, label in (
        (left, "correction_db", 2, 10, "Error of the amplitude", "Error (dB)"),
        (right, "correction_deg", 15, 180, "Error of the phase", "Error (°)"),
    ):
        errors = -elements.table[key].to_numpy()
        reach = _reach(np.abs(np.nan_to_num(errors)).max(), step, most)
        colours = colormaps["RdBu_r"].with_extremes(bad="black")
        discs = _draw_elements(ax, elements, frame, array=errors, cmap=colours, edgecolors="grey")
        discs.set_clim(-reach, reach)
        places, margin = (
            1e3 * elements.layout.positions_m @ frame[:2].T,
            1e3 * elements.layout.spacing_m,
        )
        low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        _finish(ax, discs, frame, title, label)
        ax.set_facecolor("white")
    return style.figure_of(left)


def _reach(value: float, step: float, most: float) -> float:
    return float(np.clip(step * np.ceil(value / step), step, most))


def _finish(ax: Axes, scale: ScalarMappable, frame: Real, title: str, label: str) -> None:
    xlabel, ylabel = (f"{axis_name(axis)} (mm)" for axis in frame[:2])
    ax.set(xlabel=xlabel, ylabel=ylabel, title=title, facecolor=style.INVALID_COLOUR)
    ax.figure.colorbar(scale, ax=ax, label=label)


def _draw_elements(ax: Axes, elements: Elements, frame: Real, **look: Any) -> EllipseCollection:
    """A disc for each element, with a ring around each faulty one."""
    places, size = 1e3 * elements.layout.positions_m @ frame[:2].T, 700 * elements.layout.spacing_m
    is_faulty = (elements.table["fault"] != "").to_numpy()

    def discs(at: Real, size: float, **look: Any) -> EllipseCollection:
        drawn = EllipseCollection(
            size, size, 0, units="xy", offsets=at, offset_transform=ax.transData, **look
        )
        ax.add_collection(drawn, autolim=False)
        return drawn

    drawn = discs(places, size, linewidths=0.6, **look)
    if is_faulty.any():
        discs(
            places[is_faulty],
            1.25 * size,
            facecolors="none",
            edgecolors=style.LIMIT_COLOUR,
            linewidths=2,
        )
    outline = [withStroke(linewidth=2.5, foreground="white")]
    for place, name in zip(places[is_faulty][:_MOST_NAMED], elements.faults, strict=False):
        text = style.literal(name[:12])
        ax.text(place[0], place[1], text, ha="center", va="center", size=8, path_effects=outline)
    return drawn
