"""``nfpr simulate``, ``nfpr plan``, ``nfpr study`` and ``nfpr reproduce``."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfpr.cli.options import NoPlots, OutputFolder, PatternStep, Scheduler, text_option
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.simulation.scenario import Scenario

_MAGNITUDES_FOLDER = "magnitudes"
TomlFile = Annotated[
    Path, typer.Argument(metavar="FILE.toml", help="The settings. docs/virtual.md lists the keys.")
]


def simulate(
    file: TomlFile,
    output: OutputFolder,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Draw other random errors than the file's seed.")
    ] = None,
    pattern_step: PatternStep = None,
) -> None:
    """Simulate a scan: write its files as a lab would have them, and the true pattern.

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
            f"{file}, key sources.surface: a simulation takes no mesh. Remove it here, and give "
            "it to nfpr transform with --sources."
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
    """Plan a scan for a wanted accuracy: the probe, the stops, a plane's size and the duration.

    \b
    Examples:
      nfpr plan data/plan.toml -o planned
      nfpr plan data/planar-plan.toml -o planned

    Exit status 3 means that no scan within the file's limits reaches the target.
    """
    import pandas as pd

    from nfpr.cli import plan_words, terminal
    from nfpr.io.campaign import writer
    from nfpr.io.campaign.probe_copy import name_probe_file
    from nfpr.io.parsing.text import recording_inputs
    from nfpr.io.publishing import publishing
    from nfpr.io.scenarios.check_file import SIMULATION_FILE, write_check, write_two_surface_check
    from nfpr.io.scenarios.reader import read_plan
    from nfpr.simulation.forecast import coupling_db
    from nfpr.simulation.plan import make_plan
    from nfpr.simulation.request import Setup
    from nfpr.units import parse_frequency

    def write_campaign(scenario: "Scenario", readings: Any, within: str = "") -> None:
        """A campaign that uses the whole of the range's own probe names that probe's file."""
        own, folder, name = request.probe, scratch / within, None
        if content.probe and own and len(own.elements) == len(scenario.probe.elements):
            first_hz = parse_frequency(content.frequency[0])
            name = name_probe_file(file.parent / content.probe, first_hz, output / within, folder)
        drawn = replace(scenario, probe=scenario.probe.uncalibrated())
        # The stops are as few as they are because the antenna's size is known.
        writer.write_campaign(drawn, readings, folder, drawn.sources, name)

    with recording_inputs() as inputs:
        request, content = read_plan(file)
    files = publishing(output, "plan", supersedes=True, inputs=inputs)
    with terminal.progress_bars(), files as publication:
        names = ["options.csv", writer.CAMPAIGN_FILE, writer.STOPS_FILE, SIMULATION_FILE]
        publication.reserve([*names, *[writer.PROBE_FILE] * (request.probe is None)])
        scratch = publication.scratch
        found = make_plan(request)
        options = pd.DataFrame(found.options).rename(columns={"error_db": "predicted_error_db"})
        if request.errors.coupling and not request.coherent:
            options["coupling_db"] = [coupling_db(request, Setup(*o[:2])) for o in found.options]
        options["recommended"] = [found.reaches_target and o == found.best for o in found.options]
        options.to_csv(scratch / "options.csv", index=False, float_format="%.6g")
        if len(found.ways) > 1:
            pd.DataFrame(found.ways).to_csv(scratch / "ways.csv", index=False, float_format="%.6g")
        if found.reaches_target:
            write_campaign(found.scenario, writer.write_stop_list(found.scenario, scratch))
            write_check(found, scratch)
        if alone := found.two_surfaces:
            (folder := scratch / _MAGNITUDES_FOLDER).mkdir()
            tables = writer.write_surfaces(alone.scenario, folder)
            write_campaign(alone.scenario, tables, _MAGNITUDES_FOLDER)
            write_two_surface_check(alone, folder)
    if len(options) > 1:
        terminal.print_table(options)
    for line in (*plan_words.advice(found), *plan_words.ways(found, output / _MAGNITUDES_FOLDER)):
        typer.echo(line)
    if not found.reaches_target:
        will_do = request.magnitudes and alone and alone.error_db <= request.target_error_db
        raise typer.Exit(0 if will_do else 3)
    typer.echo(f"To try the plan first: nfpr simulate {output / SIMULATION_FILE} -o virtual")
    typer.echo(f"Save one VNA file for each row of {output / writer.STOPS_FILE}, then run:")
    typer.echo(f"  nfpr transform {output / writer.CAMPAIGN_FILE} -o results")
    typer.echo("Or follow the scan while it runs:")
    target = f"--target {request.target_error_db:g}"
    typer.echo(f"  nfpr watch {output / writer.CAMPAIGN_FILE} {target} -o results")


def study(
    file: TomlFile, output: OutputFolder, scheduler: Scheduler = None, no_plots: NoPlots = False
) -> None:
    """Compare numbers of stops, probes, noise levels and methods by repeated simulation.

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
    quick: Annotated[
        bool, typer.Option("--quick", help="Use smaller problems and fewer trials.")
    ] = False,
    only: Annotated[
        list[str] | None,
        text_option("NAME", "Run only this experiment. May be given several times."),
    ] = None,
) -> None:
    """Repeat the simulations in the paper of Kornprobst et al., and write tables and figures.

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
