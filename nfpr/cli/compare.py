"""``nfpr compare``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import (
    PATTERN_HELP,
    AsJson,
    Coordinates,
    Frequencies,
    require_suffix,
    text_option,
)


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=PATTERN_HELP)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The pattern to compare it with.")],
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[MORE]...", help="Further units, each as A.")
    ] = None,
    as_json: AsJson = False,
    frequency: Frequencies = None,
    align: Annotated[
        bool, typer.Option("--align", help="Find and remove a turn and a shift of A against B.")
    ] = False,
    plot: Annotated[Path | None, text_option("FILE.png", "Draw the cuts over one another.")] = None,
    difference: Annotated[
        Path | None,
        typer.Option(
            "--map",
            metavar="FILE.png",
            help="Draw the difference over all directions and, for two results, in the aperture.",
        ),
    ] = None,
    coordinates: Coordinates = "theta-phi",
) -> None:
    """Compare patterns: their difference, their directivities and their beams.

    \b
    Examples:
      nfpr compare results simulated.ffs --map difference.png
      nfpr compare unit1 simulated.ffs unit2 unit3 --align --plot overlay.png
    """
    from nfpr.cli import terminal
    from nfpr.io.patterns.choice import chosen_patterns, paired
    from nfpr.io.patterns.comparison import compared

    require_suffix("--plot", plot, ".png")
    require_suffix("--map", difference, ".png")
    found, others = [], chosen_patterns(b, frequency)
    for unit in (a, *(more or ())):
        for first, second in paired(chosen_patterns(unit, frequency), others, str(unit), str(b)):
            found.append((unit, *compared(first, second, align), second))
    if plot or difference:
        _draw(found, b, plot, difference, coordinates, in_aperture=not align)
    entries = []
    for unit, comparison, *_ in found:
        keys = {
            key: value
            for key, value in asdict(comparison).items()
            if value or key not in ("turn_deg", "shift_m", "notes")
        }
        entries.append(({"unit": str(unit)} if more else {}) | keys)
        if not as_json:
            if more:
                terminal.console().print(f"A is {unit}.", soft_wrap=True)
            terminal.print_comparison(comparison)
    if as_json:
        terminal.print_data({"frequencies": entries}, as_json=True)


def _draw(
    found: list[tuple],
    b: Path,
    cuts: Path | None,
    difference: Path | None,
    coordinates: str,
    in_aperture: bool,
) -> None:
    """Draw the middle pair of the first unit, and the other units at its frequency."""
    from nfpr.io.patterns import is_stored_result
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import read_result
    from nfpr.views.pictures import difference_figure, overlay_figure
    from nfpr.views.style import save

    own = [each for each in found if each[0] == found[0][0]]
    (a, comparison, first, second), figures = own[len(own) // 2], {}
    if cuts:
        hz = comparison.frequency_hz
        others = {
            str(unit): table for unit, c, table, _ in found if unit != a and c.frequency_hz == hz
        }
        figures[cuts] = overlay_figure({f"B: {b}": second, str(a): first} | others)
    if difference:
        solutions = [
            read_result(path).at(table.frequency_hz, table.name or None)
            for path, table in ((a, first), (b, second))
            if in_aperture and is_stored_result(path)
        ]
        figures[difference] = difference_figure(first, second, coordinates, solutions)
    for path, figure in figures.items():
        with publishing(path.parent, "compare") as publication:
            publication.reserve([path.name])
            save(figure, publication.scratch / path.name)
