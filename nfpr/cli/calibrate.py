"""``nfpr calibrate``."""

from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import Frequency, Scheduler, text_option
from nfpr.errors import InputError


def calibrate(
    input_path: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A scan table, or a campaign file (.toml).")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.toml", help="The probe file to write.")
    ],
    sources: Annotated[str | None, text_option("SPEC", "As in nfpr transform.")] = None,
    center: Annotated[str | None, text_option("X,Y,Z", "The surface's centre.")] = None,
    frequency: Frequency = None,
    probe: Annotated[Path | None, text_option("FILE", "The probe as drawn.")] = None,
    time_convention: Annotated[
        str | None, text_option("NAME", "engineering, or physics for exp(-iwt) readings.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Find a probe array's cables, coupling and true shape, from a scan of any antenna.

    \b
    Example:
      nfpr calibrate sphere/campaign.toml -o calibrated.toml
      nfpr transform plane.csv --probe calibrated.toml -o results

    Exit status 3 says that some frequencies are left out. See docs/probe-arrays.md.
    """
    from nfpr.cli import terminal
    from nfpr.cli.transform import read_input, source_choice
    from nfpr.io.parsing.text import recording_inputs
    from nfpr.io.probe_writer import write_probe
    from nfpr.io.publishing import publishing
    from nfpr.transformation.probe_finding import calibrating_transform, found_probe
    from nfpr.transformation.wording.calibration import calibration_table

    if output.suffix.lower() != ".toml":
        raise InputError(f"{output}: a probe file's name ends in .toml")
    with terminal.progress_bars(), publishing(output.parent, "calibrate") as publication:
        with recording_inputs() as inputs:
            campaign = read_input(input_path, frequency, time_convention, probe)
            spec = source_choice(campaign, sources, center=center)
        publication.reserve([output.name], inputs)
        result = calibrating_transform(campaign.scan, spec, campaign.probe, scheduler)
        found, failures = found_probe(result)
        write_probe(found, publication.scratch / output.name)
    terminal.print_table(calibration_table(found))
    if found.elements[0].response and not (campaign.probe and campaign.probe.elements[0].response):
        typer.echo("The elements read as half-wave wires do, so the file describes them as such.")
    for failure in failures:
        typer.echo(f"Warning: {failure}", err=True)
    typer.echo(f"Written to {output}")
    raise typer.Exit(3 if failures else 0)
