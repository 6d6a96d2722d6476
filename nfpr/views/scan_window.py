"""A window that steps through the frequencies and states of a scan."""

from typing import Any

from matplotlib.figure import Figure

from nfpr.errors import InputError
from nfpr.measurement.scan import Scan, find_frequency
from nfpr.views.scan import delays_of, draw_scan

_KEYS = {"right": (1, 0), "n": (1, 0), "left": (-1, 0), "up": (0, 1), "down": (0, -1)}


class ScanPages:
    """Draws one frequency and state into a figure, and another at each arrow key."""

    def __init__(self, figure: Figure, scan: Scan, frequency_hz: float | None) -> None:
        self._figure = figure
        self._sweeps = [(sweep, delays_of(sweep)) for _, sweep in scan.by_state()]
        sweep_hz = self._sweeps[0][0].sweep_hz
        self._state, self._step = 0, len(sweep_hz) // 2
        if frequency_hz is not None:
            self._step = find_frequency(sweep_hz, frequency_hz, scan.name)
        figure.canvas.mpl_connect("key_press_event", lambda event: self._turn(event))
        self._draw()

    def _turn(self, event: Any) -> None:
        if event.key in _KEYS:
            self._step += _KEYS[event.key][0]
            self._state += _KEYS[event.key][1]
            size_in = self._figure.get_size_inches()
            self._draw()
            self._figure.set_size_inches(*size_in)
            self._figure.canvas.draw_idle()

    def _draw(self) -> None:
        sweep, delays = self._sweeps[self._state % len(self._sweeps)]
        self._figure.clear()
        draw_scan(self._figure, sweep.at(sweep.sweep_hz[self._step % len(sweep.sweep_hz)]), delays)
        self._figure.supxlabel("← → frequency    ↑ ↓ state", fontsize="small")


def show_scan(scan: Scan, frequency_hz: float | None) -> None:
    """Open the window, and return when it is closed."""
    from matplotlib import pyplot

    figure = pyplot.figure(layout="constrained", dpi=80)
    if figure.canvas.required_interactive_framework is None:
        raise InputError(
            "this Python has neither Tk nor Qt to open a window with. Use --screenshot FILE.png."
        )
    ScanPages(figure, scan, frequency_hz)
    pyplot.show()
