"""The pattern over all directions."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from nfpr.arrays import Mask, Real
from nfpr.farfield.beam import COMPONENTS, Component, component_of
from nfpr.farfield.compare import aligned
from nfpr.farfield.coordinates import NAMES, TITLES, Coordinates
from nfpr.farfield.field import FarField
from nfpr.farfield.grids import on_a_grid
from nfpr.transformation.judging.margins import has_open_polarisation
from nfpr.views import style
from nfpr.views.subject import Drawable, Subject


class _Map:
    """A pattern's grid, and the axes that show it."""

    def __init__(self, subject: Subject, projection: Coordinates, ax: Axes | None) -> None:
        step_deg = float(np.clip(60 / subject.pattern.degree, 0.25, 0.75))
        self._first, self._second, self.field, self._exists = on_a_grid(
            subject.pattern, projection, step_deg / (1 + (projection == "uv"))
        )
        self._projection = projection
        self.ax = style.given_or_new(ax, (6, 4.9) if projection == "uv" else (8, 4.2))

    def valid_for(self, subject: Subject) -> Mask:
        return subject.pattern.valid_region.contains(self.field.theta_deg, self.field.phi_deg)

    def draw(self, values: Real, valid: Mask, scale: ScalarMappable, label: str) -> Figure:
        ax, pixels = self.ax, scale.to_rgba(values)
        if not valid[self._exists].all():
            pixels[~valid, :3] = 0.55 + 0.45 * pixels[~valid, :3]
            ax.set_title("Pale: outside the valid region", loc="right", fontsize="small")
        pixels[~self._exists] = [1, 1, 1, 0]
        (_, first), (_, second) = TITLES[self._projection]
        (low, high), ends = self._first[[0, -1]], self._second[[0, -1]]
        if self._projection == "theta-phi":
            ax.imshow(pixels, extent=(*ends, high, low), aspect="auto")
            ax.set(
                xlabel=second,
                ylabel=first,
                xticks=range(0, 361, 60),
                yticks=range(0, round(high) + 1, 30),
            )
        else:
            ax.imshow(pixels.swapaxes(0, 1), origin="lower", extent=(low, high, *ends))
            system = f", {NAMES[self._projection]}" if self._projection in NAMES else ""
            ax.set(xlabel=first + system, ylabel=second)
        ticks = range(-180, 181, 90) if scale.norm.vmax == 180 else None
        style.figure_of(ax).colorbar(scale, ax=ax, label=label, ticks=ticks)
        return style.figure_of(ax)


def plot_map(
    drawable: Drawable,
    component: Component | Literal["axial-ratio"] = "total",
    *,
    projection: Coordinates = "theta-phi",
    phase: bool = False,
    range_db: float = 50.0,
    ax: Axes | None = None,
) -> Figure:
    """Draw a component's level or phase over all directions. What is not valid is pale.

    Args:
        drawable: A pattern, a solution, or a result with one frequency.
        component: ``total``, ``co``, ``cross``, ``theta``, ``phi``, ``rhcp``, ``lhcp``,
            ``axial-ratio``, or ``azimuth`` or ``elevation`` of Ludwig's second definition.
        projection: ``theta-phi``, ``az-el`` (azimuth over elevation), ``el-az`` (elevation over
            azimuth), or ``uv`` for the half-space about +z.
        phase: Show the phase in place of the level.
        range_db: How far the scale reaches down from the peak.
        ax: The axes to draw into. None: those of a new figure.

    Returns:
        The figure. If the scan does not give the component, it says so.

    Raises:
        InputError: A name is unknown, or the result has several frequencies.

    Example:
        >>> figure = nfpr.plots.plot_map(nfpr.read_result("results"), "cross", projection="uv")
    """
    subject = Subject.of(drawable)
    drawn, (quantity, unit, peak_db, _) = _Map(subject, projection, ax), subject.scale
    field, valid, blank = drawn.field, drawn.valid_for(subject), None
    is_open = subject.solution is not None and has_open_polarisation(subject.solution)
    is_assumed = component in ("cross", "axial-ratio", "rhcp", "lhcp") or (
        is_open and (component != "total" or phase)
    )
    if component == "axial-ratio":
        values, label = field.axial_ratio_db, "Axial ratio (dB)"
        scale = ScalarMappable(Normalize(0, 20), "viridis_r")
    elif phase:
        component = "co" if component == "total" else component
        values = np.angle(component_of(field, component, subject.beam, projection), deg=True)
        scale, label = (
            ScalarMappable(Normalize(-180, 180), style.PHASE_COLOURS),
            f"Phase, {COMPONENTS[component]} (°)",
        )
    else:
        values = subject.levels_db(component_of(field, component, subject.beam, projection))
        scale = ScalarMappable(Normalize(peak_db - range_db, peak_db), style.LEVEL_COLOURS)
        label = f"{quantity}, {COMPONENTS[component]} ({unit})"
        if not (values[valid | ~valid.any()] > peak_db - range_db).any():
            blank = f"Below the scale: more than {range_db:g} dB under the peak"
    if subject.lacks_cross and is_assumed:
        values, blank = np.full(values.shape, np.nan), f"Not given: {subject.lacks_cross}"
    if blank:
        style.say_across(drawn.ax, blank)
    return drawn.draw(values, valid, scale, label)


def plot_difference(
    first: Drawable,
    second: Drawable,
    *,
    projection: Coordinates = "theta-phi",
    range_db: float = 40.0,
    ax: Axes | None = None,
) -> Figure:
    """Draw the complex difference of two patterns, after one complex factor has matched them.

    Args:
        first: A pattern, a solution, or a result with one frequency.
        second: The reference. The difference is shown against its peak, and is pale where either
            pattern is not valid.
        projection: As in ``plot_map``.
        range_db: How far the scale reaches down from the largest difference.
        ax: The axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The projection is unknown, or a result has several frequencies.

    Example:
        >>> measured, (model,) = nfpr.read_result("results"), nfpr.read_patterns("model.sph")
        >>> figure = nfpr.plots.plot_difference(measured, model, projection="az-el")
    """
    a, b = Subject.of(first), Subject.of(second)
    drawn = _Map(a, projection, ax)
    valid = drawn.valid_for(a) & drawn.valid_for(b)
    fields: list[FarField] = [drawn.field, b.pattern.at(drawn.field.theta_deg, drawn.field.phi_deg)]
    own, other = (np.array([field.e_theta, field.e_phi]) for field in fields)
    errors = np.linalg.norm(aligned(own, other, valid + 1e-9)[0] - other, axis=0)
    levels_db = b.levels_db(errors) - b.scale.peak_db
    top_db = 5 * np.ceil(max(levels_db[valid | ~valid.any()].max(), -100) / 5)
    scale = ScalarMappable(Normalize(top_db - range_db, top_db), style.DIFFERENCE_COLOURS)
    return drawn.draw(levels_db, valid, scale, "Difference against the peak (dB)")
