"""The power of a sweep over delay, and its time gate."""

import numpy as np
from matplotlib.figure import Figure

from nfpr.measurement.gating import Gate
from nfpr.views import style

_RANGE_DB = 70


def plot_delays(gate: Gate) -> Figure:
    """The power of all rows, before and after the gate."""
    ax, delays_ns = style.given_or_new(None, (9, 3.8)), 1e9 * gate.delays_s
    ax.axvspan(1e9 * gate.start_s, 1e9 * gate.stop_s, color=style.INVALID_COLOUR, label="gate")
    for label, powers, colour in (
        ("as read", gate.before, style.CROSS_COLOUR),
        ("gated", gate.after, style.CO_COLOUR),
    ):
        ax.plot(delays_ns, 10 * np.log10(powers + 1e-30), color=colour, label=label)
    ax.set(xlabel="Delay after the direct path (ns)", ylabel="Power (dB)")
    ax.set(xlim=delays_ns[[0, -1]], ylim=(-_RANGE_DB, 3))
    ax.grid(alpha=0.3)
    ax.legend(loc="upper left")
    return style.figure_of(ax)
