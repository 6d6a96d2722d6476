"""Draw docs/figures/hulls.png: python docs/figures/hulls.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import nfpr
from nfpr.views.setup import PROBE_COLOUR

HULLS = {
    "Sphere, regular": nfpr.Hull.regular_sphere(1, 15),
    "Sphere, uniform": nfpr.Hull.uniform_sphere(1, 300),
    "Cylinder": nfpr.Hull.cylinder(0.8, 1.8, 0.225, 15),
    "Plane": nfpr.Hull.plane(1.8, 1.8, 0.8, 0.15),
}


def draw_hull(ax, hull):
    """The stops, the antenna, and the probe's x and y at the stop nearest to one point."""
    ax.scatter(*hull.positions_m.T, s=6, color="tab:blue", lw=0)
    ax.bar3d(-0.13, -0.13, -0.08, 0.26, 0.26, 0.16, color="tab:orange")
    stop = np.linalg.norm(hull.positions_m - [0.8, -0.35, 0.5], axis=1).argmin()
    place, x = hull.positions_m[stop], hull.references[stop]
    for name, axis in (("x", x), ("y", np.cross(x, hull.pointings[stop]))):
        ax.quiver(*place, *0.55 * axis, color=PROBE_COLOUR)
        ax.text(*place + 0.68 * axis, name, color=PROBE_COLOUR, ha="center", va="center", size=12)
    ax.plot([0, 0], [0, 0], [0.08, 1.3], color="black", lw=0.8)
    ax.text(0, 0, 1.35, "z", ha="center")
    ax.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    ax.set_box_aspect((1, 1, 1), zoom=1.3)
    ax.view_init(22, -70)
    ax.set_axis_off()


if __name__ == "__main__":
    options = {"projection": "3d", "computed_zorder": False}
    figure, axes = plt.subplots(1, 4, figsize=(11, 3.3), layout="constrained", subplot_kw=options)
    for panel, (title, stops) in zip(axes, HULLS.items(), strict=True):
        draw_hull(panel, stops)
        panel.set_title(title, y=-0.08)
    figure.savefig(
        Path(__file__).with_suffix(".png"), dpi=100, bbox_inches="tight", pad_inches=0.25
    )
