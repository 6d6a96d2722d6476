"""Plots along a cut of the pattern."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.arrays import Mask, Real
from nfpr.errors import InputError
from nfpr.farfield.compare import aligned
from nfpr.farfield.cuts import PLANES, Plane
from nfpr.units import FLOOR_DB, format_frequency
from nfpr.views import style
from nfpr.views.subject import Drawable, Subject

_MOST_LABELS = 12


class _Cut(NamedTuple):
    angles_deg: Real
    theta_deg: Real
    phi_deg: Real
    valid: Mask
    title: str
    label: str


def plot_cut(
    drawable: Drawable,
    plane: Plane = "E",
    *,
    phi_deg: float | None = None,
    theta_deg: float | None = None,
    polar: bool = False,
    range_db: float = 60.0,
    ax: Axes | None = None,
) -> Figure:
    """Co- and cross-polar levels, with their uncertainty and the valid region marked.

    The levels are gain or EIRP if the solution has one, or else directivity.
    The cut is the ``E`` or ``H`` plane through the peak, or the one at ``phi_deg`` or at
    ``theta_deg``. Axes that are given decide between polar and rectangular.

    Example:
        >>> figure = nfpr.plots.plot_cut(nfpr.read_result("results"), phi_deg=45, polar=True)
        >>> figure.savefig("cut.png")
    """
    subject, ax = Subject.of(drawable), style.given_or_new(ax, (6, 6) if polar else (7, 4.4), polar)
    cut, beam = _cut(subject, plane, phi_deg, theta_deg), subject.beam
    limits = _limits(subject, range_db)
    field = subject.pattern.at(cut.theta_deg, cut.phi_deg)
    for part, label, colour, order in zip(
        beam.co_and_cross(field),
        subject.component_names,
        (style.CO_COLOUR, style.CROSS_COLOUR),
        (3, 2),
        strict=True,
    ):
        levels = subject.levels_db(part)
        _line(ax, cut, levels, limits, color=colour, label=label, zorder=order)
        if subject.margins and (subject.margins.covers_cross or colour == style.CO_COLOUR):
            _band(
                ax,
                cut,
                subject,
                levels,
                field.magnitude,
                limits,
                color=colour,
                label=f"{label}, 95 %",
            )
    if subject.error_dbi is not None:
        below = f"error level, {subject.error_dbi:.0f} {subject.unit}".replace("-", "−")
        levels = np.where(cut.valid, subject.error_dbi, np.nan)
        _line(ax, cut, levels, limits, color=style.ERROR_COLOUR, ls="--", lw=1, label=below)
    return _finish(ax, cut, limits, subject.label)


def plot_axial_ratio(
    drawable: Drawable,
    plane: Plane = "E",
    *,
    phi_deg: float | None = None,
    theta_deg: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The axial ratio along a cut, chosen as in ``plot_cut``.

    Example:
        >>> figure = nfpr.plots.plot_axial_ratio(nfpr.read_result("results"), "H")
    """
    subject, ax = Subject.of(drawable), style.given_or_new(ax)
    cut = _cut(subject, plane, phi_deg, theta_deg)
    field = subject.pattern.at(cut.theta_deg, cut.phi_deg)
    ratios = np.where(field.magnitude > 0, field.axial_ratio_db, np.nan)
    limits = (0.0, 20.0 if subject.figures.polarisation != "linear" else 60.0)
    _line(ax, cut, ratios, limits, color=style.CO_COLOUR, label="axial ratio")
    _line(ax, cut, np.full(len(ratios), 3), limits, color=style.ERROR_COLOUR, ls=":", label="3 dB")
    return _finish(ax, cut, limits, "Axial ratio (dB)")


