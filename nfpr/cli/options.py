"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
