"""``nfpr elements``."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfpr.cli.options import NoPlots, OutputFolder, text_option
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.diagnosis.elements import Elements
    from nfpr.diagnosis.layout import Layout
    from nfpr.transformation.result import Result, Solution

_LAYOUT = "A table with name, x_m, y_m and z_m, or a grid such as 8x8:15mm or 8x4:15mmx20mm."


def elements(
    source: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="The result of nfpr transform.")
    ],
    layout: Annotated[str, text_option("FILE|GRID", _LAYOUT)],
    output: OutputFolder,
    against: Annotated[Path | None, text_option("DIR", "The result of a good unit.")] = None,
    center: Annotated[str | None, text_option("X,Y,Z", "The middle of a grid.")] = None,
    frequency: Annotated[str | None, text_option("F", "Use this frequency alone.")] = None,
    tolerance_db: Annotated[float, text_option("DB", "How far a good amplitude may be off.")] = 1.5,
    tolerance_deg: Annotated[float, text_option("DEG", "How far a good phase may be off.")] = 15.0,
    no_plots: NoPlots = False,
) -> None:
    """Find the weight of each element of an array, and name the faulty ones.

    \b
    Examples:
      nfpr elements results --layout 8x8:15mm -o elements
      nfpr elements results --layout layout.csv --against good-unit -o elements
    """
    from nfpr.cli import terminal
    from nfpr.diagnosis.elements import find_elements
    from nfpr.io.publishing import publishing
    from nfpr.io.results.elements_table import ELEMENTS_FILE, write_elements
    from nfpr.io.results.result_file import read_result
    from nfpr.runtime.progress import stage
    from nfpr.transformation.wording.figures import sweep_remarks

    result, good = read_result(source), read_result(against) if against else None
    solutions = result.solutions if frequency is None else result.solutions_at(frequency)
    arrays, errors = [], []
    files = publishing(output, "elements", supersedes=True, inputs=[Path(layout)])
    with terminal.progress_bars(), files as publication:
        publication.reserve([ELEMENTS_FILE])
        with stage("Fitting the elements", len(solutions)) as advance:
            for solution in solutions:
                try:
                    arrays.append(
                        find_elements(
                            result,
                            _layout(layout, center, solution),
                            against=good,
                            frequency_hz=solution.frequency_hz,
                            state=solution.state,
                            tolerance_db=tolerance_db,
                            tolerance_deg=tolerance_deg,
                        )
                    )
                except InputError as error:
                    errors.append((solution.name, error))
                advance()
        if not arrays:
            raise errors[0][1]
        write_elements(arrays, publication.scratch / ELEMENTS_FILE)
        if not no_plots:
            _save_pictures(result, arrays, publication.scratch)
    for found in arrays:
        terminal.print_elements(found)
    remarks = [f"{name} failed: {error}" for name, error in errors]
    remarks += sweep_remarks(solutions, {} if frequency else result.failures)
    terminal.console().print(*remarks, f"Written to {output}", sep="\n", soft_wrap=True)
    if errors or any(solution.verdict == "unreliable" for solution in solutions):
        raise typer.Exit(3)


def _layout(text: str, center: str | None, solution: "Solution") -> "Layout":
    from nfpr.diagnosis.layout import Layout
    from nfpr.io.layout_file import read_layout
    from nfpr.transformation.mounting import in_the_range_frame
    from nfpr.units import parse_lengths

    if not (grid := re.fullmatch(r"(?:grid:)?(\d{1,3})[x×](\d{1,3}):(.+)", text.strip().lower())):
        if center is not None:
            raise InputError(f"--center places a grid, and {text} gives the places itself")
        return read_layout(text, solution.state)
    spacings_m = parse_lengths(grid[3], "x", solution.frequency_hz)
    middle_m = parse_lengths(center or "0,0,0", ",", solution.frequency_hz)
    if len(spacings_m) > 2 or min(spacings_m) <= 0 or len(middle_m) != 3:
        raise InputError("a grid needs one or two positive spacings, and --center three lengths")
    counts, (x, y, z) = (int(grid[1]), int(grid[2])), middle_m
    layout = Layout.grid(
        counts,
        (spacings_m[0], spacings_m[-1]),
        (x, y, z),
        in_the_range_frame(solution).pattern.facing,
    )
    return replace(layout, name=f"the layout {text}")


def _save_pictures(result: "Result", arrays: "list[Elements]", folder: Path) -> None:
    """Under names of their own, so that they can stand beside those of the transformation."""
    from nfpr.views.pictures import element_pictures, write_report

    for found in arrays:
        suffix = result.file_suffix(found.solution.frequency_hz, found.solution.state)
        for name, png in element_pictures(found).items():
            (folder / f"elements_{name}{suffix}.png").write_bytes(png)
    write_report(result, folder / "elements.html", arrays)
