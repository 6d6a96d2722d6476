"""Draw docs/figures/probe_frame.png: python docs/figures/probe_frame.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Arc
from positioners import PROBE, TOWARDS, X, Y, Z, arrow, label, line

import nfpr
from nfpr.directions import spherical_basis


def upright(points):
    """The page of positioners.py has y up. Here z is up."""
    return np.roll(points, -1, axis=-1)


def direction(theta_deg, phi_deg):
    return upright(spherical_basis(*np.radians(np.broadcast_arrays(theta_deg, phi_deg)))[0])


def draw_on_sphere(ax, theta_deg=48, phi_deg=80):
    sweep = np.arange(361.0)
    for fixed in range(0, 180, 15):
        for ring in (direction(fixed, sweep), direction(sweep, fixed)):
            line(ax, np.where(ring @ TOWARDS[:, None] > 0, ring, np.nan), color="0.87", lw=0.6)
    for name, axis in zip("xyz", (X, Y, Z), strict=True):
        arrow(ax, 0 * X, 1.25 * upright(axis), "black")
        label(ax, 1.35 * upright(axis), name)
    label(ax, -0.12 * Y, "antenna")
    line(ax, direction(np.linspace(0, theta_deg), phi_deg), color="tab:blue")
    line(ax, direction(90, np.linspace(0, phi_deg)), color="tab:orange")
    line(ax, direction(np.linspace(theta_deg, 90), phi_deg), color="0.6", ls=":")
    label(ax, 1.08 * direction(theta_deg / 2, phi_deg), "θ", "tab:blue")
    label(ax, direction(98, phi_deg / 2), "φ", "tab:orange")

    stop = nfpr.Hull.through(spherical_basis(*np.radians([[theta_deg], [phi_deg]]))[0])
    place, x, z = (upright(v[0]) for v in (stop.positions_m, stop.references, -stop.pointings))
    line(ax, [0 * X, place], color="0.5", ls="--")
    for name, axis in (("x", x), ("y", np.cross(z, x)), ("z", z)):
        arrow(ax, place, place + 0.42 * axis, PROBE)
        label(ax, place + 0.52 * axis, name, PROBE)
    ax.set(title="The probe's axes (red) on a sphere, at roll 0°", xlim=(-1.3, 1.5))
    ax.set_ylim(-1.1, 1.4)


def draw_from_behind(ax, roll_deg=30):
    for turn_deg, colour in ((0, "0.6"), (roll_deg, PROBE)):
        for name, angle in (("x", np.radians(turn_deg)), ("y", np.radians(turn_deg + 90))):
            tip = np.array([np.cos(angle), np.sin(angle)])
            ax.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "-|>", "color": colour})
            text = name + " at roll 0°" * (turn_deg == 0)
            ax.text(*1.05 * tip, text, color=colour, va="center" if name == "x" else "bottom")
    ax.add_patch(Arc((0, 0), 1.3, 1.3, theta1=0, theta2=roll_deg, color=PROBE))
    ax.text(0.68, 0.16, f"roll {roll_deg}°", color=PROBE)
    ax.plot(0, 0, "o", color=PROBE, markerfacecolor="white", markersize=13)
    ax.plot(0, 0, ".", color=PROBE)
    ax.text(0, -0.15, "z points at you.\nThe antenna is behind the page.", ha="center", va="top")
    ax.set(title="Seen from behind the probe", xlim=(-1, 1.8), ylim=(-0.8, 1.5))


if __name__ == "__main__":
    figure, axes = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
    draw_on_sphere(axes[0])
    draw_from_behind(axes[1])
    for panel in axes:
        panel.set_aspect("equal")
        panel.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
