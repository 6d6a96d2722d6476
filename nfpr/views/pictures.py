"""The pictures and the report that a transformation writes."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from nfpr.diagnosis.elements import Elements
from nfpr.errors import InputError
from nfpr.farfield.beam import PLANES, Component
from nfpr.retrieval.assessment.findings import Topic
from nfpr.runtime.progress import stage
from nfpr.runtime.staging import staged
from nfpr.transformation.judging.limits import Judgement, judge, mask_trace
from nfpr.transformation.judging.margins import has_open_polarisation
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording.limits import demand
from nfpr.views.aperture import plot_aperture, plot_aperture_difference, plot_elements
from nfpr.views.cuts import plot_comparison, plot_overlay, plot_principal_cuts
from nfpr.views.delays import plot_delays
from nfpr.views.diagnostics import plot_currents, plot_modes, plot_near_field
from nfpr.views.frames import pattern_frame
from nfpr.views.maps import plot_difference, plot_map
from nfpr.views.masks import draw_mask
from nfpr.views.pattern_3d import draw_without_opengl, render
from nfpr.views.printing import find_browser, print_to_pdf
from nfpr.views.report import Pictures, customer_page, report_page
from nfpr.views.scan import plot_scan
from nfpr.views.scene import Scene
from nfpr.views.setup import plot_setup
from nfpr.views.states import plot_states
from nfpr.views.style import new_figure, png_of
from nfpr.views.subject import Drawable
from nfpr.views.sweep import plot_sweep

REPORT_FILE, CUSTOMER_FILE = "report.html", "customer.html"
_PATTERN_3D, _FLAT = "pattern_3d", ("cuts", "maps", "aperture", "near_field", "sources")
_MOST_ARRAYS = 4


def picture_files(suffix: str) -> list[str]:
    """The files of one frequency, given what tells them apart in a sweep, and the common ones."""
    pictures = [f"{name}{suffix}.png" for name in (*_FLAT, _PATTERN_3D)]
    return [
        *pictures,
        *(f"{name}.{kind}" for name in ("report", "customer") for kind in ("html", "pdf")),
        "setup.png",
        "readings.png",
        *["sweep.png"] * suffix.endswith(("Hz", "*")),
        *["delays.png"] * bool(suffix),
        *["states.png"] * suffix.endswith("*"),
    ]


def write_report(
    result: Result,
    path: str | PathLike[str],
    elements: Sequence[Elements] = (),
    *,
    customer: bool = False,
) -> None:
    """Write a result's report, as one HTML file that works offline, or as a PDF.

    Args:
        result: Its ``details``, ``limits`` and ``logo`` go into the report's head.
        path: The file. A name that ends in ``.pdf`` is printed by Chrome, Chromium or Edge.
        elements: What ``find_elements`` returned. These get a section of the full report.
        customer: Write the short report for the customer, with lines to sign, and without the
            operator's notes.

    Raises:
        InputError: The file cannot be written, or a PDF is wanted and there is no browser.

    Example:
        >>> from dataclasses import replace
        >>> result = replace(
        ...     nfpr.read_result("results"),
        ...     details={"antenna": "X-band horn", "serial_number": "0042"},
        ...     limits=(nfpr.Limit("directivity_dbi", least=15),),
        ... )
        >>> nfpr.write_report(result, "horn.html")
    """
    if not isinstance(result, Result):
        raise InputError(f"a report needs a Result, not {type(result).__name__}")
    if (path := Path(path)).suffix.lower() == ".pdf":
        find_browser()
    pictures = _draw(result, elements, only_patterns=customer)
    page = customer_page(result, pictures) if customer else report_page(result, pictures, elements)
    with staged(path.parent) as folder:
        _write_page(page, folder / path.name)


def _write_page(page: str, path: Path) -> None:
    if path.suffix.lower() == ".pdf":
        print_to_pdf(page, path)
    else:
        path.write_text(page, encoding="utf-8", errors="replace")


def save_pictures(result: Result, folder: Path, pdf: bool = False) -> None:
    """Write both reports and every picture."""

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
        pages = {
            REPORT_FILE: report_page(result, pictures),
            CUSTOMER_FILE: customer_page(result, pictures),
        }
        for name, page in pages.items():
            for suffix in (".html", *[".pdf"] * pdf):
                _write_page(page, (folder / name).with_suffix(suffix))
        if not rendered.result():
            draw_without_opengl(scenes)


def _shown(result: Result) -> list[Solution]:
    """A sweep gets pictures at its ends, its middle and its worst frequency."""
    solutions = result.solutions
    worst = max(solutions, key=lambda solution: solution.estimated_error_db)
    chosen = (solutions[0], solutions[len(solutions) // 2], solutions[-1], worst)
    return [solution for solution in solutions if any(solution is other for other in chosen)]


def _draw(
    result: Result, elements: Sequence[Elements] = (), only_patterns: bool = False
) -> Pictures:
    pictures = {}
    with stage("Drawing", len(shown := _shown(result))) as advance:
        for solution in shown:
            figures = _figures(result.of_state(solution.state), solution, only_patterns)
            pictures[solution] = {name: png_of(figure) for name, figure in figures.items()}
            advance()
    common = {} if only_patterns else {"setup": png_of(plot_setup(result))}
    if not only_patterns:
        least = max(shown, key=lambda solution: solution.estimated_error_db)
        common["readings"] = png_of(plot_scan(result.scan, least.frequency_hz, state=least.state))
    if len((swept := result.of_state(result.solutions[0].state)).solutions) > 1:
        common["sweep"] = png_of(_sweep_figure(swept))
    if len(result.states) > 1:
        common["states"] = png_of(plot_states(result))
    if result.gate is not None:
        common["delays"] = png_of(plot_delays(result.gate))
    worst = sorted(elements, key=lambda found: -len(found.faults))[:_MOST_ARRAYS]
    of_elements = {found: element_pictures(found) for found in worst}
    return Pictures(common, pictures, of_elements, [*_mask_pictures(result)])


def _mask_pictures(result: Result) -> Iterator[tuple[str, bytes]]:
    for judgement in judge([x for x in result.limits if x.mask], result.solutions, {}):
        worst = Judgement(judgement.limit, tuple(c for c in judgement.checks if not c.is_gap)).worst
        solution = worst and result.at(worst.frequency_hz, worst.state)
        if solution and (trace := mask_trace(judgement.limit, solution)) and trace.valid.any():
            draw_mask((figure := new_figure(11, 3)).add_subplot(), judgement.limit, trace)
            yield f"{solution.name}: {demand(judgement)}", png_of(figure)


def element_pictures(elements: Elements) -> dict[str, bytes]:
    """An array's aperture and the errors of its elements, as PNG by name."""
    return {"aperture": png_of(plot_aperture(elements)), "errors": png_of(plot_elements(elements))}


