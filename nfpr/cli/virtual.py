"""``nfpr simulate``, ``nfpr plan``, ``nfpr study`` and ``nfpr reproduce``."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfpr.cli.options import NoPlots, OutputFolder, PatternStep, Scheduler, text_option
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.simulation.plan import Plan
    from nfpr.simulation.two_surfaces import TwoSurfaces

_MAGNITUDES_FOLDER = "magnitudes"
TomlFile = Annotated[Path, typer.Argument(metavar="FILE.toml", help="See docs/virtual.md.")]


def simulate(
    file: TomlFile,
    output: OutputFolder,
    seed: Annotated[int | None, typer.Option(min=0, help="In place of the file's seed.")] = None,
    pattern_step: PatternStep = None,
) -> None:
    """Write a virtual campaign as a lab would have it, and the true pattern.

    \b
    Example:
      nfpr simulate data/simulation.toml -o virtual
      nfpr transform virtual/campaign.toml -o results
    """
    from nfpr.cli import terminal
    from nfpr.diagnosis.layout import Layout
    from nfpr.farfield.table import PatternTable
    from nfpr.io.campaign import writer
    from nfpr.io.campaign.probe_copy import name_probe_file
    from nfpr.io.layout_file import write_layout
    from nfpr.io.parsing.text import recording_inputs
    from nfpr.io.patterns import write_patterns
    from nfpr.io.publishing import publishing
    from nfpr.io.scan_table import write_scan
    from nfpr.io.scenarios.reader import read_simulation
    from nfpr.measurement.scan import Scan
    from nfpr.outputs import check_pattern_step
    from nfpr.simulation.antennas import Array
    from nfpr.transformation.reconstruction import state_suffix
    from nfpr.units import parse_frequency

    check_pattern_step(pattern_step)
    with recording_inputs() as inputs:
        scenario, content = read_simulation(file)
    scenario = replace(scenario, seed=scenario.seed if seed is None else seed)
    if content.form in ("tables", "powers") and (
        content.coherent or len(scenario.probe.elements) == 1
    ):
        raise InputError(
            f"{file}, key form: {content.form} needs a probe array without a phase reference"
        )
    if content.sources and content.sources.surface.lower().startswith("mesh"):
        raise InputError(
            f"{file}, key sources.surface: give a mesh to nfpr transform with --sources"
        )
    # The table of powers carries the detectors' noise itself.
    measured = replace(scenario, errors=replace(scenario.errors, detector_noise=0.0))
    files = publishing(output, "simulate", supersedes=True, inputs=inputs)
    with terminal.progress_bars(), files as publication:
        publication.reserve([writer.CAMPAIGN_FILE, "true_far_field.csv", "true_near_field.csv"])
        scratch, probe_file = publication.scratch, None
        if content.probe.file:
            original = file.parent / content.probe.file
            first_hz = parse_frequency(content.frequency[0])
            probe_file = name_probe_file(original, first_hz, output, scratch)
        scans = (measured if content.form == "powers" else scenario).scans()
        writer.write_campaign(
            scenario,
            writer.write_readings(scenario, scans, content.form, scratch),
            scratch,
            scenario.sources if content.sources else None,
            probe_file,
        )
        antennas = []
        for state, steered in scenario.antennas().items():
            antennas += (sweep := [steered.at(hz) for hz in scenario.frequencies_hz])
            write_patterns(
                [PatternTable.of(antenna.pattern(), pattern_step) for antenna in sweep],
                scratch / f"true_far_field{state_suffix([*scenario.states], state)}.csv",
            )
        if isinstance(array := scenario.antenna, Array) and math.prod(array.counts) > 1:
            grid = Layout.grid(array.counts, (array.spacing_m, array.spacing_m))
            places_m = array.turn.apply(grid.positions_m) + array.position_m
            write_layout(replace(grid, positions_m=places_m), scratch / "layout.csv")
        truths = [
            replace(s, readings=a.readings(s, scenario.probe))
            for a, s in zip(antennas, scans, strict=True)
        ]
        write_scan(replace(Scan.join(truths), groups=None), scratch / "true_near_field.csv")
    stops = len(scenario.hull) * len(scenario.geometry.distances_m)
    typer.echo(f"{stops} stops, {sum(map(len, scans))} readings, written to {output}")
    typer.echo(f"Next: nfpr transform {output / writer.CAMPAIGN_FILE} -o results")


def plan(file: TomlFile, output: OutputFolder) -> None:
    """Recommend a probe and the number of stops for a wanted accuracy.

    \b
    Example:
      nfpr plan data/plan.toml -o planned

    Exit status 3 says that nothing reaches the target.
    """
    import pandas as pd

    from nfpr.cli import terminal
    from nfpr.io.campaign import writer
    from nfpr.io.publishing import publishing
    from nfpr.io.scenarios.check_file import SIMULATION_FILE, write_check, write_two_surface_check
    from nfpr.io.scenarios.reader import read_plan_request
    from nfpr.simulation.plan import coupling_db, make_plan
    from nfpr.simulation.two_surfaces import plan_two_surfaces

    request = read_plan_request(file)
    files = publishing(output, "plan", supersedes=True, inputs=[file])
    with terminal.progress_bars(), files as publication:
        publication.reserve(
            [
                "options.csv",
                writer.CAMPAIGN_FILE,
                writer.PROBE_FILE,
                writer.STOPS_FILE,
                SIMULATION_FILE,
            ]
        )
        scratch = publication.scratch
        found = make_plan(request)
        options = pd.DataFrame(found.options).rename(columns={"error_db": "predicted_error_db"})
        if request.errors.coupling:
            options["coupling_db"] = [coupling_db(request, *o[:2]) for o in found.options]
        options["recommended"] = [found.reaches_target and o == found.best for o in found.options]
        options.to_csv(scratch / "options.csv", index=False, float_format="%.6g")
        if found.reaches_target:
            drawn = replace(found.scenario, probe=found.scenario.probe.uncalibrated())
            # The stops are as few as they are because the antenna's size is known.
            writer.write_campaign(
                drawn, writer.write_stop_list(drawn, scratch), scratch, drawn.sources
            )
            write_check(found, scratch)
        if alone := plan_two_surfaces(request) if request.magnitudes else None:
            (folder := scratch / _MAGNITUDES_FOLDER).mkdir()
            tables = writer.write_surfaces(alone.scenario, folder)
            writer.write_campaign(alone.scenario, tables, folder, None)
            write_two_surface_check(alone, folder)
    terminal.print_table(options)
    if alone:
        typer.echo("\n".join(_two_surface_remarks(alone, found, output / _MAGNITUDES_FOLDER)))
    best = found.best
    summary = (
        f"the {best.layout} probe, spacing {1e3 * best.spacing_m:.4g} mm, at {best.stops} stops"
    )
    if not found.reaches_target:
        typer.echo(
            f"{'No probe array' if alone else 'Nothing'} reaches {request.target_error_db:g} dB. "
            f"The best is {best.error_db:.1f} dB, with {summary}. Lower the errors, allow more "
            "stops, or ask for less."
        )
        raise typer.Exit(0 if alone and alone.error_db <= request.target_error_db else 3)
    typer.echo(f"Recommended: {summary}. Predicted error {best.error_db:.1f} dB.")
    for remark in _plan_remarks(found):
        typer.echo(remark)
    typer.echo(f"To try the plan first: nfpr simulate {output / SIMULATION_FILE} -o virtual")
    typer.echo(f"Save one VNA file for each row of {output / writer.STOPS_FILE}, then run:")
    typer.echo(f"  nfpr transform {output / writer.CAMPAIGN_FILE} -o results")
    typer.echo("Or follow the scan while it runs:")
    target = f"--target {request.target_error_db:g}"
    typer.echo(f"  nfpr watch {output / writer.CAMPAIGN_FILE} {target} -o results")


def _two_surface_remarks(alone: "TwoSurfaces", found: "Plan", folder: Path) -> Iterator[str]:
    geometry, best = alone.scenario.geometry, found.best
    near_mm, far_mm = (1e3 * distance_m for distance_m in geometry.distances_m)
    step = f"{1e3 * alone.step_m:.3g} mm"
    if geometry.shape == "sphere":
        step = f"{math.degrees(alone.step_m / geometry.distance_m):.3g}°"
    stops, target_db = 2 * len(alone.scenario.hull), found.request.target_error_db
    yield (
        f"One probe with magnitudes alone: two {geometry.shape}s, at {near_mm:.4g} and "
        f"{far_mm:.4g} mm, with a step of at most {step}."
    )
    yield f"  Magnitudes:  {stops} stops, {alone.error_db:.1f} dB (median {alone.median_db:.1f} dB)"
    yield f"  Probe array: {best.stops} stops, {best.error_db:.1f} dB"
    yield (
        f"Magnitudes {'reach' if alone.error_db <= target_db else 'may miss'} the target. To use "
        f"them, fill in power_dbm in the tables in {folder}."
    )


def _plan_remarks(found: "Plan") -> Iterator[str]:
    request, geometry = found.request, found.scenario.geometry
    if found.needs_calibration:
        yield (
            "A calibration scan is needed: this scan cannot find the probe's cables and coupling "
            "itself. Scan any antenna generously on a sphere, run nfpr calibrate, and name the "
            "file that it writes in the campaign."
        )
    elif request.errors.coupling:
        yield "No calibration scan is needed: this scan calibrates the probe itself."
        if (known := found.if_calibrated) and known.stops < found.best.stops:
            yield f"Once nfpr calibrate has found the probe, {known.stops} stops will do."
    else:
        yield (
            "The elements are taken as ideal and calibrated. Half-wave dipoles may couple too much "
            "for this target: coupling = true under [errors] plans for them."
        )
    if geometry.link_every:
        yield (
            f"One stop in {geometry.link_every} takes a further roll of 45°, which ties the phases "
            "of the two polarisations together."
        )
    if geometry.staggered:
        yield (
            "Every other stop adds 45° to its rolls, which ties the phases of the two "
            "polarisations together."
        )
    if grid := found.on_grid:
        regular = replace(geometry, regular=True)
        step_deg = sorted(set(regular.coordinates(regular.hull(grid.stops))["phi_deg"]))[1]
        yield (
            f"A regular grid would take about {grid.stops} stops, every {step_deg:g}°. To plan for "
            "one, set regular = true under [hull]."
        )


def study(
    file: TomlFile, output: OutputFolder, scheduler: Scheduler = None, no_plots: NoPlots = False
) -> None:
    """Run Monte Carlo trials over sampling, probe, spacing, noise and method.

    \b
    Example:
      nfpr study data/study.toml -o studied
    """
    from nfpr.cli import terminal
    from nfpr.io.parsing.table import as_cells
    from nfpr.io.parsing.text import recording_inputs
    from nfpr.io.publishing import publishing
    from nfpr.io.results.checkpoints import CheckpointFolder
    from nfpr.io.scenarios.reader import read_study
    from nfpr.simulation.study import summarise

    with recording_inputs() as inputs:
        sweep = read_study(file)
    checkpoints = CheckpointFolder(output)
    files = publishing(output, "study", supersedes=True, inputs=inputs)
    with terminal.progress_bars(), files as publication:
        publication.reserve(["trials.csv", "summary.csv", *["study.png"] * (not no_plots)])
        scratch = publication.scratch
        trials = sweep.run(scheduler, checkpoints)
        for name, table in (("trials.csv", trials), ("summary.csv", summarise(trials))):
            table.assign(probe=as_cells(table.probe.to_numpy(str))).to_csv(
                scratch / name, index=False
            )
        if not no_plots:
            from nfpr.views.study import plot_study
            from nfpr.views.style import save

            save(plot_study(trials), scratch / "study.png")
    checkpoints.clear()
    terminal.print_table(summarise(trials))
    typer.echo(f"Written to {output}")


def reproduce(
    output: OutputFolder = Path("nfpr-paper"),
    quick: Annotated[bool, typer.Option("--quick", help="Smaller sizes, fewer trials.")] = False,
    only: Annotated[
        list[str] | None, text_option("NAME", "Run this experiment. Repeatable.")
    ] = None,
) -> None:
    """Repeat the experiments of Kornprobst et al., as tables and figures.

    \b
    Example:
      nfpr reproduce --quick -o nfpr-paper
    """
    from nfpr.cli import terminal
    from nfpr.io.publishing import publishing
    from nfpr.simulation.paper import EXPERIMENTS
    from nfpr.views.paper import FIGURES
    from nfpr.views.style import save

    if unknown := [name for name in only or [] if name not in EXPERIMENTS]:
        raise InputError(f"unknown experiment {unknown[0]!r}: choose {', '.join(EXPERIMENTS)}")
    for name in only or EXPERIMENTS:
        with terminal.progress_bars(), publishing(output, "reproduce") as publication:
            publication.reserve([f"{name}.csv", f"{name}.png"])
            table = EXPERIMENTS[name](quick)
            table.to_csv(publication.scratch / f"{name}.csv", index=False)
            save(FIGURES[name](table), publication.scratch / f"{name}.png")
        typer.echo(f"{name}: {output / name}.png")
