"""``nfpr convert`` and ``nfpr compare``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import AsJson, PatternStep

Frequencies = Annotated[
    str | None,
    typer.Option(
        metavar="F[,F...]", help="Use these frequencies, or supply them to a file that has none."
    ),
]
_INPUT_HELP = "A result, or a .cut, .sph, .ffs, .ffe, .ffd or .csv pattern."


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help=_INPUT_HELP)],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="The same formats, or .msi or .vtk.")
    ],
    frequency: Frequencies = None,
    pattern_step: PatternStep = None,
) -> None:
    """Convert a pattern from one format to another.

    \b
    Example:
      nfpr convert results horn.cut
    """
    from nfpr.cli import outputs
    from nfpr.farfield.table import PatternTable
    from nfpr.io.patterns import write_patterns
    from nfpr.io.patterns.choice import chosen_patterns
    from nfpr.io.publishing import publishing

    outputs.check_pattern_step(pattern_step)
    with publishing(target.parent, "convert") as publication:
        publication.reserve([target.name], inputs=[source])
        tables = chosen_patterns(source, frequency)
        if pattern_step:
            tables = [PatternTable.of(table.pattern(), pattern_step) for table in tables]
        write_patterns(tables, publication.scratch / target.name)
    typer.echo(f"{len(tables)} pattern{'s' * (len(tables) > 1)} written to {target}")
    if not tables[0].frequency_hz > 0:
        typer.echo(f"{source} states no frequency, so neither does {target}. See --frequency.")


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=_INPUT_HELP)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The pattern to compare it with.")],
    as_json: AsJson = False,
    frequency: Frequencies = None,
) -> None:
    """Compare two patterns: error level, directivity and beam figures.

    \b
    Example:
      nfpr compare results simulated.ffs
    """
    from nfpr.cli import terminal
    from nfpr.farfield.compare import compare_patterns
    from nfpr.io.describe import describe_pattern
    from nfpr.io.patterns.choice import paired_patterns

    entries = []
    for first, second in paired_patterns(a, b, frequency):
        found, other = describe_pattern(first), describe_pattern(second)
        levels = found["directivity_dbi"], other["directivity_dbi"]
        entries.append(
            {
                "frequency_hz": found["frequency_hz"] or other["frequency_hz"],
                **asdict(compare_patterns(first, second)),
                "directivity_difference_db": None if None in levels else levels[0] - levels[1],
                "a": found,
                "b": other,
            }
        )
    if as_json:
        terminal.print_data({"frequencies": entries}, as_json=True)
    else:
        terminal.print_comparisons(entries)
