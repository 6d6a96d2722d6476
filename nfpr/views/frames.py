"""Frames for the 3D views, from results and pattern files."""

from dataclasses import replace

import numpy as np

from nfpr.farfield.table import PatternTable
from nfpr.transformation.judging.masks import LEVEL_KEYS
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording.figures import figure_text
from nfpr.units import decibels, format_frequency
from nfpr.views.diagnostics import current_levels_db
from nfpr.views.scene import Frame, Scale, Setup
from nfpr.views.setup import strongest_acquisition
from nfpr.views.sheet import strongest_polarisation
from nfpr.views.subject import Subject


def pattern_frame(solution: Solution) -> Frame:
    """A solution's pattern alone."""
    subject, title = Subject.of(solution), solution.name
    if key := LEVEL_KEYS.get(subject.scale.quantity.lower()):
        name = f"{subject.scale.quantity} " * (key != "directivity_dbi")
        title += f", {name}{figure_text(key, solution)}"
    step_deg = float(np.clip(90 / solution.pattern.degree, 0.5, 1.5))
    title += f", {solution.verdict}"
    if (share := solution.pattern.valid_region.fraction) < 1:
        title += f" over {100 * share:.2g} % of the sphere"
    scale = Scale(subject.scale.label, float(subject.levels_db(1.0)))
    return Frame(title, PatternTable.of(solution.pattern, step_deg), scale)


def result_frames(result: Result) -> list[Frame]:
    """Each solution's pattern, with its range."""
    frames = []
    for solution in result.solutions:
        scan, plain = result.scan.select(result.rows_of(solution)), pattern_frame(solution)
        rows = strongest_polarisation(scan)[0]
        probe = strongest_acquisition(scan)
        setup = Setup(
            scan.positions_m[rows],
            decibels(solution.readings[rows] / np.abs(solution.readings).max()),
            scan.positions_m[probe],
            scan.polarisations[probe],
            solution.antenna.dipoles.positions_m,
            current_levels_db(solution),
            solution.sources.center_m,
        )
        frames.append(replace(plain, setup=setup))
    return frames


def table_frames(tables: list[PatternTable]) -> list[Frame]:
    """The patterns of a file. A coarse grid over the sphere is drawn finer."""
    frames = []
    for number, table in enumerate(tables, start=1):
        title = (
            format_frequency(table.frequency_hz) if table.frequency_hz > 0 else f"Pattern {number}"
        )
        coarse = table.covers_sphere and len(table.theta_deg) < 90
        drawn = PatternTable.of(table.pattern(), 1.5) if coarse else table
        frames.append(Frame(title, drawn, Scale.of(table)))
    return frames
