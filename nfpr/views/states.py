"""The states of an array, side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.errors import InputError
from nfpr.transformation.judging.margins import (
    margins_of,
    peak_uncertainty_db,
    pointing_deg,
    pointing_error_deg,
)
from nfpr.transformation.result import Result, Solution
from nfpr.views import style
from nfpr.views.cuts import plot_overlay
from nfpr.views.sweep import axis_range


def plot_states(result: Result, frequency_hz: float | str | None = None) -> Figure:
    """Draw the cuts of all beam states, with their scan loss and their pointing error.

    Args:
        result: A result with several states.
        frequency_hz: The frequency to show. None: the middle one.

    Returns:
        The figure. The cuts lie in the plane that the beam is steered in.

    Raises:
        InputError: The result has only one state, or lacks that frequency.

    Example:
        >>> figure = nfpr.plots.plot_states(nfpr.read_result("beams"))
    """
    if len(result.states) < 2:
        raise InputError("the result has only one state")
    sweep_hz = np.unique([solution.frequency_hz for solution in result.solutions])
    solutions = [*result.solutions_at(frequency_hz or sweep_hz[len(sweep_hz) // 2])]
    is_commanded = any(solution.commanded_deg for solution in solutions)
    figure = style.new_figure(11, 8.4)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(3, 2))[:, 0]
    cuts = {str(solution.state): solution for solution in solutions}
    planes_deg = _planes_deg(solutions)
    for ax, phi_deg in zip(
        top.subplots(1, len(planes_deg), squeeze=False)[0], planes_deg, strict=True
    ):
        plot_overlay(cuts, phi_deg=phi_deg, ax=ax)
    axes = bottom.subplots(1, 1 + is_commanded, squeeze=False)[0]
    losses = [(s.scan_loss_db, np.sqrt(2) * (peak_uncertainty_db(s) or 0)) for s in solutions]
    _over_states(axes[0], solutions, losses, "Scan loss (dB)")
    if is_commanded:
        _over_states(axes[1], solutions, list(map(_pointing, solutions)), "Pointing error (°)")
        axes[1].set_ylim(0, max(axes[1].get_ylim()[1], 2))
    return figure


def _planes_deg(solutions: list[Solution]) -> list[float]:
    """The plane of the widest steering, and the one across it if a beam lies nearer to that."""
    aims = [
        s.commanded_deg or (s.figures.peak_theta_deg, s.figures.peak_phi_deg) for s in solutions
    ]
    theta, phi = np.radians(aims).T
    sines = np.sin(theta) * np.exp(1j * phi)
    first = round(np.degrees(phi[np.abs(sines).argmax()])) % 180
    sines *= np.exp(-1j * np.radians(first))
    is_across = np.abs(sines.imag) > np.abs(sines.real) + 0.02
    return [first, *[(first + 90) % 180] * bool(is_across.any())]


def _pointing(solution: Solution) -> tuple[float | None, float]:
    aim_deg, margins = solution.commanded_deg, margins_of(solution)
    error_deg = pointing_error_deg(solution, aim_deg) if aim_deg else None
    return error_deg, (margins and pointing_deg(solution, margins)) or 0


def _over_states(ax: Axes, solutions: list[Solution], found: list[tuple], label: str) -> None:
    (values, spreads), numbers = np.array(found, dtype=float).T, np.arange(len(solutions))
    ax.errorbar(numbers, values, spreads, fmt="o", color=style.CO_COLOUR, capsize=3)
    doubtful = np.array([solution.verdict != "reliable" for solution in solutions])
    ax.plot(numbers[doubtful], values[doubtful], "x", color="black", markersize=10)
    ticks = numbers[:: len(numbers) // 17 + 1]
    names = [style.literal(str(solutions[number].state)[:16]) for number in ticks]
    ax.set_xticks(ticks, names, rotation=90 * (sum(map(len, names)) > 36))
    ax.set(xlabel="State", ylabel=label, xlim=(-0.5, len(numbers) - 0.5))
    ax.set_ylim(axis_range(label, values, [values - spreads, values + spreads]))
    ax.grid(alpha=0.4)
