"""The PyVista window: the pattern on the left and, for a result, its range on the right."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista
from scipy.spatial import ConvexHull, Delaunay, QhullError

from nfpr.arrays import Real
from nfpr.directions import spherical_basis, unit
from nfpr.farfield.beam import COMPONENTS
from nfpr.views import style
from nfpr.views.scene import CAMERA_ELEVATION_DEG, SETUP_VIEWS, Scene, Setup
from nfpr.views.sheet import plane_of

_BAR = {
    "vertical": True,
    "fmt": "%.0f",
    "n_labels": 5,
    "title_font_size": 18,
    "label_font_size": 17,
}
_BAR |= {"position_x": 0.86, "position_y": 0.27, "height": 0.52, "width": 0.06}
_KEYS = "Keys: c component, n next frequency, s set-up / near field / currents, q quit"


class Window:
    """Draws a scene, and draws it again whenever a control changes it."""

    def __init__(self, scene: Scene, off_screen: bool) -> None:
        self.scene = scene
        self._sliders: dict[str, Any] = {}
        self._has_setup = scene.frames[0].setup is not None
        panes = 1 + self._has_setup
        self.plotter = pyvista.Plotter(
            shape=(1, panes),
            off_screen=off_screen,
            border=False,
            title="nfpr",
            window_size=[1500, 800] if self._has_setup else [1100, 850],
        )
        self._draw()
        self._aim(0, 0.5 * scene.surface().points.reshape(-1, 3).mean(axis=0), 1.0)
        if setup := scene.frames[0].setup:
            points = np.vstack([setup.rows_m, setup.sites_m])
            middle = (points.min(axis=0) + points.max(axis=0)) / 2
            self._aim(1, middle, np.linalg.norm(points - middle, axis=1).max())

    def add_controls(self) -> None:
        """Sliders along the lower edge, and keys."""
        scene = self.scene
        self.plotter.subplot(0, 0)
        self.plotter.add_text(_KEYS, position=(10, 4), font_size=8)
        self._slider("range_db", "Range (dB)", range(10, 101, 5), (0.05, 0.30), None)
        self._slider("component", "Component", list(COMPONENTS), (0.37, 0.62), "c")
        if len(scene.frames) > 1:
            self._slider("frame", "Frequency", range(len(scene.frames)), (0.69, 0.94), "n")
        if self._has_setup:
            self.plotter.subplot(0, 1)
            self._slider("setup_view", "Show", SETUP_VIEWS, (0.35, 0.65), "s")

    def _slider(
        self,
        name: str,
        title: str,
        choices: Sequence[Any],
        ends: tuple[float, float],
        key: str | None,
    ) -> None:
        now = getattr(self.scene, name)
        place = choices.index(now) if now in choices else int(np.searchsorted(choices, now))

        def choose(position: float) -> None:
            # PyVista calls this once on its own, before the slider exists.
            if name in self._sliders:
                setattr(self.scene, name, choices[round(position)])
                self._sliders[name].GetRepresentation().SetValue(round(position))
                self._draw()

        self._sliders[name] = self.plotter.add_slider_widget(
            choose,
            (0, len(choices) - 1),
            value=min(place, len(choices) - 1),
            title=title,
            pointa=(ends[0], 0.11),
            pointb=(ends[1], 0.11),
            title_height=0.022,
            slider_width=0.025,
            tube_width=0.006,
        )
        self._sliders[name].GetRepresentation().ShowSliderLabelOff()

        def step() -> None:
            choose((choices.index(getattr(self.scene, name)) + 1) % len(choices))

        if key:
            self.plotter.clear_events_for_key(key)
            self.plotter.add_key_event(key, step)

    def _draw(self) -> None:
        scene, plotter = self.scene, self.plotter
        frame, surface = scene.frames[scene.frame], scene.surface()
        for title in list(plotter.scalar_bars.keys()):
            plotter.remove_scalar_bar(title, render=False)
        plotter.subplot(0, 0)
        grid = pyvista.StructuredGrid(*np.moveaxis(surface.points, -1, 0))
        self._coloured(
            grid, surface.levels.ravel(order="F"), surface.limits, surface.label, "pattern"
        )
        self._axes(1.15, "pattern")
        plotter.add_text(
            f"{frame.title}\n{scene.component}, {scene.range_db:g} dB range",
            font_size=11,
            name="title",
        )
        if frame.setup is not None:
            plotter.subplot(0, 1)
            self._draw_setup(frame.setup)
        plotter.render()

    def _draw_setup(self, setup: Setup) -> None:
        plotter, view, limits = self.plotter, self.scene.setup_view, (-self.scene.range_db, 0.0)
        reach_m = np.abs(setup.rows_m).max()
        for name in ("hull", "sources", "probe"):
            plotter.remove_actor(name, render=False)
        sources, label = _skin(setup.sites_m, setup.center_m), "Level (dB) "
        if view == "near field":
            self._coloured(
                _skin(setup.rows_m, setup.center_m), setup.near_field_db, limits, label, "hull"
            )
        elif view == "currents":
            # The sources are drawn enlarged, to fill the pane.
            scale = 0.8 * reach_m / np.linalg.norm(setup.sites_m, axis=1).max()
            self._coloured(
                sources.scale(scale, point=(0, 0, 0)), setup.currents_db, limits, label, "sources"
            )
        else:
            stops = pyvista.PolyData(setup.rows_m)
            plotter.add_mesh(
                stops,
                color=style.CO_COLOUR,
                point_size=3,
                opacity=0.45,
                name="hull",
                reset_camera=False,
            )
            plotter.add_mesh(
                sources, color="#f2a541", name="sources", reset_camera=False, ambient=0.3
            )
            arrows = pyvista.PolyData(setup.probe_m)
            arrows["along"] = setup.polarisations
            glyphs = arrows.glyph(orient="along", scale=False, factor=0.16 * reach_m)
            plotter.add_mesh(glyphs, color="#c1121f", name="probe", reset_camera=False)
        self._axes(1.1 * reach_m, "setup")
        legend = {
            "set-up": "Hull (blue), probe (red), sources (orange)",
            "near field": "Retrieved near field",
        }
        plotter.add_text(
            legend.get(view, "Equivalent currents, enlarged"), font_size=11, name="legend"
        )

    def _coloured(
        self, mesh: Any, values: Real, limits: tuple[float, float], label: str, name: str
    ) -> None:
        self.plotter.add_mesh(
            mesh,
            scalars=values,
            cmap=style.LEVEL_COLOURS,
            clim=limits,
            name=name,
            reset_camera=False,
            smooth_shading=True,
            ambient=0.45,
            diffuse=0.6,
            scalar_bar_args=_BAR | {"title": f"{label}\n"},
        )

    def _axes(self, length: float, owner: str) -> None:
        ends = np.vstack([np.zeros((1, 3)), length * np.eye(3)])[[0, 1, 0, 2, 0, 3]]
        self.plotter.add_mesh(
            pyvista.line_segments_from_points(ends),
            color="black",
            line_width=2,
            name=f"{owner} axes",
            reset_camera=False,
        )
        self.plotter.add_point_labels(
            1.05 * length * np.eye(3),
            list("xyz"),
            font_size=20,
            shape=None,
            show_points=False,
            always_visible=True,
            name=f"{owner} names",
            reset_camera=False,
        )

    def _aim(self, pane: int, focus: Real, radius: float) -> None:
        self.plotter.subplot(0, pane)
        angles = np.radians([90 - CAMERA_ELEVATION_DEG, self.scene.camera_azimuth_deg])
        eye, _, rightwards = spherical_basis(*angles)
        # Aiming a little to the right leaves room for the colour bar.
        focus = focus + radius * (0.15 * rightwards + [0, 0, 0.08])
        self.plotter.camera_position = [
            focus + (5.9 if self._has_setup else 5.0) * radius * eye,
            focus,
            (0, 0, 1),
        ]
        self.plotter.reset_camera_clipping_range()


def _skin(points_m: Real, center_m: tuple[float, float, float]) -> Any:
    """Triangles through points that surround a centre or lie in a plane, without long ones."""
    try:
        if (axes := plane_of(points_m)) is not None:
            triangles = Delaunay(points_m @ axes.T).simplices
        else:
            triangles = ConvexHull(unit(points_m - center_m)).simplices
    except (QhullError, ValueError):
        return pyvista.PolyData(points_m)
    corners = points_m[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return pyvista.PolyData.from_regular_faces(
        points_m, triangles[longest < 4 * np.median(longest)]
    )
