"""``nfpr field``."""

from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import Frequency


def field(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output of nfpr transform.")],
    at: Annotated[
        Path, typer.Option(metavar="TABLE", help="A scan table. Its value columns are ignored.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.csv", help="The scan table to write.")
    ],
    frequency: Frequency = None,
    ideal: Annotated[
        bool, typer.Option("--ideal", help="Give the electric field itself, without the probe.")
    ] = False,
) -> None:
    """Compute the antenna's near field at the positions that a table lists.

    \b
    Example:
      nfpr field results --at other-plane.csv -o predicted.csv
    """
    from nfpr.cli import terminal
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import read_result
    from nfpr.io.scan_table import read_scan, write_scan

    result = read_result(folder)
    with publishing(output.parent, "field") as publication:
        publication.reserve([output.name], inputs=[at])
        rows = read_scan(at, frequency_hz=frequency, readings=False)
        write_scan(result.field(rows, ideal=ideal), publication.scratch / output.name)
    terminal.console().print(f"{len(rows)} rows written to {output}", soft_wrap=True)
    parts = rows.by_state() if len(result.states) > 1 else [(None, rows)]
    used = [result.at(hz, state) for state, part in parts for hz in part.sweep_hz]
    if any(solution.verdict == "unreliable" for solution in used):
        terminal.console().print("They come from a result whose verdict is unreliable.")
        raise typer.Exit(3)
