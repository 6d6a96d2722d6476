"""Draw docs/figures/positioners.png: python docs/figures/positioners.py

The grids and the probe's frame come from the functions that campaigns use.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from nfpr.io.campaign.positioners import POSITIONERS

UPPER, LOWER, PROBE = "tab:blue", "tab:orange", "tab:red"
# The columns of the two angles, which of them is the upper axis, and that axis in the antenna.
AXES = {
    "roll-over-azimuth": (("θ", "φ"), 1, "z"),
    "azimuth-over-elevation": (("azimuth", "elevation"), 0, "y"),
    "elevation-over-azimuth": (("azimuth", "elevation"), 1, "x"),
}
X, Y, Z = np.eye(3)
DIRECTIONS = {"x": X, "y": Y, "z": Z}
# The page's right and up, and the direction of the viewer. On the page, y is up.
TOWARDS = np.array([0.62, 0.36, 0.70]) / np.linalg.norm([0.62, 0.36, 0.70])
RIGHT = np.cross(Y, TOWARDS) / np.linalg.norm(np.cross(Y, TOWARDS))
PAGE = np.array([RIGHT, np.cross(TOWARDS, RIGHT)]).T


def line(ax, points, **style):
    ax.plot(*(np.array(points) @ PAGE).T, **style)


def arrow(ax, start, end, colour):
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end @ PAGE, start @ PAGE, arrowprops=style)


def label(ax, point, text, colour="black"):
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    ax.text(*(point @ PAGE), text, color=colour, ha="center", va="center", bbox=box)


def antenna_frame(ax, length):
    for name, direction in DIRECTIONS.items():
        arrow(ax, 0 * X, length * direction, "black")
        label(ax, (length + 0.1) * direction, name)


def probe(ax, position, x_axis, y_axis):
    for name, axis in (("x", x_axis), ("y", y_axis)):
        arrow(ax, position, position + 0.3 * axis, PROBE)
        label(ax, position + 0.38 * axis, name, PROBE)


def positive_turn(name, index):
    """The axis about which the antenna turns right-handedly as one angle rises from zero."""
    before, after = (
        np.array([radial[0], across[0], np.cross(radial[0], across[0])])
        for radial, across in (
            POSITIONERS[name](*(s * np.eye(2)[index, :, None])) for s in (0, 0.01)
        )
    )
    return np.round(np.cross(after, before).sum(axis=0) / 0.02)


def draw_machine(ax, name):
    """The positioner with both axes at zero, and the way that each turns the antenna."""
    titles, upper, _ = AXES[name]
    corners = [0.3 * (a * X + b * Y) for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    ax.fill(*(np.array(corners) @ PAGE).T, facecolor="0.88", edgecolor="0.4")
    antenna_frame(ax, 0.5)
    line(ax, [0.7 * Z, 1.5 * Z], color="0.6", linestyle=":")
    probe(ax, 1.5 * Z, X, Y)
    label(ax, 1.5 * Z - 0.17 * Y, "probe", PROBE)
    for index, title in enumerate(titles):
        turn, colour = positive_turn(name, index), UPPER if index == upper else LOWER
        centre = -0.95 * np.abs(turn)
        line(ax, [0 * X, 1.25 * centre], color=colour, linestyle="--", zorder=0)
        first = np.cross(turn, TOWARDS) / np.linalg.norm(np.cross(turn, TOWARDS))
        angles = np.linspace(0.3, 5.6, 60)[:, None]
        ring = centre + 0.25 * (np.cos(angles) * first + np.sin(angles) * np.cross(turn, first))
        line(ax, ring, color=colour)
        arrow(ax, ring[-4], ring[-1], colour)
        carries = "upper" if index == upper else "lower"
        label(ax, centre + (-0.35 if turn[1] else 0.42) * Y, f"{title} ({carries})", colour)
    ax.set(
        title=name.replace("roll-over-azimuth", "φ over θ"), xlim=(-1.45, 1.3), ylim=(-1.4, 0.95)
    )


def draw_grid(ax, name):
    """The stops as the antenna sees them, and the way to one of them."""
    titles, upper, pole = AXES[name]

    def at(first_deg, second_deg):
        angles = np.broadcast_arrays(np.atleast_1d(first_deg), second_deg)
        return POSITIONERS[name](*np.radians(angles))

    sweep = np.arange(361.0)
    for fixed in range(0, 360, 15):
        for radial, _ in (at(fixed, sweep), at(sweep, fixed)):
            line(ax, np.where(radial @ TOWARDS[:, None] > 0, radial, np.nan), color="0.85", lw=0.6)
    antenna_frame(ax, 1.2)
    stop = np.array([50.0, 40.0])
    corner = stop * (np.arange(2) != upper)
    for start, end, index in ((0 * stop, corner, 1 - upper), (corner, stop, upper)):
        path, colour = at(*np.linspace(start, end, 30).T)[0], UPPER if index == upper else LOWER
        line(ax, path, color=colour, linewidth=2, label=f"{titles[index]} {stop[index]:.0f}°")
    (radial,), (across,) = at(*stop)
    probe(ax, radial, across, np.cross(radial, across))
    ax.legend(loc="lower center", ncols=2, frameon=False, title=f"The grid's pole is {pole}")
    ax.set(xlim=(-1.45, 1.3), ylim=(-1.45, 1.3))


if __name__ == "__main__":
    figure, axes = plt.subplots(2, 3, figsize=(11, 7), layout="constrained")
    for positioner, (above, below) in zip(AXES, axes.T, strict=True):
        draw_machine(above, positioner)
        draw_grid(below, positioner)
    for panel in axes.flat:
        panel.set_aspect("equal")
        panel.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
