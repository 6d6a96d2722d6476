"""The power of a sweep over delay, and its time gate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.measurement.gating import Gate
from nfpr.views import style

_RANGE_DB = 70


def plot_delays(gate: Gate) -> Figure:
    """The power of all rows, before and after the gate."""
    draw_delays(ax := style.given_or_new(None, (9, 3.8)), gate, is_applied=True)
    return style.figure_of(ax)


def draw_delays(ax: Axes, gate: Gate, is_applied: bool) -> None:
    """The power of all rows and, if the gate is applied, what it leaves."""
    delays_ns, curves = 1e9 * gate.delays_s, [("as read", gate.before, style.CROSS_COLOUR)]
    if is_applied:
        ax.axvspan(1e9 * gate.start_s, 1e9 * gate.stop_s, color=style.INVALID_COLOUR, label="gate")
        curves.append(("gated", gate.after, style.CO_COLOUR))
    for label, powers, colour in curves:
        ax.plot(delays_ns, 10 * np.log10(powers + 1e-30), color=colour, label=label)
    ax.set(xlabel="Delay after the direct path (ns)", ylabel="Power (dB)")
    ax.set(xlim=delays_ns[[0, -1]], ylim=(-_RANGE_DB, 3))
    ax.grid(alpha=0.3)
    if is_applied:
        ax.legend(loc="upper left")