def plot_comparison(
    first: Drawable,
    second: Drawable,
    plane: Plane = "E",
    *,
    phi_deg: float | None = None,
    theta_deg: float | None = None,
    labels: tuple[str, str] = ("A", "B"),
    range_db: float = 80.0,
    ax: Axes | None = None,
) -> Figure:
    """Two patterns and their complex difference, along a cut of the first.

    The difference is taken after one complex factor has matched them.

    Example:
        >>> measured, (model,) = nfpr.read_result("results"), nfpr.read_patterns("model.sph")
        >>> figure = nfpr.plots.plot_comparison(measured, model, labels=("measured", "model"))
    """
    (a, b), ax = _alike([first, second]), style.given_or_new(ax)
    cut, limits = _cut(a, plane, phi_deg, theta_deg), _limits(a, range_db)
    cut = cut._replace(
        valid=cut.valid & b.pattern.valid_region.contains(cut.theta_deg, cut.phi_deg)
    )
    fields = [subject.pattern.at(cut.theta_deg, cut.phi_deg) for subject in (a, b)]
    looks = {"color": style.CO_COLOUR}, {"color": style.CROSS_COLOUR, "ls": "--"}
    for subject, field, label, look in zip((a, b), fields, labels, looks, strict=True):
        levels = subject.levels_db(field.magnitude)
        _line(ax, cut, levels, limits, label=style.literal(label), **look)
    own, other = (np.array([field.e_theta, field.e_phi]) for field in fields)
    difference = np.linalg.norm(aligned(other, own, cut.valid + 1e-9)[0] - own, axis=0)
    levels = a.levels_db(difference)
    _line(ax, cut, levels, limits, color=style.ERROR_COLOUR, lw=1, label="difference")
    return _finish(ax, cut, limits, a.label)


def plot_overlay(
    drawables: Mapping[str, Drawable],
    plane: Plane = "E",
    *,
    phi_deg: float | None = None,
    theta_deg: float | None = None,
    range_db: float = 50.0,
    ax: Axes | None = None,
) -> Figure:
    """The total field of several units or states by name, along a cut of the first.

    Each is drawn where it is valid.

    Example:
        >>> sweep = nfpr.read_result("sweep")
        >>> figure = nfpr.plots.plot_overlay({s.name: s for s in sweep.solutions}, phi_deg=0)
    """
    if not drawables:
        raise InputError("there is nothing to lay over each other")
    subjects, ax = _alike(drawables.values()), style.given_or_new(ax)
    cut = _cut(subjects[0], plane, phi_deg, theta_deg)
    limits = _limits(max(subjects, key=lambda subject: subject.peak_db), range_db)
    known = np.zeros_like(cut.valid)
    for name, subject, look in zip(drawables, subjects, style.line_styles(), strict=False):
        known |= (valid := subject.pattern.valid_region.contains(cut.theta_deg, cut.phi_deg))
        levels = subject.levels_db(subject.pattern.at(cut.theta_deg, cut.phi_deg).magnitude)
        look |= {"marker": "", "lw": 1.2}
        look |= {"label": f" {style.literal(name)}"} if len(subjects) <= _MOST_LABELS else {}
        _line(ax, cut, np.where(valid, levels, np.nan), limits, **look)
    return _finish(ax, cut._replace(valid=known), limits, subjects[0].label)


def _alike(drawables: Iterable[Drawable]) -> list[Subject]:
    """The subjects, all as directivity unless they have another level in common."""
    subjects = [Subject.of(drawable) for drawable in drawables]
    if len({subject.quantity for subject in subjects}) == 1:
        return subjects
    return [Subject(subject.pattern, subject.figures) for subject in subjects]


def plot_principal_cuts(drawable: Drawable) -> Figure:
    """Both principal planes side by side, with one legend."""
    subject, figure = Subject.of(drawable), style.new_figure(11, 4.4)
    for ax, plane in zip(figure.subplots(1, 2), PLANES, strict=True):
        plot_cut(drawable, plane, ax=ax)
        ax.get_legend().remove()
    entries = {label: line for ax in figure.axes for label, line in _in_view(ax).items()}
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=6, frameon=False
    )
    frequency = format_frequency(subject.pattern.frequency_hz)
    figure.suptitle(f"{frequency}, {subject.peak_db:.2f} {subject.unit}")
    return figure


