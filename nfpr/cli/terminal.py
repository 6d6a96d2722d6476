"""Progress bars and summaries for the terminal."""

import cmath
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from nfpr.measurement.scan import describe_frequencies
from nfpr.progress import Advance, listening
from nfpr.transformation.result import Result, Solution
from nfpr.units import decibels, format_frequency

_COLOURS = {"reliable": "green", "marginal": "yellow", "unreliable": "red"}


def console() -> Console:
    """Standard output, on which users' text stays text."""
    return Console(markup=False, highlight=False, emoji=False)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show each stage of work on standard error, if that is a terminal."""
    errors = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)

    @contextmanager
    def bar(name: str, steps: int | None) -> Iterator[Advance]:
        task = bars.add_task(name, total=steps, visible=steps != 1)
        try:
            yield lambda: bars.advance(task)
        finally:
            bars.remove_task(task)

    with bars, listening(bar):
        yield


def print_result(result: Result) -> None:
    """One frequency in full, a sweep as a table."""
    if len(result.scan.sweep_hz) == 1:
        _print_solution(result.at())
    else:
        _print_sweep(result)


def _verdict(verdict: str) -> Text:
    return Text(verdict, style=f"bold {_COLOURS[verdict]}")


def _number(value: float | None, unit: str) -> str:
    return "none" if value is None else f"{value:.1f}{unit}"


def _print_solution(solution: Solution) -> None:
    figures, region = solution.figures, solution.pattern.valid_region
    rows = Table.grid(padding=(0, 2))
    rows.add_column(no_wrap=True)
    rows.add_row("Frequency", format_frequency(solution.frequency_hz))
    rows.add_row("Verdict", _verdict(solution.verdict))
    for reason in solution.reasons:
        rows.add_row("", reason)
    peak = f"θ = {figures.peak_theta_deg:.1f}°, φ = {figures.peak_phi_deg:.1f}°"
    spread = solution.directivity_uncertainty_db
    margin = "" if spread is None else f" ± {max(spread, 0.01):.2f}"
    rows.add_row("Directivity", f"{figures.directivity_dbi:.2f}{margin} dBi at {peak}")
    if solution.error_level_db is not None:
        rows.add_row("Error level", f"{solution.error_level_db:.0f} dB of the peak")
    for name, factor in (solution.channel_factors or {}).items():
        offset = f"{decibels(factor):+.2f} dB, {math.degrees(cmath.phase(factor)):+.1f}°"
        rows.add_row(Text(f"Channel {name}"), offset)
    if solution.gain_dbi is not None:
        rows.add_row("Gain", f"{solution.gain_dbi:.2f} dBi")
    widths = (figures.beamwidth_e_plane_deg, figures.beamwidth_h_plane_deg)
    planes = ("E-plane", "H-plane") if figures.polarisation == "linear" else ("plane 1", "plane 2")
    rows.add_row(
        "Beamwidth",
        ", ".join(f"{plane} {_number(w, '°')}" for w, plane in zip(widths, planes, strict=True)),
    )
    rows.add_row("Side lobes", _number(figures.side_lobe_level_db, " dB"))
    ratio = "over 60" if figures.axial_ratio_db > 60 else f"{figures.axial_ratio_db:.1f}"
    rows.add_row("Polarisation", f"{figures.polarisation}, axial ratio {ratio} dB")
    if region.fraction < 1 and (theta := region.theta_range_deg(range(0, 360, 5))):
        rows.add_row("Valid", f"θ from {theta[0]:.0f}° to {theta[1]:.0f}° at every φ")
    rows.add_row(
        "Model",
        f"{len(solution.readings)} rows, {len(solution.antenna.dipoles)} sources, "
        f"rank {solution.rank}, residual {solution.residual_db:.1f} dB",
    )
    console().print(rows)


def _print_sweep(result: Result) -> None:
    table = Table("Frequency", "Verdict", "Error", "Directivity", "Peak θ, φ", box=None)
    notes = [f"{format_frequency(hz)} failed: {cause}" for hz, cause in result.failures.items()]
    for solution in result.solutions:
        frequency, figures = format_frequency(solution.frequency_hz), solution.figures
        table.add_row(
            frequency,
            _verdict(solution.verdict),
            _number(solution.estimated_error_db, " dB"),
            f"{figures.directivity_dbi:.2f} dBi",
            f"{figures.peak_theta_deg:.1f}°, {figures.peak_phi_deg:.1f}°",
        )
        if solution.verdict != "reliable":
            notes.append(f"{frequency}: {solution.reasons[0]}")
    console().print(table, *notes, sep="\n")


def print_data(data: dict[str, Any], as_json: bool) -> None:
    """Plain data in full as JSON, or in brief as an indented list."""
    if as_json:
        print(json.dumps(data, allow_nan=False))
    else:
        console().print("\n".join(_outline(data)), soft_wrap=True)


def _outline(data: dict[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield f"{indent}{key}:"
            yield from _outline(value, indent + "  ")
        elif key == "frequencies_hz" and value and None not in value:
            yield f"{indent}frequencies: {describe_frequencies(value)}"
        elif isinstance(value, list | tuple) and all(isinstance(v, dict | str) for v in value):
            yield from [f"{indent}{key}:"] * bool(value)
            for item in value:
                first, *rest = _outline(item, indent + "  ") if isinstance(item, dict) else [item]
                yield from [f"{indent}- {first.strip()}", *rest]
        else:
            yield f"{indent}{key}: {_brief(value)}"


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = value if len(value) <= 4 else [*value[:2], "...", value[-1]]
        return ", ".join(map(_brief, items))
    return f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)


def print_comparisons(entries: list[dict[str, Any]]) -> None:
    """The difference of each pair of patterns, then their figures side by side."""
    for entry in entries:
        console().print(
            f"Largest error {entry['error_db']:.1f} dB of the peak, RMS {entry['rms_error_db']:.1f}"
            f" dB, in magnitude {entry['magnitude_error_db']:.1f} dB, over {entry['directions']} "
            f"directions. A is {entry['level_difference_db']:+.2f} dB against B."
        )
        table = Table("", "A", "B", box=None)
        for key in entry["a"] | entry["b"]:
            table.add_row(key, _brief(entry["a"].get(key)), _brief(entry["b"].get(key)))
        console().print(table)


def print_table(frame: pd.DataFrame) -> None:
    """A data frame, with numbers to four digits."""
    console().print(frame.to_string(index=False, float_format="{:.4g}".format), soft_wrap=True)
