"""``nfpr report``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import Pdf, require_suffix, text_option


def report(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="The result of nfpr transform.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The .html or .pdf to write.")
    ],
    campaign: Annotated[
        Path | None,
        text_option("FILE", "Take [measurement], [[limits]] and [standard] from this file."),
    ] = None,
    customer: Annotated[
        bool, typer.Option("--customer", help="Write the customer's short report, to be signed.")
    ] = False,
    pdf: Pdf = False,
) -> None:
    """Write a stored result's report again, with no new transformation.

    \b
    Examples:
      nfpr report results --campaign campaign.toml -o horn-0042.html
      nfpr report results --customer -o horn-0042.pdf
    """
    from nfpr.cli import terminal
    from nfpr.io.campaign import read_afterwards
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import read_result
    from nfpr.transformation.gain import absolute_levels
    from nfpr.views.pictures import write_report

    require_suffix("--output", output, ".html", ".htm", ".pdf")
    paths = [*dict.fromkeys([*[output.with_suffix(".pdf")] * pdf, output])]
    with terminal.progress_bars(), publishing(output.parent, "report") as publication:
        publication.reserve([path.name for path in paths])
        for_report, standards = read_afterwards(campaign) if campaign else ({}, ())
        result = replace(read_result(source), **for_report)
        result = absolute_levels(result, standards) if standards else result
        for path in paths:
            write_report(result, publication.scratch / path.name, customer=customer)
    terminal.finish(result, " and ".join(map(str, paths)))
