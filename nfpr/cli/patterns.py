"""``nfpr convert`` and ``nfpr compare``."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfpr.cli.options import AsJson, PatternStep

if TYPE_CHECKING:
    from nfpr.farfield.table import PatternTable

Frequencies = Annotated[
    str | None,
    typer.Option(
        metavar="F[,F...]", help="Use these frequencies, or supply them to a file that has none."
    ),
]
_INPUT_HELP = "A result, or a pattern of TICRA, CST, Feko, HFSS, NSI2000, ASYSOL or nfpr."


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help=_INPUT_HELP)],
    target: Annotated[
        Path,
        typer.Argument(metavar="OUT", help="A .csv, .cut, .sph, .ffs, .ffe, .ffd, .msi or .vtk."),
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
    from nfpr.io.parsing.text import recording_inputs
    from nfpr.io.patterns import write_patterns
    from nfpr.io.patterns.choice import chosen_patterns
    from nfpr.io.publishing import publishing

    outputs.check_pattern_step(pattern_step)
    with publishing(target.parent, "convert") as publication:
        with recording_inputs() as inputs:
            tables = chosen_patterns(source, frequency)
        publication.reserve([target.name], inputs=[source, *inputs])
        remarks = _remarks(tables, bool(pattern_step))
        if pattern_step:
            tables = [PatternTable.of(table.pattern(), pattern_step) for table in tables]
        write_patterns(tables, publication.scratch / target.name)
    typer.echo(f"{len(tables)} pattern{'s' * (len(tables) > 1)} written to {target}")
    if not tables[0].frequency_hz > 0:
        typer.echo(f"{source} states no frequency, so neither does {target}. See --frequency.")
    for remark in remarks:
        typer.echo(remark)


def _remarks(tables: "list[PatternTable]", is_resampled: bool) -> list[str]:
    """What a converted file rests on, where that is not plain."""
    remarks = [note for table in tables for note in table.notes]
    for table in tables:
        if (level := table.known_level[0]) != "directivity":
            remarks.append(
                f"The grid does not cover the sphere, so its level is {level}, not directivity."
            )
        elif is_resampled and not table.is_resolved:
            remarks.append("The grid does not resolve the field: trust only the new magnitudes.")
    return list(dict.fromkeys(remarks))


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
    from nfpr.io.patterns.choice import paired_patterns
    from nfpr.io.patterns.description import describe_pattern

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
