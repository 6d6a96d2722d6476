"""The experiments of Kornprobst et al., each as a tidy table."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from nfpr.arrays import Complex, Integer
from nfpr.constants import wavelength_m
from nfpr.radiation.operator import RadiationOperator
from nfpr.radiation.shapes import SphereSources
from nfpr.retrieval.formulations.linear import analyse, pinned_phases
from nfpr.retrieval.groups import Groups, deviation
from nfpr.retrieval.interface import analyse_phase_problem, group_index
from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.projectors.dense import DenseProjector
from nfpr.retrieval.solve import assess
from nfpr.retrieval.stages import fit_readings
from nfpr.retrieval.task import Forward, Method, Task
from nfpr.runtime.progress import stage
from nfpr.simulation.antennas import paper_horn
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.ranges import Range
from nfpr.simulation.scenario import LAYOUTS, Scenario
from nfpr.simulation.study import Study

FREQUENCY_HZ = 10e9
_SMALL_METHODS: tuple[Method, ...] = (
    *("full-phases", "reduced-phases", "eliminated-phases", "interferometric"),
    *("q-nullspace", "r-linear", "r-projector", "auto"),
)


def gaussian_problem(
    random: np.random.Generator, unknowns: int, sizes: Iterable[int], noise: float
) -> tuple[Complex, Complex, Complex, Integer]:
    """A, the true A·x, the observations and their labels, for groups of the given sizes."""
    labels = np.concatenate([np.full(size, number) for number, size in enumerate(sizes)])
    matrix = random.normal(size=(len(labels), 2 * unknowns)).view(complex)
    truth = matrix @ random.normal(size=2 * unknowns).view(complex)
    errors = random.normal(size=2 * len(labels)).view(complex)
    noisy = truth + noise * errors * np.linalg.norm(truth) / np.linalg.norm(errors)
    return matrix, truth, noisy * np.exp(2j * np.pi * random.random(labels[-1] + 1))[labels], labels


def horn_scenario(layout: str, rows: int, noise: float = 1e-3, unknowns: int = 1200) -> Scenario:
    """The horn within electric dipoles on a sphere 5 λ across, and a probe on one 8 λ across.

    Fewer ``unknowns`` shrink both spheres and the horn to match.
    """
    wavelength, shrink = wavelength_m(FREQUENCY_HZ), (unknowns / 1200) ** 0.65
    geometry, probe = (
        Range(shape="sphere", distance_m=4 * shrink * wavelength),
        LAYOUTS[layout](wavelength),
    )
    return Scenario(
        frequencies_hz=(FREQUENCY_HZ,),
        antenna=paper_horn(FREQUENCY_HZ / shrink),
        geometry=geometry,
        hull=geometry.hull(round(rows / 2 / len(probe.elements))),
        probe=probe,
        sources=SphereSources(2.5 * shrink * wavelength, kind="electric", count=unknowns),
        errors=RangeErrors(noise_to_signal=noise),
    )


def spectra(quick: bool) -> pd.DataFrame:
    """The singular values of Q and R: Gaussian, then the horn at CM/N = 3."""
    size, unknowns = (200, 300) if quick else (1000, 1200)
    matrix, _, observations, labels = gaussian_problem(
        np.random.default_rng(0), size, [2] * (3 * size // 2), 1e-6
    )
    cases = {
        "Gaussian, C = 2, n = 1e-6": analyse_phase_problem(matrix, observations, labels, rank=size)
    }
    for layout in ("diagonal", "l-shaped"):
        scenario = horn_scenario(layout, 3 * unknowns, unknowns=unknowns)
        (scan,), sources = scenario.scans(), scenario.sources
        matrix = RadiationOperator(sources.dipoles(sources.spacing_m(FREQUENCY_HZ)), scan).matrix()
        analysis = analyse_phase_problem(matrix, scan.readings, scan.group_numbers, rank=unknowns)
        cases[f"Horn, {layout} probe, n = 1e-3"] = analysis
    return pd.concat(
        pd.DataFrame(
            {"case": case, "matrix": name, "index": np.arange(len(values)) + 1, "value": values}
        )
        for case, analysis in cases.items()
        for name, values in (("Q", analysis.q_spectrum), ("R", analysis.r_spectrum))
    )


def noise_bound(quick: bool) -> pd.DataFrame:
    """The error of ψ from R★ beside its first-order bound, at CM = 100 and N = 40."""
    random, records = np.random.default_rng(0), []
    for size in (2, 50):
        for noise in 10 ** random.uniform(-6, 1, 100 if quick else 1000):
            matrix, truth, observations, labels = gaussian_problem(
                random, 40, [size] * (100 // size), noise
            )
            projector, groups = DenseProjector(matrix).regularised(0), Groups(observations, labels)
            true_phases = np.exp(1j * np.angle(groups.adjoint @ truth))
            error = deviation(pinned_phases(projector, groups), true_phases)
            change = (
                np.bincount(labels, np.abs(groups.coherent(true_phases) - truth) ** 2).max() ** 0.5
            )
            bound = analyse(projector, groups).sensitivity * change / groups.norms.max()
            records.append({"C": size, "noise": noise, "error": error, "bound": bound})
    return pd.DataFrame(records)


def gaussian_trials(
    unknowns: int, cells: list[tuple[int, int, float]], methods: tuple[Method, ...], trials: int
) -> pd.DataFrame:
    """The RD of each method, for each group size C, row count CM and noise level."""
    records = []
    with stage(f"Gaussian matrices, N = {unknowns}", len(cells) * trials) as advance:
        for size, rows, noise in cells:
            for trial in range(trials):
                random = np.random.default_rng([size, rows, trial])
                matrix, truth, observations, labels = gaussian_problem(
                    random, unknowns, [size] * (rows // size), noise
                )
                projector = at_noise(DenseProjector(matrix), noise)
                for method in methods:
                    # The coherent solver is the yardstick, so it is given the phases.
                    turns = np.exp(1j * np.angle(Groups(observations, labels).adjoint @ truth))[
                        labels
                    ]
                    values = observations * turns if method == "coherent" else observations
                    index = group_index(labels, len(labels), method)
                    task = Task(readings=values, index=index, method=method)
                    x = assess(fit_readings(task, Forward(projector)), certifies=False).retrieval.x
                    rd = deviation(matrix @ x, truth)
                    records.append(
                        (size, len(labels), len(labels) / unknowns, noise, method, trial, rd)
                    )
                advance()
    table = pd.DataFrame(
        records, columns=["C", "rows", "oversampling", "noise", "method", "trial", "rd"]
    )
    return table.assign(success=table.rd < 3 * table.noise + 1e-9)


def small_gaussian(quick: bool) -> pd.DataFrame:
    """Every method at N = 30 and n = 1e-4, over the sampling and the group size."""
    sizes, counts = (
        ((2, 3), (36, 48, 60, 90)) if quick else ((2, 3, 6), (36, 42, 48, 54, 60, 72, 90, 120))
    )
    cells = [(size, rows, 1e-4) for size in sizes for rows in counts]
    grouped = gaussian_trials(30, cells, _SMALL_METHODS, 2 if quick else 10)
    plain = gaussian_trials(
        30, cells[: len(counts)], ("coherent", "magnitude-only"), 2 if quick else 10
    )
    return pd.concat([grouped, plain])


def noise_free(quick: bool) -> pd.DataFrame:
    """The linear methods about their sampling bound, at N = 30 and C = 2."""
    cells = [(2, rows, 0.0) for rows in (54, 56, 58, 60, 70, 90)]
    return gaussian_trials(
        30, cells, ("q-nullspace", "r-linear", "r-projector"), 3 if quick else 40
    )


def large_gaussian(quick: bool) -> pd.DataFrame:
    """N = 3000 (quick: 200) at CM = 2.1·N and C = 2, in two trials at each noise level."""
    unknowns = 200 if quick else 3000
    cells = [(2, round(2.1 * unknowns), noise) for noise in (1e-2, 1e-3, 1e-4)]
    return gaussian_trials(unknowns, cells, ("eliminated-phases", "r-projector", "auto"), 2)


def horn(quick: bool) -> pd.DataFrame:
    """The horn in random orientations, with both probes."""
    unknowns, tables = 300 if quick else 1200, []
    for layout, size in (("diagonal", 2), ("l-shaped", 3)):
        scenario = horn_scenario(layout, unknowns, unknowns=unknowns)
        study = Study(
            scenario=scenario,
            stops=tuple(round(ratio * unknowns / 2 / size) for ratio in (1.5, 2, 2.5, 3)),
            probes={(layout, wavelength_m(FREQUENCY_HZ)): scenario.probe},
            noises=(1e-3,),
            methods=("interferometric", "q-nullspace", "r-linear", "r-projector", "auto"),
        )
        tables.append(replace(study, trials=2 if quick else 5).run())
    table = pd.concat(tables)
    return table.assign(oversampling=table.rows / table.unknowns)


EXPERIMENTS: dict[str, Callable[[bool], pd.DataFrame]] = {
    "spectra": spectra,
    "noise-bound": noise_bound,
    "small-gaussian": small_gaussian,
    "noise-free": noise_free,
    "large-gaussian": large_gaussian,
    "horn": horn,
}
