"""PNG pictures of 3D scenes, with or without OpenGL."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from nfpr.views.scene import CAMERA_ELEVATION_DEG, Scene
from nfpr.views.style import LEVEL_COLOURS, new_figure, save

_SECONDS_EACH = 90


def render(scenes: dict[Path, Scene]) -> bool:
    """Draw each scene to its path with PyVista. False if that does not work here."""
    try:
        subprocess.run(
            [sys.executable, "-m", "nfpr.views.render"],
            input=pickle.dumps(scenes),
            capture_output=True,
            timeout=_SECONDS_EACH * len(scenes),
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return False
    return True


def draw_without_opengl(scenes: dict[Path, Scene]) -> None:
    """Draw the pattern of each scene with matplotlib."""
    for path, scene in scenes.items():
        save(_plot_surface(scene), path)


def _plot_surface(scene: Scene) -> Figure:
    figure, surface = new_figure(8, 6.6), scene.surface()
    axes = figure.add_subplot(projection="3d")
    scale = ScalarMappable(Normalize(*surface.limits), LEVEL_COLOURS)
    axes.plot_surface(
        *np.moveaxis(surface.points, -1, 0),
        facecolors=scale.to_rgba(surface.levels),
        rcount=120,
        ccount=120,
        antialiased=False,
        shade=False,
    )
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1), xlabel="x", ylabel="y", zlabel="z")
    axes.set(xticklabels=[], yticklabels=[], zticklabels=[], box_aspect=(1, 1, 1))
    axes.view_init(CAMERA_ELEVATION_DEG, scene.camera_azimuth_deg)
    figure.colorbar(scale, ax=axes, shrink=0.65, label=surface.label)
    figure.suptitle(scene.frames[scene.frame].title)
    return figure
