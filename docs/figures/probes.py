"""Draw docs/figures/probes.png: python docs/figures/probes.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import nfpr
from nfpr.views.setup import PROBE_COLOUR, draw_probe


def draw_arch(ax):
    theta = np.radians(np.linspace(-150, 150, 200))
    ax.plot(1.08 * np.sin(theta), 1.08 * np.cos(theta), color="0.75", lw=7)
    theta = np.radians(np.arange(-140, 141, 20))
    ax.plot(np.sin(theta), np.cos(theta), "o", color=PROBE_COLOUR)
    ax.fill([-0.07, -0.2, 0.2, 0.07], [-0.15, 0.15, 0.15, -0.15], color="0.4")
    ax.plot([0, 0], [-0.15, -1.05], color="0.4", lw=3)
    turn = np.radians(np.linspace(115, 425, 60))
    ring = np.column_stack([0.3 * np.cos(turn), 0.09 * np.sin(turn) - 0.65])
    ax.plot(*ring.T, color="tab:blue")
    ax.annotate("", ring[-1], ring[-4], arrowprops={"arrowstyle": "-|>", "color": "tab:blue"})
    ax.text(0.34, -0.55, "turntable", color="tab:blue")
    ax.text(0, 0.25, "antenna", ha="center")
    ax.set(title="An arch, from the side", aspect="equal")
    ax.set_axis_off()


if __name__ == "__main__":
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.7), layout="constrained")
    probes = {"The L-probe": nfpr.Probe.l_shaped, "The diagonal probe": nfpr.Probe.diagonal}
    for panel, (title, probe) in zip(axes, probes.items(), strict=False):
        draw_probe(panel, probe(0.03))
        panel.set_title(f"{title}, from behind")
    draw_arch(axes[2])
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=100, bbox_inches="tight")
