"""``nfpr convert`` and ``nfpr compare``."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfpr.cli.options import AsJson, PatternStep, text_option
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.farfield.table import PatternTable

Frequencies = Annotated[
    str | None,
    typer.Option(
        metavar="F[,F...]", help="Use these frequencies, or supply them to a file that has none."
    ),
]
_INPUT_HELP = "A result, or a pattern of TICRA, CST, Feko, HFSS, NSI2000, ASYSOL, MVG or nfpr."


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
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[MORE]...", help="Further units, each as A.")
    ] = None,
    as_json: AsJson = False,
    frequency: Frequencies = None,
    align: Annotated[
        bool, typer.Option("--align", help="Find and remove a turn and a shift of A against B.")
    ] = False,
    plot: Annotated[Path | None, text_option("FILE.png", "Draw the cuts over one another.")] = None,
) -> None:
    """Compare patterns: error level, directivity and beam figures.

    \b
    Examples:
      nfpr compare results simulated.ffs
      nfpr compare unit1 simulated.ffs unit2 unit3 --align --plot overlay.png
    """
    from nfpr.cli import terminal
    from nfpr.farfield.registration import find_pose, without_pose
    from nfpr.io.patterns.choice import paired_patterns

    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot {plot}: the name must end in .png")
    entries, drawn = [], []
    for unit in (a, *(more or ())):
        for first, second in paired_patterns(unit, b, frequency):
            entry: dict[str, Any] = {"unit": str(unit)} if more else {}
            if align:
                pose = find_pose(first, second)
                hz = first.frequency_hz if first.frequency_hz > 0 else second.frequency_hz
                first = without_pose(first, pose, hz)
                entry["turn_deg"] = pose.turn.as_rotvec(degrees=True).tolist()
                entry["shift_m"] = pose.shift_m.tolist()
            entries.append(entry := entry | _comparison(first, second))
            drawn += [(entry["frequency_hz"], unit, first, second)] * bool(plot)
    if plot:
        _draw(drawn, b, plot)
    if as_json:
        terminal.print_data({"frequencies": entries}, as_json=True)
    else:
        terminal.print_comparisons(entries)


def _comparison(first: "PatternTable", second: "PatternTable") -> dict[str, Any]:
    from nfpr.farfield.compare import compare_patterns
    from nfpr.io.patterns.description import describe_pattern

    found, other = describe_pattern(first), describe_pattern(second)
    levels = found["directivity_dbi"], other["directivity_dbi"]
    return {
        "frequency_hz": found["frequency_hz"] or other["frequency_hz"],
        **asdict(compare_patterns(first, second)),
        "directivity_difference_db": None if None in levels else levels[0] - levels[1],
        "a": found,
        "b": other,
    }


def _draw(pairs: list[tuple], b: Path, path: Path) -> None:
    """Draw the middle pair of the first unit, and the other units at its frequency."""
    from nfpr.io.publishing import publishing
    from nfpr.views.pictures import save_overlay

    own = [pair for pair in pairs if pair[1] == pairs[0][1]]
    frequency_hz, a, first, second = own[len(own) // 2]
    others = {str(unit): table for hz, unit, table, _ in pairs if unit != a and hz == frequency_hz}
    with publishing(path.parent, "compare") as publication:
        publication.reserve([path.name])
        save_overlay({f"B: {b}": second, str(a): first} | others, publication.scratch / path.name)
