"""PNG pictures of the 3D pattern, with or without OpenGL."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from nfpr.views.style import DIRECTIVITY_LABEL, LEVEL_COLOURS, new_figure, save
from nfpr.views.surface import CAMERA_AZIMUTH_DEG, CAMERA_ELEVATION_DEG, Surface

_SECONDS_EACH = 60


def save_surfaces(surfaces: dict[Path, Surface]) -> None:
    """Draw each surface to its path: with PyVista if that works here, else with matplotlib."""
    try:
        subprocess.run(
            [sys.executable, "-m", "nfpr.views.render"],
            input=pickle.dumps(surfaces),
            capture_output=True,
            timeout=_SECONDS_EACH * len(surfaces),
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        for path, surface in surfaces.items():
            save(_plot_surface(surface), path)


def _plot_surface(surface: Surface) -> Figure:
    figure = new_figure(8, 6.6)
    axes = figure.add_subplot(projection="3d")
    scale = ScalarMappable(Normalize(*surface.limits_dbi), LEVEL_COLOURS)
    axes.plot_surface(
        *np.moveaxis(surface.points, -1, 0),
        facecolors=scale.to_rgba(surface.levels_dbi),
        rcount=90,
        ccount=120,
        antialiased=False,
        shade=False,
    )
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1), xlabel="x", ylabel="y", zlabel="z")
    axes.set(xticklabels=[], yticklabels=[], zticklabels=[], box_aspect=(1, 1, 1))
    axes.view_init(CAMERA_ELEVATION_DEG, CAMERA_AZIMUTH_DEG)
    figure.colorbar(scale, ax=axes, shrink=0.65, label=DIRECTIVITY_LABEL)
    figure.suptitle(surface.title)
    return figure
