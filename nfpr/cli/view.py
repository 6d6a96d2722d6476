"""``nfpr view``."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import Radius, State, require_suffix, text_option
from nfpr.errors import InputError


def view(
    source: Annotated[Path, typer.Argument(metavar="PATH", help="A result, a pattern or a scan.")],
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
    state: State = None,
    radius: Radius = None,
) -> None:
    """Open a window on a pattern in 3D, or on the readings of a scan.

    \b
    Examples:
      nfpr view results
      nfpr view campaign.toml
      nfpr view horn.cut --screenshot horn.png
    """
    import numpy as np

    from nfpr.io.describe import holds_readings
    from nfpr.io.patterns import read_patterns
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import is_result, read_result
    from nfpr.measurement.scan import find_frequency
    from nfpr.units import parse_frequency
    from nfpr.views.frames import result_frames, table_frames
    from nfpr.views.pattern_3d import draw_without_opengl, render
    from nfpr.views.scene import SETUP_VIEWS, Scene

    require_suffix("--screenshot", screenshot, ".png")
    if holds_readings(source):
        _view_scan(source, screenshot, frequency, state, radius)
        return
    if state or radius:
        raise InputError(f"--state and --radius belong to a scan. For a result: {source}#STATE")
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
        with publishing(screenshot.parent, "view") as publication:
            publication.reserve([screenshot.name])
            if not render(scenes := {publication.scratch / screenshot.name: scene}):
                draw_without_opengl(scenes)
                typer.echo("OpenGL is not usable here, so the picture shows the pattern alone.")
        typer.echo(f"Written to {screenshot}")
    else:
        _require_display()
        from nfpr.views.window import Window

        window = Window(scene, off_screen=False)
        window.add_controls()
        window.plotter.show()


def _require_display() -> None:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("there is no display to open a window on. Use --screenshot FILE.png.")


def _view_scan(
    source: Path,
    screenshot: Path | None,
    frequency: str | None,
    state: str | None,
    radius: str | None,
) -> None:
    from nfpr.io.campaign.drafting.preview import scan_to_look_at
    from nfpr.units import parse_frequency
    from nfpr.views.scan_window import show_scan

    if screenshot is not None:
        save_scan(source, screenshot, "view", frequency, state, radius)
        typer.echo(f"Written to {screenshot}")
        return
    scan = scan_to_look_at(source, frequency, radius)
    _require_display()
    show_scan(
        scan.of_state(state) if state else scan, parse_frequency(frequency) if frequency else None
    )


def save_scan(
    source: Path,
    picture: Path,
    command: str,
    frequency: str | None,
    state: str | None,
    radius: str | None,
) -> None:
    """Draw one frequency and state of a scan as a PNG, or all of them as a PDF."""
    from nfpr.io.campaign.drafting.preview import scan_to_look_at
    from nfpr.io.describe import holds_a_result
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import read_result
    from nfpr.units import parse_frequency
    from nfpr.views import style
    from nfpr.views.scan import plot_scan, save_pages

    is_result = holds_a_result(source)
    scan = read_result(source).scan if is_result else scan_to_look_at(source, frequency, radius)
    scan = scan.of_state(state) if state else scan
    with publishing(picture.parent, command) as publication:
        publication.reserve([picture.name])
        path = publication.scratch / picture.name
        if picture.suffix.lower() == ".pdf":
            save_pages(scan.at(parse_frequency(frequency)) if frequency else scan, path)
        else:
            style.save(plot_scan(scan, frequency), path)
