"""Plots that help to judge a result."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.arrays import Integer
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.errors import InputError
from nfpr.farfield.modes import SphericalModes
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import Scan
from nfpr.retrieval.formulations.linear import Analysis
from nfpr.transformation.modelling.facing import Facing
from nfpr.transformation.mounting import in_the_range_frame
from nfpr.transformation.result import Result, Solution, corrected_scan
from nfpr.units import decibels
from nfpr.views import style
from nfpr.views.sheet import Sheet, strongest_polarisation
from nfpr.views.subject import Drawable, Subject, solution_of


def plot_near_field(
    result: Result, frequency_hz: float | str | None = None, *, axes: Sequence[Axes] | None = None
) -> Figure:
    """Four maps in the stronger polarisation: measured, retrieved, their difference, the phase.

    Args:
        result: What ``transform`` or ``read_result`` returned.
        frequency_hz: The frequency of a sweep, in hertz or as text such as ``"10GHz"``.
        axes: Four axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The first argument is no result, or it lacks that frequency.

    Example:
        >>> figure = nfpr.plots.plot_near_field(nfpr.read_result("sweep"), "300MHz")
    """
    if not isinstance(result, Result):
        raise InputError(
            f"plot_near_field needs a Result, not {type(result).__name__}. plot_scan draws a scan."
        )
    solution = result.at(frequency_hz)
    scan = result.scan.select(result.rows_of(solution))
    nearest = _nearest_surface(scan, solution)
    chosen, signs, name = strongest_polarisation(scan.select(nearest))
    rows = nearest[chosen]
    sheet = Sheet.of(scan.positions_m[rows], solution.sources.center_m)
    measured = np.abs(corrected_scan(result, solution).readings)[rows]
    model, peak = signs * solution.readings[rows], max(measured.max(), 1e-300)
    if axes is None:
        axes = list(
            style.new_figure(9.4 if sheet.flat else 11, 7.2 if sheet.flat else 6.4)
            .subplots(2, 2)
            .flat
        )
    if not sheet.flat:
        radii_m = np.linalg.norm(scan.positions_m[rows] - solution.sources.center_m, axis=1)
        model = model * np.exp(1j * wavenumber(solution.frequency_hz) * radii_m)
    difference_db = decibels((measured - np.abs(model)) / peak)
    top_db = 10 * np.ceil(np.percentile(difference_db, 99.5) / 10)
    panels = (
        (f"Measured |E{name}|", decibels(measured / peak), -50, 0),
        (f"Retrieved |E{name}|", decibels(model / peak), -50, 0),
        ("Difference of the magnitudes", difference_db, top_db - 40, top_db),
    )
    for ax, (title, levels, low, high) in zip(axes, panels, strict=False):
        sheet.draw(
            ax, levels, "Level (dB of the peak)", cmap=style.LEVEL_COLOURS, vmin=low, vmax=high
        )
        ax.set_title(title)
    sheet.draw(
        axes[3],
        np.degrees(np.angle(model)),
        "Phase (°)",
        cmap=style.PHASE_COLOURS,
        vmin=-180,
        vmax=180,
    )
    axes[3].set_title(f"Retrieved phase of E{name}" + ", without exp(−jkr)" * (not sheet.flat))
    if len(nearest) < len(scan):
        axes[0].set_title(f"Measured |E{name}| on the nearest surface")
    return style.figure_of(axes[0])


def _nearest_surface(scan: Scan, solution: Solution) -> Integer:
    geometry = ScanGeometry(Facing(in_the_range_frame(solution).pattern.facing).rows(scan))
    # On a curved hull, the outer elements of a probe lie a little further out than its first.
    are_several = geometry.is_planar or geometry.levels_m.max() > 1.25 * geometry.levels_m.min()
    return np.flatnonzero(geometry.surfaces * are_several == 0)


def current_levels_db(solution: Solution) -> np.ndarray:
    """The strength of the equivalent current at each site, against the strongest."""
    electric, magnetic = solution.currents
    strengths = np.linalg.norm(np.hstack([IMPEDANCE_OHM * electric, magnetic]), axis=1)
    return decibels(strengths / strengths.max())


def plot_currents(
    drawable: Result | Solution, *, range_db: float = 40.0, ax: Axes | None = None
) -> Figure:
    """Draw the magnitude of the equivalent currents over the source surface.

    Args:
        drawable: A solution, or a result with one frequency.
        range_db: How far the scale reaches down from the peak.
        ax: The axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The result has several frequencies or states.

    Example:
        >>> figure = nfpr.plots.plot_currents(nfpr.read_result("results"), range_db=30)
    """
    solution, ax = solution_of(drawable), style.given_or_new(ax)
    sheet = Sheet.of(solution.antenna.dipoles.positions_m, solution.sources.center_m)
    label = "Level (dB of the peak)"
    sheet.draw(
        ax, current_levels_db(solution), label, cmap=style.LEVEL_COLOURS, vmin=-range_db, vmax=0
    )
    ax.set_title("Equivalent currents")
    return style.figure_of(ax)


def plot_modes(drawable: Drawable, *, ax: Axes | None = None) -> Figure:
    """Draw the share of the power in each spherical mode degree n, and in each order ``|m|``.

    Args:
        drawable: A pattern, a solution, or a result with one frequency.
        ax: The axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The result has several frequencies or states.

    Example:
        >>> figure = nfpr.plots.plot_modes(nfpr.read_result("sweep").at("300MHz"))
    """
    ax = style.given_or_new(ax)
    if isinstance(drawable, Result | Solution):
        modes = (solution := solution_of(drawable)).modes
        reach_m = np.linalg.norm(
            solution.antenna.dipoles.positions_m - solution.sources.center_m, axis=1
        ).max()
        size = wavenumber(solution.frequency_hz) * reach_m
        ax.axvline(size, color=style.ERROR_COLOUR, ls="--", lw=1, label="ka of the sources")
    else:
        modes = SphericalModes.of(Subject.of(drawable).pattern)
    shares = modes.power_w / modes.power_w.sum()
    by_order = np.bincount(np.abs(modes.orders), shares.sum(axis=0))
    ax.plot(decibels(np.sqrt(by_order)), color=style.CROSS_COLOUR, label="by order |m|")
    ax.plot(
        np.arange(1, len(shares)),
        decibels(np.sqrt(shares.sum(axis=1)))[1:],
        color=style.CO_COLOUR,
        label="by degree n",
    )
    ax.set(
        xlabel="n, |m|", ylabel="Share of the power (dB)", title="Spherical modes", ylim=(-90, 3)
    )
    ax.locator_params(axis="x", integer=True)
    ax.set_xlim(0, modes.degree_for(-95) + 3)
    ax.grid(alpha=0.4)
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.8, ncols=3, frameon=False
    )
    return style.figure_of(ax)


def plot_singular_spectrum(subject: Result | Analysis, *, ax: Axes | None = None) -> Figure:
    """Draw the singular values of Q and R. A unique solution shows as one far below the rest.

    Args:
        subject: A probe array's result with one frequency, or an ``Analysis``.
        ax: The axes to draw into. None: those of a new figure.

    Returns:
        The figure.

    Raises:
        InputError: The result has several frequencies, or its scan has no groups to analyse.

    Example:
        >>> figure = nfpr.plots.plot_singular_spectrum(nfpr.read_result("results"))
    """
    analysis, ax = (
        subject.analysis() if isinstance(subject, Result) else subject,
        style.given_or_new(ax),
    )
    spectra = (
        ("Q", analysis.q_spectrum, style.CROSS_COLOUR),
        ("R", analysis.r_spectrum, style.CO_COLOUR),
    )
    for name, values, colour in spectra:
        ax.semilogy(
            np.arange(len(values)) + 1,
            np.maximum(values, 1e-17),
            "o-",
            markevery=[-1],
            color=colour,
            label=name,
        )
    ax.set(xlabel="Index", ylabel="Singular value over the largest")
    ax.grid(alpha=0.4)
    ax.legend(loc="lower left")
    return style.figure_of(ax)
