"""``nfpr demo``."""

from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import NoPlots, OutputFolder


def demo(
    output: OutputFolder = Path("nfpr-demo"),
    probe: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A probe file, in place of the L-probe.")
    ] = None,
    no_plots: NoPlots = False,
) -> None:
    """Simulate a horn, transform its scan and compare with the truth.

    \b
    Example:
      nfpr demo -o nfpr-demo
    """
    from nfpr import outputs
    from nfpr.cli import terminal
    from nfpr.io.probe_file import read_probe
    from nfpr.io.scan_table import write_scan
    from nfpr.simulation import demo as horn_demo
    from nfpr.transformation.sweep import transform

    array = read_probe(probe, horn_demo.FREQUENCY_HZ) if probe else None
    files = outputs.Outputs(output, plots=not no_plots)
    with terminal.progress_bars(), files.publishing() as publication:
        publication.reserve(["demo_scan.csv", *files.names_at_stake(is_sweep=False)])
        antenna, scan = horn_demo.simulate(array)
        write_scan(scan, publication.scratch / "demo_scan.csv")
        result = transform(scan)
        files.write(result, publication.scratch)
    near_db, far_db, directivity_db = horn_demo.errors_db(antenna, result)
    terminal.finish(
        result,
        output,
        f"Against the truth: near-field RD {near_db:.1f} dB, largest pattern error {far_db:.1f} dB"
        f" of the peak, directivity {directivity_db:+.3f} dB",
        f"To repeat it: nfpr transform {output / 'demo_scan.csv'} -o results",
    )
