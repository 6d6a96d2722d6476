"""The command line: parse, call, print.

Commands import the numerical code when they run, so that ``--help`` stays quick.
"""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

from nfpr.cli.calibrate import calibrate
from nfpr.cli.compare import compare
from nfpr.cli.demo import demo
from nfpr.cli.elements import elements
from nfpr.cli.field import field
from nfpr.cli.init import init
from nfpr.cli.inspect import inspect
from nfpr.cli.patterns import convert, cut, map_
from nfpr.cli.report import report
from nfpr.cli.spelling import spell_out_symbols
from nfpr.cli.standard import levels
from nfpr.cli.transform import transform
from nfpr.cli.view import view
from nfpr.cli.virtual import plan, reproduce, simulate, study
from nfpr.cli.watch import watch
from nfpr.errors import InputError
from nfpr.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    demo,
    init,
    inspect,
    transform,
    watch,
    levels,
    report,
    view,
    cut,
    map_,
    compare,
    convert,
    calibrate,
    elements,
    field,
    simulate,
    plan,
    study,
    reproduce,
):
    app.command(_command.__name__.rstrip("_"))(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"nfpr {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Antenna far fields from near-field scans, with or without a phase reference.

    \b
    There are three ways to measure:
      a coherent scan, by one probe with a phase reference, or a solver's export;
      a probe array, whose elements are read at once, with no phase reference;
      magnitudes alone, on two surfaces at different distances.

    \b
    Examples:
      nfpr demo
      nfpr transform scan.csv -o results

    Exit status: 0 done; 2 bad input or usage; 3 results written, but a verdict is unreliable;
    4 results written, but a limit is not passed.
    """


def main() -> None:
    """Run the command. Bad input ends in one message and exit status 2."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # The libraries bring many objects and no garbage. Searching them all, several times during
    # the imports and again at the exit, would take a tenth of a short command.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    atexit.register(gc.freeze)
    spell_out_symbols()
    try:
        app(prog_name="nfpr")
    except (InputError, MemoryError) as error:
        typer.echo(f"Error: {str(error) or 'out of memory'}", err=True)
        sys.exit(2)
