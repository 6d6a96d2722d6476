"""Plots along a cut of the pattern."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.farfield.beam import PLANES, Plane
from nfpr.farfield.compare import aligned
from nfpr.farfield.cut import RELATIVE, Cut, Where
from nfpr.retrieval.assessment.findings import Topic
from nfpr.units import FLOOR_DB, format_frequency
from nfpr.views import style
from nfpr.views.subject import Drawable, Subject

_MOST_LABELS = 12


def plot_cut(
    drawable: Drawable | Cut,
    plane: Plane = "E",
    *,
    polar: bool = False,
    range_db: float = 60.0,
    normalised: bool = False,
    ax: Axes | None = None,
    **where: Unpack[Where],
) -> Figure:
    """Draw the co- and cross-polar levels along a cut, with their uncertainty.

    The levels are gain or EIRP if the solution has one, or else directivity.

    Args:
        drawable: A pattern, a solution, a result with one frequency, or a ``Cut``.
        plane: The ``E`` or ``H`` plane through the peak, unless a coordinate is given.
        polar: Draw on polar axes. Axes that are given decide this themselves.
        range_db: How far the scale reaches down.
        normalised: Show the levels against the peak.
        ax: The axes to draw into. None: those of a new figure.
        **where: A coordinate such as ``phi_deg``, as ``Pattern.cut`` takes it.

    Returns:
        The figure.

    Raises:
        InputError: There is no such cut, or the result has several frequencies.

    Example:
        >>> figure = nfpr.plots.plot_cut(nfpr.read_result("results"), phi_deg=45, polar=True)
        >>> figure.savefig("cut.png")
    """
    cut = drawable if isinstance(drawable, Cut) else Subject.of(drawable).cut(plane, where)
    cut = cut.normalised() if normalised else cut
    ax = style.given_or_new(ax, (6, 6) if polar else (7, 4.4), polar)
    scale = cut._absolute or cut._scale
    limits = _limits(scale.peak_db, range_db)
    parts = zip((cut.co, cut.cross), cut.names, (style.CO_COLOUR, style.CROSS_COLOUR), strict=True)
    for order, (part, name, colour) in enumerate(parts):
        if np.isnan(part).all():
            continue
        levels = cut._levels_db(part, scale)
        _line(ax, cut, levels, limits, color=colour, label=name, zorder=3 - order)
        if cut.error_v is not None and (band := cut._band_db(part, scale)):
            # A band about a field that is not resolved would look like a lobe.
            shown = cut.valid & (abs(part) > cut.error_v) & (band[1] > limits[0])
            if shown.any():
                low, high = np.clip(band, *limits)
                look: dict[str, Any] = {"color": colour, "alpha": 0.25, "label": f"{name}, 95 %"}
                ax.fill_between(_across(ax, cut), low, high, shown.tolist(), lw=0, **look)
    if cut.error_v is not None:
        levels = np.where(cut.valid, cut._levels_db(cut.error_v, scale), np.nan)
        _line(
            ax, cut, levels, limits, color=style.ERROR_COLOUR, ls=":", lw=1, label=style.ERROR_LABEL
        )
    return _finish(ax, cut, limits, scale.label)


def plot_axial_ratio(
    drawable: Drawable, plane: Plane = "E", *, ax: Axes | None = None, **where: Unpack[Where]
) -> Figure:
    """Draw the axial ratio along a cut.

    Args:
        drawable: A pattern, a solution, or a result with one frequency.
        plane: The ``E`` or ``H`` plane through the peak, unless a coordinate is given.
        ax: The axes to draw into. None: those of a new figure.
        **where: A coordinate such as ``phi_deg``, as ``Pattern.cut`` takes it.

    Returns:
        The figure. If the scan does not give the axial ratio, it says so.

    Raises:
        InputError: There is no such cut, or the result has several frequencies.

    Example:
        >>> figure = nfpr.plots.plot_axial_ratio(nfpr.read_result("results"), "H")
    """
    subject, ax = Subject.of(drawable), style.given_or_new(ax)
    cut = subject.cut(plane, where)
    is_given = (cut.field.magnitude > 0) & (subject.lacks_cross is None)
    ratios = np.where(is_given, cut.field.axial_ratio_db, np.nan)
    limits = (0.0, 20.0 if subject.beam.polarisation != "linear" else 60.0)
    if subject.lacks_cross:
        style.say_across(ax, f"Not given: {subject.lacks_cross}")
    else:
        _line(ax, cut, ratios, limits, color=style.CO_COLOUR, label="axial ratio")
    _line(ax, cut, np.full(len(ratios), 3), limits, color=style.ERROR_COLOUR, ls=":", label="3 dB")
    return _finish(ax, cut, limits, "Axial ratio (dB)")


def plot_comparison(
    first: Drawable,
    second: Drawable,
    plane: Plane = "E",
    *,
    labels: tuple[str, str] = ("A", "B"),
    range_db: float = 80.0,
    ax: Axes | None = None,
    **where: Unpack[Where],
) -> Figure:
    """Draw two patterns and their complex difference, along a cut of the first.

    The difference is taken after one complex factor has matched them.

    Args:
        first: A pattern, a solution, or a result with one frequency.
        second: The one to compare it with.
        plane: The ``E`` or ``H`` plane through the peak, unless a coordinate is given.
        labels: What to call the two.
        range_db: How far the scale reaches down.
        ax: The axes to draw into. None: those of a new figure.
        **where: A coordinate such as ``phi_deg``, as ``Pattern.cut`` takes it.

    Returns:
        The figure.

    Raises:
        InputError: There is no such cut, or a result has several frequencies.

    Example:
        >>> measured, (model,) = nfpr.read_result("results"), nfpr.read_patterns("model.sph")
        >>> figure = nfpr.plots.plot_comparison(measured, model, labels=("measured", "model"))
    """
    (a, b), ax = _alike([first, second]), style.given_or_new(ax)
    cut, limits = a.cut(plane, where), _limits(a.scale.peak_db, range_db)
    directions = cut.field.theta_deg, cut.field.phi_deg
    cut = replace(cut, valid=cut.valid & b.pattern.valid_region.contains(*directions))
    fields = cut.field, b.pattern.at(*directions)
    looks = {"color": style.CO_COLOUR}, {"color": style.CROSS_COLOUR, "ls": "--"}
    for subject, field, label, look in zip((a, b), fields, labels, looks, strict=True):
        levels = subject.levels_db(field.magnitude)
        _line(ax, cut, levels, limits, label=style.literal(label), **look)
    own, other = (np.array([field.e_theta, field.e_phi]) for field in fields)
    difference = np.linalg.norm(aligned(other, own, cut.valid + 1e-9)[0] - own, axis=0)
    levels = a.levels_db(difference)
    _line(ax, cut, levels, limits, color=style.ERROR_COLOUR, lw=1, label="difference")
    return _finish(ax, cut, limits, a.scale.label)


def plot_overlay(
    drawables: Mapping[str, Drawable],
    plane: Plane = "E",
    *,
    range_db: float = 50.0,
    ax: Axes | None = None,
    **where: Unpack[Where],
) -> Figure:
    """Draw the total field of several units or states, along a cut of the first.

    Args:
        drawables: By name, each a pattern, a solution, or a result with one frequency. Each is
            drawn where it is valid.
        plane: The ``E`` or ``H`` plane through the peak, unless a coordinate is given.
        range_db: How far the scale reaches down.
        ax: The axes to draw into. None: those of a new figure.
        **where: A coordinate such as ``phi_deg``, as ``Pattern.cut`` takes it.

    Returns:
        The figure.

    Raises:
        InputError: There is no pattern or no such cut, or a result has several frequencies.

    Example:
        >>> sweep = nfpr.read_result("sweep")
        >>> figure = nfpr.plots.plot_overlay({s.name: s for s in sweep.solutions}, phi_deg=0)
    """
    if not isinstance(drawables, Mapping) or not drawables:
        raise InputError("there is nothing to lay over each other: give patterns by name")
    subjects, ax = _alike(drawables.values()), style.given_or_new(ax)
    cut = subjects[0].cut(plane, where)
    limits = _limits(max(subject.scale.peak_db for subject in subjects), range_db)
    known, directions = np.zeros_like(cut.valid), (cut.field.theta_deg, cut.field.phi_deg)
    for name, subject, look in zip(drawables, subjects, style.line_styles(), strict=False):
        known |= (valid := subject.pattern.valid_region.contains(*directions))
        levels = subject.levels_db(subject.pattern.at(*directions).magnitude)
        look |= {"marker": "", "lw": 1.2}
        look |= {"label": f" {style.literal(name)}"} if len(subjects) <= _MOST_LABELS else {}
        _line(ax, cut, np.where(valid, levels, np.nan), limits, **look)
    return _finish(ax, replace(cut, valid=known), limits, subjects[0].scale.label)


def _alike(drawables: Iterable[Drawable]) -> list[Subject]:
    """The subjects, all as directivity unless they have another level in common."""
    subjects = [Subject.of(drawable) for drawable in drawables]
    if len({subject.scale.quantity for subject in subjects}) == 1:
        return subjects
    return [Subject.of(subject.pattern) for subject in subjects]


def plot_principal_cuts(drawable: Drawable, height_in: float = 4.4) -> Figure:
    """Both principal planes side by side, with one legend. A single cut has only its own."""
    subject, figure = Subject.of(drawable), style.new_figure(11, height_in)
    cuts = [subject.cut(plane, {}) for plane in PLANES]
    if subject.solution and subject.solution.finding(Topic.SINGLE_CUT):
        cuts = [max(cuts, key=lambda cut: cut.valid.sum())]
    for ax, cut in zip(figure.subplots(1, len(cuts), squeeze=False)[0], cuts, strict=True):
        plot_cut(cut, ax=ax)
        ax.get_legend().remove()
    entries = {label: line for ax in figure.axes for label, line in _in_view(ax).items()}
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=6, frameon=False
    )
    peak = f", {subject.scale.peak_db:.2f} {subject.scale.unit}" * (subject.scale != RELATIVE)
    figure.suptitle(format_frequency(subject.pattern.frequency_hz) + peak)
    return figure


def _limits(peak_db: float, range_db: float) -> tuple[float, float]:
    top = 5 * np.ceil(peak_db / 5 + 0.1)
    return top - range_db, top


def _across(ax: Axes, cut: Cut) -> Real:
    if ax.name == "polar":
        return np.radians(cut.angle_deg)
    return np.sin(np.radians(cut.angle_deg)) if cut._axis[0] in "uv" else cut.angle_deg


def _line(ax: Axes, cut: Cut, values: Real, limits: tuple[float, float], **look: Any) -> None:
    if ax.name == "polar":
        ax.plot(_across(ax, cut), np.maximum(values, limits[0]), **look)
    else:
        # Behind an aperture there is no field, and so no line.
        ax.plot(_across(ax, cut), np.where(values > FLOOR_DB + 100, values, np.nan), **look)


def _in_view(ax: Axes) -> dict[str, Any]:
    """What is labelled, without the lines that lie wholly beyond the ends of the axis."""
    low, high = ax.get_ylim()

    def shows(artist: Any) -> bool:
        values = np.asarray(artist.get_ydata()) if artist in ax.lines else None
        return values is None or bool(np.any((values > low) & (values < high)))

    artists, labels = ax.get_legend_handles_labels()
    return {label: artist for artist, label in zip(artists, labels, strict=True) if shows(artist)}


def _finish(ax: Any, cut: Cut, limits: tuple[float, float], quantity: str) -> Figure:
    polar = ax.name == "polar"
    across, label = _across(ax, cut), cut._axis[1]
    if not cut.valid.all():
        ax.fill_between(
            across,
            *limits,
            where=~cut.valid,
            color=style.INVALID_COLOUR,
            lw=0,
            label="not valid",
            zorder=0,
        )
    ax.set(ylim=limits, xlabel=label, title=cut.title)
    ax.grid(alpha=0.4)
    if polar:
        ticks = np.arange(-150, 181, 30)
        ax.set(theta_zero_location="N", theta_direction=-1, rlabel_position=105)
        ax.set_xticks(
            np.radians(ticks) % (2 * np.pi), [f"{tick}°".replace("-", "−") for tick in ticks]
        )
        ax.set_xlabel(f"{label}; radius: {quantity}")
    elif cut._axis[0] in "uv":
        ax.set(xlim=(-1, 1), ylabel=quantity)
    else:
        reach = round(cut.angle_deg[-1])
        ax.set(xlim=(-reach, reach), xticks=range(-reach, reach + 1, 30 if reach < 180 else 45))
        ax.set_ylabel(quantity)
    shown = _in_view(ax)
    if beyond := [label for label in ax.get_legend_handles_labels()[1] if label not in shown]:
        ax.set_xlabel(f"{ax.get_xlabel()}\nOff the scale: {'; '.join(beyond)}")
    ax.legend(
        shown.values(),
        shown.keys(),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=3.8 + 1.2 * bool(beyond),
        ncols=2 if polar else 3,
        frameon=False,
    )
    return style.figure_of(ax)
