"""The pictures and the report that a transformation writes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from nfpr.diagnosis.elements import Elements
from nfpr.farfield.cuts import PLANES
from nfpr.runtime.progress import stage
from nfpr.transformation.result import Result, Solution
from nfpr.views.aperture import plot_aperture, plot_elements
from nfpr.views.components import Component
from nfpr.views.cuts import plot_comparison, plot_overlay, plot_principal_cuts
from nfpr.views.delays import plot_delays
from nfpr.views.diagnostics import plot_currents, plot_modes, plot_near_field
from nfpr.views.frames import pattern_frame
from nfpr.views.maps import plot_map
from nfpr.views.pattern_3d import draw_without_opengl, render
from nfpr.views.report import Pictures, report_page
from nfpr.views.scene import Scene
from nfpr.views.setup import plot_setup
from nfpr.views.states import plot_states
from nfpr.views.style import new_figure, png_of, save
from nfpr.views.subject import Drawable
from nfpr.views.sweep import plot_sweep

REPORT_FILE, _SWEEP = "report.html", "sweep.png"
_PATTERN_3D, _FLAT = "pattern_3d", ("cuts", "maps", "aperture", "near_field", "sources")
_MOST_ARRAYS = 4


def picture_files(suffix: str) -> list[str]:
    """The files of one frequency, given what tells them apart in a sweep, and the common ones."""
    pictures = [f"{name}{suffix}.png" for name in (*_FLAT, _PATTERN_3D)]
    return [
        *pictures,
        REPORT_FILE,
        "setup.png",
        *[_SWEEP] * suffix.endswith(("Hz", "*")),
        *["delays.png"] * bool(suffix),
        *["states.png"] * suffix.endswith("*"),
    ]


def write_report(
    result: Result, path: str | PathLike[str], elements: Sequence[Elements] = ()
) -> None:
    """Write a result's report, as one HTML file that works offline.

    ``elements``, from ``find_elements``, get a section of their own.

    Example:
        >>> from dataclasses import replace
        >>> result = replace(
        ...     nfpr.read_result("results"),
        ...     details={"antenna": "X-band horn", "serial_number": "0042"},
        ...     limits=(nfpr.Limit("directivity_dbi", least=15),),
        ... )
        >>> nfpr.write_report(result, "horn.html")
    """
    page = report_page(result, _draw(result, elements), elements)
    Path(path).write_text(page, encoding="utf-8", errors="replace")


def save_pictures(result: Result, folder: Path) -> None:
    """Write the report and every picture."""

    def path_of(name: str, solution: Solution) -> Path:
        return folder / f"{name}{result.file_suffix(solution.frequency_hz, solution.state)}.png"

    scenes = {path_of(_PATTERN_3D, s): Scene([pattern_frame(s)]) for s in _shown(result)}
    with ThreadPoolExecutor(1) as background:
        rendered = background.submit(render, scenes)
        pictures = _draw(result)
        for name, png in pictures.common.items():
            (folder / f"{name}.png").write_bytes(png)
        for solution, named in pictures.of_solutions.items():
            for name, png in named.items():
                path_of(name, solution).write_bytes(png)
        if len((swept := result.of_state(result.solutions[0].state)).solutions) > 1:
            save(_sweep_figure(swept), folder / _SWEEP)
        page = report_page(result, pictures)
        (folder / REPORT_FILE).write_text(page, encoding="utf-8", errors="replace")
        if not rendered.result():
            draw_without_opengl(scenes)


def _shown(result: Result) -> list[Solution]:
    """A sweep gets pictures at its ends, its middle and its worst frequency."""
    solutions = result.solutions
    worst = max(solutions, key=lambda solution: solution.estimated_error_db)
    chosen = (solutions[0], solutions[len(solutions) // 2], solutions[-1], worst)
    return [solution for solution in solutions if any(solution is other for other in chosen)]


def _draw(result: Result, elements: Sequence[Elements] = ()) -> Pictures:
    pictures = {}
    with stage("Drawing", len(shown := _shown(result))) as advance:
        for solution in shown:
            figures = _figures(result.of_state(solution.state), solution)
            pictures[solution] = {name: png_of(figure) for name, figure in figures.items()}
            advance()
    common = {"setup": png_of(plot_setup(result))}
    if len(result.states) > 1:
        common["states"] = png_of(plot_states(result))
    if result.gate is not None:
        common["delays"] = png_of(plot_delays(result.gate))
    worst = sorted(elements, key=lambda found: -len(found.faults))[:_MOST_ARRAYS]
    return Pictures(common, pictures, {found: element_pictures(found) for found in worst})


def element_pictures(elements: Elements) -> dict[str, bytes]:
    """An array's aperture and the errors of its elements, as PNG by name."""
    return {"aperture": png_of(plot_aperture(elements)), "errors": png_of(plot_elements(elements))}


def save_overlay(patterns: dict[str, Drawable], path: Path) -> None:
    """Write both principal cuts of the first pattern, with the others. Two get their difference."""
    figure = new_figure(11, 4.8)
    for ax, plane in zip(figure.subplots(1, 2), PLANES, strict=True):
        if len(patterns) == 2:
            (first, a), (second, b) = patterns.items()
            plot_comparison(a, b, plane, labels=(first, second), ax=ax)
        else:
            plot_overlay(patterns, plane, ax=ax)
    save(figure, path)


def _figures(result: Result, solution: Solution) -> dict[str, Figure]:
    maps, sources = new_figure(11, 4.2), new_figure(11, 4.2)
    forward = solution.pattern.ends_at_the_horizon
    components: tuple[Component, ...] = ("co", "cross")
    for ax, component in zip(maps.subplots(1, 2), components, strict=True):
        plot_map(solution, component, projection="uv" if forward else "theta-phi", ax=ax)
    left, right = sources.subplots(1, 2)
    plot_currents(solution, ax=left)
    plot_modes(solution, ax=right)
    near_field = plot_near_field(result, solution.frequency_hz)
    figures = plot_principal_cuts(solution), maps, plot_aperture(solution), near_field, sources
    return dict(zip(_FLAT, figures, strict=True))


def _sweep_figure(result: Result) -> Figure:
    figure = new_figure(11, 3.6)
    left, middle, right = figure.subplots(1, 3)
    plot_sweep(result, "directivity", ax=left)
    plot_sweep(result, "beamwidth", ax=middle)
    plot_sweep(result, "error", ax=right)
    return figure
