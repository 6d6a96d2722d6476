"""A drawing of the set-up: where the probe went, where the antenna is, and the probe itself."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.arrays import Integer, Real
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.transformation.result import Result
from nfpr.views import style

_LARGEST_PROBE = 16
_MOST_POINTS = 6000
PROBE_COLOUR = "#c1121f"


def strongest_acquisition(scan: Scan) -> Integer:
    """The rows of the strongest reading's group, or that row alone if the group is no probe."""
    strongest = np.abs(scan.readings).argmax()
    rows = np.flatnonzero(scan.group_numbers == scan.group_numbers[strongest])
    return rows if len(rows) <= _LARGEST_PROBE else np.array([strongest])


def plot_setup(result: Result) -> Figure:
    """The hull and the source surface, in perspective and from the side, and a probe array."""
    solution, probe = result.solutions[len(result.solutions) // 2], result.settings.probe
    scan = result.scan.select(result.rows_of(solution))
    columns = 3 if probe is not None and len(probe.elements) > 1 else 2
    figure = style.new_figure(11, 4.2)
    space: Any = figure.add_subplot(1, columns, 1, projection="3d", computed_zorder=False)
    side = figure.add_subplot(1, columns, 2)
    # An aperture's dipoles reach as far as the scan, well beyond the antenna.
    surface, dipoles = solution.sources, solution.antenna.dipoles
    surface_m = surface.outline_m() if surface.is_aperture else dipoles.positions_m
    for points_m, colour, size, label in (
        (scan.positions_m, "#8fa9c0", 4, "where the elements read"),
        (surface_m, style.CROSS_COLOUR, 3, "surface around the antenna"),
        (scan.positions_m[strongest_acquisition(scan)], PROBE_COLOUR, 30, "strongest acquisition"),
    ):
        x, y, z = 1e3 * _thinned(points_m).T
        space.scatter(x, y, z, s=size, color=colour, lw=0, depthshade=size < 10)
        side.scatter(x, z, s=size, color=colour, lw=0, label=label)
    space.set(xlabel="x (mm)", ylabel="y (mm)", zlabel="z (mm)", title="In perspective")
    space.set_box_aspect((1, 1, 1), zoom=0.85)
    limits = np.reshape(space.get_w_lims(), (3, 2))
    cube = limits.mean(axis=1)[:, None] + np.ptp(limits, axis=1).max() * np.array([-0.5, 0.5])
    space.set(xlim=cube[0], ylim=cube[1], zlim=cube[2])
    space.locator_params(nbins=4)
    space.view_init(20, -55)
    side.set(xlabel="x (mm)", ylabel="z (mm)", title="From the side, along y")
    side.set_aspect("equal", adjustable="datalim")
    side.grid(alpha=0.4)
    legend = figure.legend(loc="outside lower center", ncols=3, frameon=False)
    for handle in legend.legend_handles:
        assert handle is not None
        handle.set(sizes=[30])
    if probe is not None and columns == 3:
        draw_probe(ax := figure.add_subplot(1, 3, 3), probe)
        ax.set_title("The probe, from behind")
    return figure


def draw_probe(ax: Axes, probe: Probe) -> None:
    """Each element as an arrow along its polarisation, in the probe's frame."""
    places = 1e3 * np.array([element.offset_m[:2] for element in probe.elements])
    size = float(np.ptp(places, axis=0).max()) or 10.0
    look = {"arrowstyle": "-|>", "color": PROBE_COLOUR, "lw": 2, "shrinkA": 0, "shrinkB": 0}
    for place, element in zip(places, probe.elements, strict=True):
        angle = np.radians(element.polarisation_deg)
        half = 0.17 * size * np.array([np.cos(angle), np.sin(angle)])
        ax.annotate("", tuple(place + half), tuple(place - half), arrowprops=look)
    for place in np.unique(places, axis=0):
        here = np.array(probe.channels)[(places == place).all(axis=1)]
        name = style.literal(", ".join(here))
        ax.annotate(name, tuple(place), (-5, 7), textcoords="offset points", ha="right")
    ax.plot(*places.T, "o", color=PROBE_COLOUR)
    x, y = (places.min(axis=0) + places.max(axis=0)) / 2
    ax.set(xlim=(x - 0.85 * size, x + 0.85 * size), ylim=(y - 0.85 * size, y + 0.85 * size))
    ax.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    ax.grid(alpha=0.4)


def _thinned(points_m: Real) -> Real:
    points_m = np.unique(points_m, axis=0)
    return points_m[np.random.default_rng(0).permutation(len(points_m))[:_MOST_POINTS]]
