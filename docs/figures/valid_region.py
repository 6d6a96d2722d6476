"""Draw docs/figures/valid_region.png: python docs/figures/valid_region.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Arc

SCAN, ANTENNA, DISTANCE = 3.0, 1.0, 1.0
LIMIT = np.arctan((SCAN - ANTENNA) / (2 * DISTANCE))
VALID = "#cfe3f5"


def draw_rays(ax):
    """The steepest rays from the antenna's edges that the scan still catches."""
    ax.plot(np.linspace(-SCAN / 2, SCAN / 2, 25), np.full(25, DISTANCE), ".", color="tab:blue")
    ax.plot([-ANTENNA / 2, ANTENNA / 2], [0, 0], color="tab:orange", lw=6, solid_capstyle="butt")
    top = 1.5 * DISTANCE
    far = ANTENNA / 2 + top * np.tan(LIMIT)
    ax.fill([-far, -ANTENNA / 2, ANTENNA / 2, far], [top, 0, 0, top], color=VALID, zorder=0)
    for sign in (-1, 1):
        ax.plot([sign * ANTENNA / 2, sign * far], [0, top], color="0.3", lw=1)
    ax.plot([ANTENNA / 2] * 2, [0, 0.7], color="0.3", ls=":")
    ax.add_patch(Arc((ANTENNA / 2, 0), 1.1, 1.1, theta1=90 - np.degrees(LIMIT), theta2=90))
    ax.text(ANTENNA / 2 + 0.22, 0.6, "θ")
    ax.text(0, DISTANCE + 0.1, "scan, L wide", color="tab:blue", ha="center")
    ax.text(0, -0.25, "antenna, D wide", color="tab:orange", ha="center")
    ax.annotate("", (-1.8, 0), (-1.8, DISTANCE), arrowprops={"arrowstyle": "<->"})
    ax.text(-1.95, DISTANCE / 2, "d")
    ax.text(0, -0.7, "valid up to tan θ = (L − D) / 2d", ha="center")
    ax.set(title="A planar scan, from the side", aspect="equal", ylim=(-0.9, 1.7))
    ax.set_axis_off()


def draw_cut(ax):
    """A uniform aperture 4.5 wavelengths wide."""
    theta = np.linspace(-90, 90, 900)
    field = np.sinc(4.5 * np.sin(np.radians(theta))) * np.cos(np.radians(theta) / 2) ** 2
    levels, valid = 20 * np.log10(np.abs(field)), np.abs(theta) <= np.degrees(LIMIT)
    ax.axvspan(-np.degrees(LIMIT), np.degrees(LIMIT), color=VALID)
    ax.plot(theta, np.where(valid, levels, np.nan), color="tab:blue")
    ax.plot(theta, np.where(valid, np.nan, levels), color="0.55", ls="--")
    for place, text in ((-68, "not valid"), (28, "valid"), (68, "not valid")):
        ax.text(place, -5, text, ha="center")
    ax.set(title="Its pattern", xlabel="θ (°)", ylabel="Level (dB)", xlim=(-90, 90), ylim=(-45, 2))
    ax.set_xticks(range(-90, 91, 45))


if __name__ == "__main__":
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    draw_rays(axes[0])
    draw_cut(axes[1])
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
