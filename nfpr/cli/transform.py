"""``nfpr transform``."""

import os
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from nfpr.cli import standard
from nfpr.cli.options import (
    Boresight,
    Export,
    Frequency,
    NoPlots,
    NoTables,
    PatternStep,
    Pdf,
    Scheduler,
    Twist,
    angle_pair,
    text_option,
)
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.io.campaign import Campaign
    from nfpr.io.scan_table import TimeConvention
    from nfpr.radiation.source_spec import SourceSpec
    from nfpr.retrieval.task import Method
    from nfpr.transformation.modelling.operators import Operator
    from nfpr.transformation.mounting import Mounting

_METHODS = (
    "How to retrieve the phases. Besides auto there are, for comparison: r-projector,"
    " r-linear, r-pinned, q-nullspace, full-phases, reduced-phases, "
    "eliminated-phases, interferometric, magnitude-only or coherent."
)
_SOURCES = (
    "A surface around the antenna, such as its minimum sphere. Default: found from the scan. Give "
    "sphere:RADIUS, box:XxYxZ, cylinder:RADIUSxHEIGHT, "
    "mesh:FILE[:UNIT], or plane:XxY for an aperture that radiates into +z. Lengths are metres or "
    "carry a unit: 160mm, 2.5lambda."
)


def transform(
    context: typer.Context,
    input_path: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A scan table, a near-field export, or a campaign file (.toml)."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder for the results. Default: a new one."
        ),
    ] = None,
    sources: Annotated[str | None, text_option("SPEC", _SOURCES)] = None,
    center: Annotated[str | None, text_option("X,Y,Z", "The surface's centre.")] = None,
    frequency: Frequency = None,
    radius: Annotated[
        str | None, text_option("LENGTH", "The sphere's radius, for an export that omits it.")
    ] = None,
    length_unit: Annotated[
        str | None,
        text_option("UNIT", "The unit of x, y and z, for a table of points without one."),
    ] = None,
    coherent: Annotated[
        str | None,
        text_option("AXIS", "phi_deg gives each turntable stop of an arch its own phase."),
    ] = None,
    probe: Annotated[
        Path | None, text_option("FILE", "A probe file, for probe correction.")
    ] = None,
    method: Annotated[str, text_option("NAME", _METHODS)] = "auto",
    pattern_step: PatternStep = None,
    export: Export = None,
    time_convention: Annotated[
        str | None, text_option("NAME", "engineering, or physics for exp(-iwt) readings.")
    ] = None,
    boresight: Boresight = None,
    twist: Twist = None,
    reference: standard.Reference = None,
    reference_gain: standard.ReferenceGain = None,
    reference_efficiency: standard.ReferenceEfficiency = None,
    reference_s11: standard.ReferenceS11 = None,
    reference_power: standard.ReferencePower = None,
    probe_gain: standard.ProbeGain = None,
    cable_loss: standard.CableLoss = None,
    input_power: standard.InputPower = None,
    s11: standard.S11 = None,
    cone: standard.Cone = None,
    uncertainty: standard.Uncertainty = None,
    amplified: standard.Amplified = False,
    mode_filter: Annotated[
        int | None, text_option("N", "Remove spherical modes above this degree.")
    ] = None,
    time_gate: Annotated[
        str | None, text_option("SPEC", "Remove a coherent sweep's echoes: auto, or -0.4ns,0.6ns.")
    ] = None,
    self_calibrate: Annotated[
        bool | None,
        typer.Option(
            "--self-calibrate/--no-self-calibrate",
            help="Find and correct the probe array's faults. Default: if the scan shows any.",
            show_default=False,
        ),
    ] = None,
    keep_all: Annotated[
        bool, typer.Option("--keep-all", help="Use even readings that contradict the rest.")
    ] = False,
    as_read: Annotated[
        bool, typer.Option("--as-read", help="Correct nothing, and use every reading.")
    ] = False,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Also write currents.csv and modes.csv.")
    ] = False,
    source_kind: Annotated[
        str | None,
        text_option("KIND", "The dipoles on that surface: huygens, electric or magnetic."),
    ] = None,
    source_count: Annotated[
        int | None, text_option("N", "About how many dipoles to put on it.")
    ] = None,
    rank: Annotated[
        int | None, text_option("N", "How many unknowns to fit. Default: what the noise allows.")
    ] = None,
    operator: Annotated[
        str, text_option("NAME", "How to hold the matrix: dense, fft, streamed or iterative.")
    ] = "auto",
    scheduler: Scheduler = None,
    no_plots: NoPlots = False,
    no_tables: NoTables = False,
    pdf: Pdf = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Say what each stage of the solver tries.")
    ] = False,
) -> None:
    """Transform a near-field scan to the far field, and say how far to trust it.

    \b
    Examples:
      nfpr transform scan.csv -o results
      nfpr transform campaign.toml --export cut,sph -o results
    """
    flags = dict(locals())
    from nfpr import outputs
    from nfpr.cli import terminal
    from nfpr.io.parsing.text import named_from, recording_inputs
    from nfpr.io.results.checkpoints import CheckpointFolder
    from nfpr.transformation.gain import absolute_levels, require_coverage
    from nfpr.transformation.repair.checks import warnings
    from nfpr.transformation.settings import Settings
    from nfpr.transformation.sweep import Sweep

    output = output or _new_folder(input_path)
    files = outputs.Outputs(
        output,
        pattern_step,
        not no_plots,
        diagnostics,
        outputs.export_names(export or ()),
        not no_tables,
        pdf,
    )
    with terminal.progress_bars(), terminal.solver_log(verbose):
        with files.publishing() as publication:
            with recording_inputs() as inputs:
                # nfpr watch hands over the part of a campaign that is measured.
                campaign = context.obj or read_input(
                    input_path, frequency, time_convention, probe, radius, length_unit, coherent
                )
                spec = source_choice(
                    campaign, sources, center=center, kind=source_kind, count=source_count
                )
                standards = standard.with_flags(campaign.standards, flags)
            for note in campaign.scan.notes:
                typer.echo(f"Note: {note}", err=True)
            publication.reserve(
                files.names_at_stake(
                    len(campaign.scan.sweep_hz) > 1, len(campaign.scan.state_names) > 1
                ),
                [*inputs, *([reference, reference / outputs.RESULT_FILE] if reference else [])],
            )
            checksums = named_from(input_path.parent, inputs) or campaign.scan.checksums
            scan = replace(campaign.scan, checksums=checksums)
            require_coverage(standards, scan.sweep_hz)
            settings = Settings(
                probe=campaign.probe,
                method=cast("Method", method),  # Settings and jobs refuse any other name.
                rank=rank,
                operator=cast("Operator", operator),
                mode_filter=mode_filter,
                time_gate=time_gate,
                self_calibrate=self_calibrate,
                keep_all=keep_all,
                as_read=as_read,
                tolerances=campaign.tolerances,
                mounting=_mounting(campaign.mounting, boresight, twist),
            )
            checkpoints = CheckpointFolder(output)
            sweep = Sweep(scan, spec, settings)
            fullest = max((rows for _, rows in sweep.scan.by_state()), key=len)
            notes = *sweep.scan.notes[len(scan.notes) :], files.size_note(scan)
            for warning in filter(None, (*notes, *warnings(fullest, spec))):
                typer.echo(f"Note: {warning}", err=True)
            has_several = len(scan.sweep_hz) > 1 or len(scan.state_names) > 1
            result = sweep.run(scheduler, checkpoints if has_several else None)
            result = absolute_levels(result, standards) if standards else result
            result = replace(
                result, details=campaign.details, limits=campaign.limits, logo=campaign.logo
            )
            files.write(result, publication.scratch)
        if not result.failures:
            checkpoints.clear()
    terminal.finish(result, output)