def overlay_figure(patterns: dict[str, Drawable]) -> Figure:
    """Both principal cuts of the first pattern, with the others. Two get their difference."""
    figure = new_figure(11, 4.8)
    for ax, plane in zip(figure.subplots(1, 2), PLANES, strict=True):
        if len(patterns) == 2:
            (first, a), (second, b) = patterns.items()
            plot_comparison(a, b, plane, labels=(first, second), ax=ax)
        else:
            plot_overlay(patterns, plane, ax=ax)
    return figure


def difference_figure(
    first: Drawable, second: Drawable, coordinates: Any, solutions: list[Solution]
) -> Figure:
    """The difference of two patterns and, if both have a solution, that of their apertures."""
    has_both = len(solutions) == 2
    figure = new_figure(13 if has_both else 8, 4.6)
    axes = figure.subplots(1, 1 + has_both, squeeze=False)[0]
    plot_difference(first, second, projection=coordinates, ax=axes[0])
    if has_both:
        plot_aperture_difference(*solutions, ax=axes[1])
    return figure


def _figures(result: Result, solution: Solution, only_patterns: bool) -> dict[str, Figure]:
    figures = {"cuts": plot_principal_cuts(solution)}
    if is_whole := not solution.finding(Topic.SINGLE_CUT):
        figures["maps"] = new_figure(11, 4.2)
        components: tuple[Component, ...] = (
            "total" if has_open_polarisation(solution) else "co",
            "cross",
        )
        forward = solution.pattern.ends_at_the_horizon
        for ax, component in zip(figures["maps"].subplots(1, 2), components, strict=True):
            plot_map(solution, component, projection="uv" if forward else "theta-phi", ax=ax)
    if is_whole and not only_patterns:
        figures["aperture"], figures["sources"] = plot_aperture(solution), new_figure(11, 4.2)
        left, right = figures["sources"].subplots(1, 2)
        plot_currents(solution, ax=left)
        plot_modes(solution, ax=right)
        figures["near_field"] = plot_near_field(result, solution.frequency_hz)
    return figures


def _sweep_figure(result: Result) -> Figure:
    figure = new_figure(11, 3.6)
    left, middle, right = figure.subplots(1, 3)
    plot_sweep(result, "directivity", ax=left)
    plot_sweep(result, "beamwidth", ax=middle)
    has_efficiency = any("total_efficiency_db" in s.levels for s in result.solutions)
    plot_sweep(result, "efficiency" if has_efficiency else "error", ax=right)
    return figure
