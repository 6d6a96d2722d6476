"""``nfpr view``."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import text_option
from nfpr.errors import InputError


def view(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A result, or a pattern file.")],
    screenshot: Annotated[
        Path | None, text_option("FILE.png", "Save a picture, and open no window.")
    ] = None,
    frequency: Annotated[str | None, text_option("F", "The frequency to start at.")] = None,
    component: Annotated[
        str, text_option("NAME", "total, co, cross, theta, phi, rhcp or lhcp.")
    ] = "total",
    range_db: Annotated[float, typer.Option(min=5, max=150, help="The dynamic range.")] = 40.0,
    show: Annotated[
        str, text_option("WHAT", "Beside a result's pattern: set-up, near-field or currents.")
    ] = "set-up",
) -> None:
    """Open the interactive 3D window.

    \b
    Examples:
      nfpr view results
      nfpr view horn.cut --screenshot horn.png
    """
    import numpy as np

    from nfpr.io.patterns import read_patterns
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import is_result, read_result
    from nfpr.measurement.scan import find_frequency
    from nfpr.units import parse_frequency
    from nfpr.views.frames import result_frames, table_frames
    from nfpr.views.pattern_3d import draw_without_opengl, render
    from nfpr.views.scene import SETUP_VIEWS, Scene

    if (setup_view := show.replace("near-", "near ")) not in SETUP_VIEWS:
        raise InputError(f"--show {show}: choose set-up, near-field or currents")
    frames = (
        result_frames(read_result(source))
        if is_result(source)
        else table_frames(read_patterns(source, frequency))
    )
    sweep_hz = np.array([frame.table.frequency_hz for frame in frames])
    first = find_frequency(sweep_hz, parse_frequency(frequency), str(source)) if frequency else 0
    scene = Scene(frames, first, component, range_db, setup_view)
    scene.surface()
    if screenshot is not None:
        if screenshot.suffix.lower() != ".png":
            raise InputError(f"--screenshot {screenshot}: the name must end in .png")
        with publishing(screenshot.parent, "view") as publication:
            publication.reserve([screenshot.name])
            if not render(scenes := {publication.scratch / screenshot.name: scene}):
                draw_without_opengl(scenes)
                typer.echo("OpenGL is not usable here, so the picture shows the pattern alone.")
        typer.echo(f"Written to {screenshot}")
    elif sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("there is no display to open a window on. Use --screenshot FILE.png.")
    else:
        from nfpr.views.window import Window

        window = Window(scene, off_screen=False)
        window.add_controls()
        window.plotter.show()
