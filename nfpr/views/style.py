"""What all pictures share."""

from pathlib import Path

from matplotlib.figure import Figure

LEVEL_COLOURS = "viridis"
CO_COLOUR, CROSS_COLOUR, INVALID_COLOUR = "#0b5fa5", "#d95f02", "#e3e3e3"
DIRECTIVITY_LABEL = "Directivity (dBi)"


def new_figure(width_in: float, height_in: float) -> Figure:
    """A figure that needs no display and that pyplot does not keep alive."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """Write a PNG."""
    figure.savefig(path, dpi=130)
