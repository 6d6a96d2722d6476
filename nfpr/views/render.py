"""Render pattern surfaces with PyVista, as a program of its own.

Without usable OpenGL, VTK ends the whole process. Run apart, it can take nothing with it.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pyvista

from nfpr.directions import spherical_basis
from nfpr.views.style import DIRECTIVITY_LABEL, LEVEL_COLOURS
from nfpr.views.surface import CAMERA_AZIMUTH_DEG, CAMERA_ELEVATION_DEG, Surface


def _render(surface: Surface, path: Path) -> None:
    plotter = pyvista.Plotter(off_screen=True, window_size=[1100, 900])
    grid = pyvista.StructuredGrid(*np.moveaxis(surface.points, -1, 0))
    bar = {"title": f"{DIRECTIVITY_LABEL}\n", "vertical": True, "fmt": "%.0f", "n_labels": 5}
    bar |= {"position_x": 0.86, "position_y": 0.2, "height": 0.6, "width": 0.06}
    plotter.add_mesh(
        grid,
        scalars=surface.levels_dbi.ravel(order="F"),
        cmap=LEVEL_COLOURS,
        clim=surface.limits_dbi,
        smooth_shading=True,
        ambient=0.25,
        scalar_bar_args=bar | {"title_font_size": 22, "label_font_size": 20},
    )
    for axis in np.eye(3):
        plotter.add_mesh(pyvista.Line((0, 0, 0), 1.15 * axis), color="black", line_width=2)
    plotter.add_point_labels(
        1.22 * np.eye(3),
        list("xyz"),
        font_size=24,
        shape=None,
        show_points=False,
        always_visible=True,
    )
    plotter.add_text(surface.title, position="upper_left", font_size=12)
    eye = spherical_basis(*np.radians([90 - CAMERA_ELEVATION_DEG, CAMERA_AZIMUTH_DEG]))[0]
    focus = 0.5 * np.array(grid.center) + [0, 0, 0.1]
    plotter.camera_position = [focus + 4.9 * eye, focus, (0, 0, 1)]
    if np.ptp(plotter.screenshot(path)) == 0:
        sys.exit("OpenGL drew nothing")
    plotter.close()


if __name__ == "__main__":
    for target, shown in pickle.load(sys.stdin.buffer).items():
        _render(shown, target)
