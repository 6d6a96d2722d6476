"""What all pictures share."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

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


def literal(text: str) -> str:
    """A user's text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def line_styles() -> Iterator[dict[str, Any]]:
    """Styles that stay distinct for dozens of lines, and in grey."""
    for number in itertools.count():
        dashes = ("-", "--", ":", "-.")[number // 10 % 4]
        yield {
            "color": f"C{number % 10}",
            "marker": "osD^v<>"[number % 7],
            "markersize": 4,
            "ls": dashes,
        }
