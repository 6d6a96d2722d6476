"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def text_option(placeholder: str, explanation: str) -> Any:
    """An option that takes a value."""
    return typer.Option(metavar=placeholder, help=explanation)


OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Leave out the pictures.")]
Frequency = Annotated[
    str | None,
    typer.Option(
        metavar="F", help="Use this frequency alone, such as 8GHz, or supply it to a table."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print everything, as JSON.")]
PatternStep = Annotated[
    float | None,
    typer.Option(metavar="DEG", help="The step of the pattern's grid in degrees."),
]
Scheduler = Annotated[str | None, text_option("ADDRESS", "Run on this Dask scheduler's workers.")]
