"""``nfpr inspect``."""

from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import AsJson, Frequency, Radius, State, require_suffix
from nfpr.cli.view import save_scan
from nfpr.errors import InputError


def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Any input file or folder, or a result.")
    ],
    picture: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PICTURE]",
            help="Where --plot draws: a .png, or a .pdf with every frequency and state.",
        ),
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw a scan's amplitude and phase, to NAME-scan.png.")
    ] = False,
    as_json: AsJson = False,
    values: Annotated[
        str | None,
        typer.Option(
            metavar="FORM",
            help="What unlabelled numbers are: db, linear, phase, re-im, db-deg or linear-deg.",
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="OLD=NEW", help="Give a column, by title or number, another title."),
    ] = None,
    frequency_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="The true unit of the frequency column.")
    ] = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="START,STOP", help="The sweep of a file that omits it.")
    ] = None,
    impedance: Annotated[
        float | None, typer.Option(metavar="OHM", help="The reference of a Smith-chart export.")
    ] = None,
    block: Annotated[
        int | None, typer.Option(metavar="N", help="Which of several data blocks to read.")
    ] = None,
    frequency: Frequency = None,
    state: State = None,
    radius: Radius = None,
) -> None:
    """Say what is understood of a file.

    \b
    Examples:
      nfpr inspect stop-017.csv
      nfpr inspect campaign.toml --plot
      nfpr inspect TRACE01.CSV --values db --json
    """
    from nfpr.cli import terminal
    from nfpr.io.describe import describe
    from nfpr.io.instruments.common import Hints
    from nfpr.units import parse_frequency

    if any("=" not in entry for entry in columns or []) or (sweep and sweep.count(",") != 1):
        raise InputError("write --columns as OLD=NEW, and --sweep as START,STOP")
    if not plot and (picture or state or radius):
        raise InputError("a second file, --state and --radius belong to --plot")
    require_suffix("--plot", picture, ".png", ".pdf")
    start, stop = map(parse_frequency, (sweep or "1,1").split(","))
    hints = Hints(
        values=values,
        frequency_unit=frequency_unit,
        sweep_hz=(start, stop) if sweep else None,
        impedance_ohm=impedance,
        block=block,
        columns={old: new for old, _, new in (entry.rpartition("=") for entry in columns or [])},
    )
    with terminal.progress_bars():
        description = describe(file, hints, frequency)
        if plot:
            picture = picture or Path(f"{file.resolve().stem}-scan.png")
            save_scan(file, picture, "inspect", frequency, state, radius)
            description["picture"] = str(picture)
    terminal.print_data(description, as_json)
