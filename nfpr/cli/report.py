"""``nfpr report``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import text_option
from nfpr.errors import InputError


def report(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="The result of nfpr transform.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The report to write.")
    ],
    campaign: Annotated[
        Path | None, text_option("FILE", "Take [measurement] and [[limits]] from this TOML file.")
    ] = None,
) -> None:
    """Write a stored result's report again, with no new transformation.

    \b
    Example:
      nfpr report results --campaign campaign.toml -o horn-0042.html
    """
    from nfpr.cli import outputs, terminal
    from nfpr.io.campaign.report_keys import read_report_keys
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import read_result
    from nfpr.views.pictures import write_report

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output {output}: the name must end in .html")
    result = replace(read_result(source), **(read_report_keys(campaign) if campaign else {}))
    with terminal.progress_bars(), publishing(output.parent, "report") as publication:
        publication.reserve([output.name])
        write_report(result, publication.scratch / output.name)
    outputs.finish(result, output)
