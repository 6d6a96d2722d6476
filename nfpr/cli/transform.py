"""``nfpr transform``."""

from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import Frequency, NoPlots, OutputFolder
from nfpr.errors import InputError


def transform(
    input_path: Annotated[Path, typer.Argument(metavar="INPUT", help="A scan table.")],
    output: OutputFolder,
    sources: Annotated[
        str | None,
        typer.Option(
            metavar="SPEC",
            help="A surface around the antenna: sphere:RADIUS, or plane:XxY for an aperture that "
            "radiates into +z. Lengths are metres or carry a unit: 160mm, 2.5lambda.",
        ),
    ] = None,
    center: Annotated[str, typer.Option(metavar="X,Y,Z", help="The surface's centre.")] = "0,0,0",
    frequency: Frequency = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, r-projector, r-linear, coherent, ...")
    ] = "auto",
    pattern_step: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="The grid of far_field.csv: 1, or finer if needed."),
    ] = None,
    time_convention: Annotated[
        str, typer.Option(metavar="NAME", help="engineering, or physics for exp(-iwt) readings.")
    ] = "engineering",
    source_kind: Annotated[
        str, typer.Option(metavar="KIND", help="huygens, electric or magnetic.")
    ] = "huygens",
    source_count: Annotated[
        int | None, typer.Option(metavar="N", help="About how many sources to place.")
    ] = None,
    rank: Annotated[
        int | None, typer.Option(metavar="N", help="The degrees of freedom to keep.")
    ] = None,
    no_plots: NoPlots = False,
) -> None:
    """Find the far field of a scan, with a verdict.

    \b
    Example:
      nfpr transform scan.csv --sources sphere:160mm -o results
    """
    from nfpr.cli import outputs, terminal
    from nfpr.io.scan_table import read_scan
    from nfpr.radiation.source_spec import SPEC_FORMS, SourceSpec
    from nfpr.transformation.settings import Settings
    from nfpr.transformation.sweep import Sweep

    outputs.check_pattern_step(pattern_step)
    with terminal.progress_bars(), outputs.output_folder(output, [input_path]) as scratch:
        scan = read_scan(input_path, frequency_hz=frequency, time_convention=time_convention)
        if sources is None:
            raise InputError(f"--sources must say where the antenna is: {SPEC_FORMS}")
        spec = SourceSpec(sources, center, source_kind, source_count)
        result = Sweep(scan, spec, Settings(method=method, rank=rank)).run()
        outputs.write_outputs(result, scratch, pattern_step, not no_plots)
    outputs.finish(result, output)
