"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfpr.errors import InputError


def text_option(placeholder: str, explanation: str) -> Any:
    """An option that takes a value."""
    return typer.Option(metavar=placeholder, help=explanation)


def require_suffix(flag: str, path: Path | None, *suffixes: str) -> None:
    """Refuse a file whose name ends otherwise."""
    if path is not None and path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in {' or '.join(suffixes)}")


def angle_pair(flag: str, text: str) -> tuple[float, float]:
    """θ and φ in degrees, from text such as ``90,45``."""
    try:
        theta_deg, phi_deg = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{flag} {text}: write θ,φ in degrees, such as 90,0, or peak") from None
    return theta_deg, phi_deg


PATTERN_HELP = "A result, or a pattern of TICRA, CST, Feko, HFSS, NSI2000, ASYSOL, MVG or nfpr."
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
State = Annotated[str | None, text_option("NAME", "Draw this state of a scan.")]
Radius = Annotated[str | None, text_option("LENGTH", "The radius, for a scan that omits it.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print everything, as JSON.")]
PatternStep = Annotated[
    float | None,
    typer.Option(metavar="DEG", help="The step of the pattern's grid in degrees."),
]
Scheduler = Annotated[str | None, text_option("ADDRESS", "Run on this Dask scheduler's workers.")]
Frequencies = Annotated[
    str | None,
    text_option("F[,F...]", "Use these frequencies, or supply them to a file that has none."),
]
Coordinates = Annotated[
    str, text_option("NAME", "theta-phi, az-el (azimuth over elevation), el-az or uv.")
]
Boresight = Annotated[
    str | None,
    text_option("THETA,PHI", "Turn this direction onto the z axis. peak turns the beam there."),
]
Twist = Annotated[
    float | None, text_option("DEG", "With that, the angle about z of the antenna's own x axis.")
]
NoTables = Annotated[
    bool, typer.Option("--no-tables", help="Leave out far_field.csv and near_field.csv.")
]
Pdf = Annotated[bool, typer.Option("--pdf", help="Print to PDF, with Chrome, Chromium or Edge.")]
Export = Annotated[
    list[str] | None, text_option("FORMATS", "More pattern files: cut,sph,ffs,ffe,ffd,msi,vtk.")
]
