"""What all pictures share."""

import io
import itertools
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

LEVEL_COLOURS, PHASE_COLOURS, DIFFERENCE_COLOURS = "viridis", "twilight", "magma"
CO_COLOUR, CROSS_COLOUR, ERROR_COLOUR, INVALID_COLOUR = "#0b5fa5", "#d95f02", "#555555", "#e6e6e6"
LIMIT_COLOUR = "#c1121f"
DIRECTIVITY_LABEL = "Directivity (dBi)"
ERROR_LABEL = "not resolved below this"
_DOTS_PER_INCH = 130


class Picture(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


def new_figure(width_in: float, height_in: float) -> Figure:
    """A figure that needs no display and that pyplot does not keep alive."""
    return Picture(
        figsize=(width_in, height_in), layout=ConstrainedLayoutEngine(wspace=0.05, hspace=0.05)
    )


def given_or_new(
    ax: Axes | None, size_in: tuple[float, float] = (7, 4.4), polar: bool = False
) -> Axes:
    """The caller's axes, or those of a new figure."""
    return ax or new_figure(*size_in).add_subplot(projection="polar" if polar else None)


def figure_of(ax: Axes) -> Figure:
    """The whole figure that some axes are part of."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure


def png_of(figure: Figure) -> bytes:
    """The content of a PNG file."""
    figure.savefig(stream := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
    return stream.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write a PNG."""
    path.write_bytes(png_of(figure))


def say_across(ax: Axes, text: str) -> None:
    """Write why a picture shows nothing, in its middle."""
    box = {"facecolor": "white", "edgecolor": "none", "pad": 6}
    ax.text(
        0.5,
        0.5,
        textwrap.fill(text, 34),
        transform=ax.transAxes,
        ha="center",
        va="center",
        bbox=box,
    )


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