def _new_folder(input_path: Path) -> Path:
    """The first of NAME-results, NAME-results-2, … in the working folder that holds no result.

    One with only hidden files is that of a run that was killed, and resumes.
    """
    names = (f"{input_path.stem}-results" + f"-{number}" * (number > 1) for number in count(1))
    return next(
        path
        for path in map(Path, names)
        if not os.path.lexists(path) or (path.is_dir() and not any(path.glob("[!.]*")))
    )


def read_input(
    path: Path,
    frequency: str | None,
    convention: str | None,
    probe: Path | None,
    radius: str | None = None,
    length_unit: str | None = None,
    coherent: str | None = None,
) -> "Campaign":
    from nfpr.io.campaign import Campaign, read_campaign
    from nfpr.io.probe_file import read_probe
    from nfpr.io.scan_table import read_scan
    from nfpr.measurement.scan import coherent_within

    named = cast("TimeConvention | None", convention)  # The readers refuse any other name.
    if path.suffix.lower() == ".toml":
        if probe is not None:
            raise InputError(f"{path} names its probe itself, with the key probe: drop --probe")
        if radius is not None:
            raise InputError(f"{path} gives its radius itself, as hull.radius: drop --radius")
        if length_unit or coherent:
            raise InputError(f"{path} takes length_unit and coherent as keys of [readings]")
        return read_campaign(path, frequency_hz=frequency, time_convention=named)
    scan = read_scan(
        path,
        frequency_hz=frequency,
        time_convention=named or "engineering",
        radius_m=radius,
        length_unit=length_unit,
    )
    scan = coherent_within(scan, coherent or "all")
    only_hz = scan.sweep_hz[0] if len(scan.sweep_hz) == 1 else None
    return Campaign(scan, None, read_probe(probe, only_hz) if probe else None)


def source_choice(campaign: "Campaign", surface: str | None, **flags: Any) -> "SourceSpec | None":
    """The campaign's sources, with whatever the flags override."""
    from nfpr.io.mesh_file import surface_from
    from nfpr.radiation.source_spec import SPEC_FORMS, SourceSpec

    if surface is None and campaign.sources is None:
        if any(value is not None for value in flags.values()):
            raise InputError(
                f"--center and --source-... describe --sources, so give it: {SPEC_FORMS}"
            )
        return None
    flags["surface"] = surface and surface_from(surface, Path())
    given = {name: value for name, value in flags.items() if value is not None}
    return replace(campaign.sources or SourceSpec(""), **given)


def _mounting(
    stated: "Mounting | None", boresight: str | None, twist_deg: float | None
) -> "Mounting | None":
    """The campaign's mounting, with whatever the flags override."""
    from nfpr.transformation.mounting import Mounting

    given: dict[str, Any] = {} if twist_deg is None else {"twist_deg": twist_deg}
    if boresight is not None:
        given["boresight_deg"] = (
            boresight if boresight == "peak" else angle_pair("--boresight", boresight)
        )
    return replace(stated or Mounting(), **given) if given else stated
