"""The pictures and the report that a transformation writes."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from matplotlib.figure import Figure

from nfpr.runtime.progress import stage
from nfpr.transformation.result import Result, Solution
from nfpr.views.components import Component
from nfpr.views.cuts import plot_principal_cuts
from nfpr.views.diagnostics import plot_currents, plot_modes, plot_near_field, plot_sweep
from nfpr.views.frames import pattern_frame
from nfpr.views.maps import plot_map
from nfpr.views.pattern_3d import draw_without_opengl, render
from nfpr.views.report import write_report
from nfpr.views.scene import Scene
from nfpr.views.style import new_figure, save

_REPORT, _SWEEP = "report.html", "sweep.png"
_PATTERN_3D, _FLAT = "pattern_3d", ("cuts", "maps", "near_field", "sources")


def picture_files(suffix: str) -> list[str]:
    """The files of one frequency, given what tells them apart in a sweep, and the common ones."""
    pictures = [f"{name}{suffix}.png" for name in (*_FLAT, _PATTERN_3D)]
    return [*pictures, _REPORT, *[_SWEEP] * bool(suffix)]


def save_pictures(result: Result, folder: Path) -> None:
    """Write them all. A sweep gets pictures at its ends, its middle and its worst frequency."""
    solutions = result.solutions
    worst = max(solutions, key=lambda solution: solution.estimated_error_db)
    chosen = (solutions[0], solutions[len(solutions) // 2], solutions[-1], worst)
    shown = [solution for solution in solutions if any(solution is other for other in chosen)]

    def path_of(name: str, solution: Solution) -> Path:
        return folder / f"{name}{result.file_suffix(solution.frequency_hz)}.png"

    scenes = {
        path_of(_PATTERN_3D, solution): Scene([pattern_frame(solution)]) for solution in shown
    }
    pictures: dict[float, dict[str, Path]] = {}
    with stage("Drawing", len(shown) + 1) as advance, ThreadPoolExecutor(1) as background:
        rendered = background.submit(render, scenes)
        for solution in shown:
            figures = _figures(result, solution)
            pictures[solution.frequency_hz] = {name: path_of(name, solution) for name in figures}
            for name, figure in figures.items():
                save(figure, path_of(name, solution))
            advance()
        sweep = folder / _SWEEP if len(solutions) > 1 else None
        if sweep:
            save(_sweep_figure(result), sweep)
        write_report(result, pictures, sweep, folder / _REPORT)
        if not rendered.result():
            draw_without_opengl(scenes)


def _figures(result: Result, solution: Solution) -> dict[str, Figure]:
    maps, sources = new_figure(11, 4.2), new_figure(11, 4.2)
    forward = solution.pattern.front_only
    components: tuple[Component, ...] = ("co", "cross")
    for ax, component in zip(maps.subplots(1, 2), components, strict=True):
        plot_map(solution, component, projection="uv" if forward else "theta-phi", ax=ax)
    left, right = sources.subplots(1, 2)
    plot_currents(solution, ax=left)
    plot_modes(solution, ax=right)
    near_field = plot_near_field(result, solution.frequency_hz)
    figures = plot_principal_cuts(solution), maps, near_field, sources
    return dict(zip(_FLAT, figures, strict=True))


def _sweep_figure(result: Result) -> Figure:
    figure = new_figure(11, 3.6)
    left, middle, right = figure.subplots(1, 3)
    plot_sweep(result, "directivity", ax=left)
    plot_sweep(result, "beamwidth", ax=middle)
    plot_sweep(result, "error", ax=right)
    return figure
