"""``nfpr convert``, ``nfpr cut`` and ``nfpr map``."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from nfpr.cli.options import (
    PATTERN_HELP,
    Boresight,
    Coordinates,
    Frequencies,
    Frequency,
    PatternStep,
    Twist,
    angle_pair,
    require_suffix,
    text_option,
)
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.farfield.beam import Plane
    from nfpr.farfield.pattern import Pattern
    from nfpr.farfield.table import PatternTable
    from nfpr.transformation.result import Solution

Source = Annotated[Path, typer.Argument(metavar="IN", help=PATTERN_HELP)]


def convert(
    source: Source,
    target: Annotated[
        Path,
        typer.Argument(metavar="OUT", help="A .csv, .cut, .sph, .ffs, .ffe, .ffd, .msi or .vtk."),
    ],
    frequency: Frequencies = None,
    pattern_step: PatternStep = None,
    boresight: Boresight = None,
    twist: Twist = None,
    origin: Annotated[
        str | None, text_option("X,Y,Z", "Refer the phase to this point, before any turn.")
    ] = None,
    near_field: Annotated[
        bool, typer.Option("--near-field", help="Write a result's near_field.csv, not its pattern.")
    ] = False,
) -> None:
    """Convert a pattern from one format to another, or into another frame.

    \b
    Examples:
      nfpr convert results horn.cut
      nfpr convert results horn.sph --boresight 90,0 --origin 0,0,25mm
    """
    from nfpr import outputs
    from nfpr.io.parsing.text import recording_inputs
    from nfpr.io.patterns import write_patterns
    from nfpr.io.patterns.choice import chosen_patterns
    from nfpr.io.publishing import publishing

    outputs.check_pattern_step(pattern_step)
    if near_field:
        _write_near_field(source, target)
        return
    with publishing(target.parent, "convert") as publication:
        with recording_inputs() as inputs:
            tables = chosen_patterns(source, frequency)
        publication.reserve([target.name], inputs=[source, *inputs])
        remarks = _remarks(tables, bool(pattern_step))
        if pattern_step or boresight or twist or origin:
            tables = [_moved(table, pattern_step, boresight, twist, origin) for table in tables]
        write_patterns(tables, publication.scratch / target.name)
    typer.echo(f"{len(tables)} pattern{'s' * (len(tables) > 1)} written to {target}")
    if not tables[0].frequency_hz > 0:
        typer.echo(f"{source} states no frequency, so neither does {target}. See --frequency.")
    for remark in remarks:
        typer.echo(remark)


def _moved(
    table: "PatternTable",
    step_deg: float | None,
    boresight: str | None,
    twist_deg: float | None,
    origin: str | None,
) -> "PatternTable":
    from nfpr.farfield.table import PatternTable
    from nfpr.units import parse_lengths

    pattern = table.pattern()
    if origin:
        pattern = pattern.translated(parse_lengths(origin, ","))
    if boresight or twist_deg:
        figures = pattern.figures
        peak_deg = figures.peak_theta_deg, figures.peak_phi_deg
        aim_deg = peak_deg if boresight == "peak" else angle_pair("--boresight", boresight or "0,0")
        pattern = pattern.rotated(boresight_deg=aim_deg, twist_deg=twist_deg or 0)
    kept = {key: getattr(table, key) for key in ("reference_power_w", "level", "name", "withheld")}
    return replace(PatternTable.of(pattern, step_deg), **kept)


def _write_near_field(source: Path, target: Path) -> None:
    from nfpr.io.publishing import publishing
    from nfpr.io.results.result_file import read_result
    from nfpr.io.scan_table import write_scan

    require_suffix("--near-field", target, ".csv")
    with publishing(target.parent, "convert") as publication:
        publication.reserve([target.name])
        write_scan(read_result(source).near_field, publication.scratch / target.name)
    typer.echo(f"Written to {target}")


def _remarks(tables: "list[PatternTable]", is_resampled: bool) -> list[str]:
    """What a converted file rests on, where that is not plain."""
    remarks = [note for table in tables for note in table.notes]
    for table in tables:
        if (level := table.known_level[0]) != "directivity":
            remarks.append(
                f"The grid does not cover the sphere, so its level is {level}, not directivity."
            )
        elif is_resampled and not table.is_resolved:
            remarks.append("The grid does not resolve the field: trust only the new magnitudes.")
    return list(dict.fromkeys(remarks))


def cut(
    source: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv table or a .png picture.")
    ],
    plane: Annotated[str, text_option("E|H", "A principal plane through the peak.")] = "E",
    phi: Annotated[float | None, text_option("DEG", "The cut at this φ.")] = None,
    theta: Annotated[float | None, text_option("DEG", "The conical cut at this θ.")] = None,
    azimuth: Annotated[float | None, text_option("DEG", "The cut at this azimuth.")] = None,
    elevation: Annotated[float | None, text_option("DEG", "The cut at this elevation.")] = None,
    u: Annotated[float | None, text_option("SINE", "The cut at this u.")] = None,
    v: Annotated[float | None, text_option("SINE", "The cut at this v.")] = None,
    coordinates: Annotated[
        str, text_option("NAME", "az-el (azimuth over elevation) or el-az.")
    ] = "az-el",
    step: Annotated[float | None, text_option("DEG", "The step along the cut.")] = None,
    normalise: Annotated[
        bool, typer.Option("--normalise", "--normalize", help="Give levels against the peak.")
    ] = False,
    polar: Annotated[bool, typer.Option("--polar", help="Draw on polar axes.")] = False,
    frequency: Frequency = None,
) -> None:
    """Write one cut of a pattern, as a table or a picture.

    \b
    Examples:
      nfpr cut results --plane H --normalise -o h-plane.csv
      nfpr cut results --elevation 0 -o azimuth.png
    """
    from nfpr.views.cuts import plot_cut

    require_suffix("--output", output, ".csv", ".png")
    where: Any = {
        "phi_deg": phi,
        "theta_deg": theta,
        "azimuth_deg": azimuth,
        "elevation_deg": elevation,
    }
    where |= {"u": u, "v": v, "coordinates": coordinates, "step_deg": step}
    found = _one_pattern(source, frequency).cut(cast("Plane", plane), **where)
    found = found.normalised() if normalise else found
    _write("cut", source, output, found.to_dataframe, lambda: plot_cut(found, polar=polar))


def map_(
    source: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv table or a .png picture.")
    ],
    coordinates: Coordinates = "theta-phi",
    component: Annotated[
        str,
        text_option(
            "NAME",
            "total, co, cross, theta, phi, azimuth, elevation, rhcp, lhcp or axial-ratio.",
        ),
    ] = "total",
    phase: Annotated[bool, typer.Option("--phase", help="Draw the phase, not the level.")] = False,
    step: Annotated[float, text_option("DEG", "The step of a table's grid.")] = 1.0,
    frequency: Frequency = None,
) -> None:
    """Write a pattern over θ/φ, azimuth and elevation or u/v, as a table or a picture.

    \b
    Examples:
      nfpr map results --coordinates az-el -o az-el.csv
      nfpr map results --coordinates uv --component cross -o cross.png
    """
    from nfpr.views.maps import plot_map

    require_suffix("--output", output, ".csv", ".png")
    found, system, part = (
        _one_pattern(source, frequency),
        cast(Any, coordinates),
        cast(Any, component),
    )
    _write(
        "map",
        source,
        output,
        lambda: found.to_dataframe(system, step),
        lambda: plot_map(found, part, projection=system, phase=phase),
    )


def _one_pattern(source: Path, frequency: str | None) -> "Solution | Pattern":
    from nfpr.io.patterns import is_stored_result
    from nfpr.io.patterns.choice import chosen_patterns
    from nfpr.io.results.result_file import read_result

    if is_stored_result(source):
        result = read_result(source)
        if frequency or len(result.scan.sweep_hz) == 1:
            return result.at(frequency)
    elif len(tables := chosen_patterns(source, frequency)) == 1:
        return tables[0].pattern()
    raise InputError(f"{source} holds several patterns: choose one with --frequency")


def _write(
    command: str, source: Path, output: Path, table: Callable[[], Any], figure: Callable[[], Any]
) -> None:
    from nfpr.io.publishing import publishing
    from nfpr.views.style import save

    with publishing(output.parent, command, inputs=[source]) as publication:
        publication.reserve([output.name])
        if output.suffix.lower() == ".png":
            save(figure(), publication.scratch / output.name)
        else:
            table().to_csv(publication.scratch / output.name, index=False, float_format="%.9g")
    typer.echo(f"Written to {output}")