def _cut(subject: Subject, plane: str, phi_deg: float | None, theta_deg: float | None) -> _Cut:
    # An even count leaves out zero, where a cut through a pole changes sides.
    reach = (subject.reach_deg if theta_deg is None else 180) - 0.01
    angles = np.linspace(-reach, reach, max(1440, 12 * subject.pattern.degree))
    if phi_deg is not None and theta_deg is not None:
        raise InputError("a cut is at phi_deg or at theta_deg, not both")
    if phi_deg is not None:
        theta, phi, title, label = (
            angles,
            np.full_like(angles, phi_deg),
            f"φ = {phi_deg:g}°",
            "θ (°)",
        )
    elif theta_deg is not None:
        theta, phi, title, label = (
            np.full_like(angles, theta_deg),
            angles,
            f"θ = {theta_deg:g}°",
            "φ (°)",
        )
    elif plane.upper() in PLANES:
        index = PLANES.index(plane.upper())
        theta, phi = subject.beam.directions_deg(PLANES[index], angles)
        title, label = subject.figures.plane_names[index], "Angle from the peak (°)"
    else:
        raise InputError(f"unknown plane {plane!r}: choose E or H")
    return _Cut(angles, theta, phi, subject.pattern.valid_region.contains(theta, phi), title, label)


def _limits(subject: Subject, range_db: float) -> tuple[float, float]:
    top = 5 * np.ceil(subject.peak_db / 5 + 0.1)
    return top - range_db, top


def _line(ax: Axes, cut: _Cut, values: Real, limits: tuple[float, float], **look: Any) -> None:
    if ax.name == "polar":
        ax.plot(np.radians(cut.angles_deg), np.maximum(values, limits[0]), **look)
    else:
        # Behind an aperture there is no field, and so no line.
        ax.plot(cut.angles_deg, np.where(values > FLOOR_DB, values, np.nan), **look)


def _band(
    ax: Axes,
    cut: _Cut,
    subject: Subject,
    levels_dbi: Real,
    total_v: Real,
    limits: tuple[float, float],
    **look: Any,
) -> None:
    assert subject.margins is not None
    peak_dbi = subject.peak_db
    total_dbi = subject.levels_db(total_v)
    part, total = 10 ** ((np.array([levels_dbi, total_dbi]) - peak_dbi) / 20)
    low, high = np.clip(peak_dbi + np.array(subject.margins.band_db(part, total)), *limits)
    across = np.radians(cut.angles_deg) if ax.name == "polar" else cut.angles_deg
    if (high[cut.valid] > limits[0]).any():
        ax.fill_between(across, low, high, cut.valid.tolist(), alpha=0.25, lw=0, **look)


def _in_view(ax: Axes) -> dict[str, Any]:
    """What is labelled, without the lines that lie wholly beyond the ends of the axis."""
    low, high = ax.get_ylim()

    def shows(artist: Any) -> bool:
        values = np.asarray(artist.get_ydata()) if artist in ax.lines else None
        return values is None or bool(np.any((values > low) & (values < high)))

    artists, labels = ax.get_legend_handles_labels()
    return {label: artist for artist, label in zip(artists, labels, strict=True) if shows(artist)}


def _finish(ax: Any, cut: _Cut, limits: tuple[float, float], quantity: str) -> Figure:
    polar = ax.name == "polar"
    across = np.radians(cut.angles_deg) if polar else cut.angles_deg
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
    ax.set(ylim=limits, xlabel=cut.label, title=cut.title)
    ax.grid(alpha=0.4)
    if polar:
        ticks = np.arange(-150, 181, 30)
        ax.set(theta_zero_location="N", theta_direction=-1, rlabel_position=105)
        ax.set_xticks(
            np.radians(ticks) % (2 * np.pi), [f"{tick}°".replace("-", "−") for tick in ticks]
        )
        ax.set_xlabel(f"{cut.label}; radius: {quantity}")
    else:
        reach = round(cut.angles_deg[-1])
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
