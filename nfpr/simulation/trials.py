"""Monte Carlo trials on one set-up, which share its operator and its factors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfpr.arrays import Complex, Labels, Real
from nfpr.measurement.correction import corrected, placed
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe import Probe
from nfpr.measurement.probe_layout import find_probe_layout
from nfpr.measurement.scan import Scan
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.solve import assess
from nfpr.retrieval.stages import fit_readings
from nfpr.retrieval.task import Forward, Method, Task
from nfpr.simulation.antennas import randomly_turned
from nfpr.simulation.measure import measure
from nfpr.simulation.scenario import Scenario
from nfpr.terms.catalogue import applicable_terms
from nfpr.terms.model import ErrorModel
from nfpr.transformation.modelling.forward import AntennaForward
from nfpr.transformation.modelling.layout import places
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.repair.probe import with_array

_LONG_SERIES = 8


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One entry for each noise level, trial and method."""

    noise_to_signal: Real
    trial: Real
    method: Labels
    rd: Real
    estimated_error_db: Real
    verdict: Labels
    rows: int
    unknowns: int


@dataclass(frozen=True, eq=False)
class Trials:
    """A task. Each trial has its own seed, so results do not depend on how trials are shared out.

    Attributes:
        turned: Each trial turns the antenna to a random orientation.
    """

    scenario: Scenario
    numbers: range
    noises: tuple[float, ...]
    methods: tuple[Method, ...] = ("auto",)
    turned: bool = True

    def run(self) -> Outcomes:
        """The RD of the model's readings against the true ones, in every trial."""
        scenario = self.scenario
        stated = scenario.rows(scenario.frequencies_hz[0])
        rows = placed(stated, scenario.probe)
        # A perfect probe is not tested for faults, which would slow every trial.
        is_real = bool(scenario.errors.coupling or scenario.errors.channel_factors)
        modeller = Modeller.of(rows, scenario.sources, scenario.probe)
        groups, records = rows.group_numbers.max() + 1, []
        forward = _SharedForward(modeller, modeller.first(), groups, "auto")
        for noise in self.noises:
            if forward.free_prior is None:
                forward.first = self._tuned(forward.first, stated, noise)
            if len(self.numbers) * len(self.methods) >= _LONG_SERIES:
                forward.first.prepare_series()
            for number in self.numbers:
                truth, scan = self._simulate(stated, noise, number)
                for method in self.methods:
                    task = _task(scan, method, scenario.probe if is_real else None)
                    found, model, *_ = assess(fit_readings(task, forward), certifies=False)
                    rd = deviation(model, truth)
                    records.append(
                        (noise, number, method, rd, found.estimated_error_db, str(found.verdict))
                    )
        columns = dict(
            zip(Outcomes.__annotations__, map(np.array, zip(*records, strict=True)), strict=False)
        )
        return Outcomes(**columns, rows=len(rows), unknowns=len(forward.basis))

    def _tuned(self, projector: Projector, rows: Scan, noise: float) -> Projector:
        """The regularisation that suits a coherent scan of trial 0. Few trials need another."""
        _, scan = self._simulate(replace(rows, groups=None), noise, 0)
        task = Task(readings=scan.readings, index=np.zeros(len(rows), dtype=int))
        return fit_readings(task, Forward(at_noise(projector, noise))).model

    def _simulate(self, rows: Scan, noise: float, number: int) -> tuple[Complex, Scan]:
        """The true readings of a trial, and the scan with what is known of its probe corrected."""
        scenario, frequency_hz = self.scenario, self.scenario.frequencies_hz[0]
        random, probe = np.random.default_rng([scenario.seed, number]), scenario.probe
        antenna = (
            randomly_turned(scenario.antenna, frequency_hz, random)
            if self.turned
            else scenario.antenna.at(frequency_hz)
        )
        errors = replace(scenario.errors, noise_to_signal=noise)
        scan = corrected(measure(antenna, rows, errors, random, probe), probe)
        return antenna.readings(scan, probe), scan


class _SharedForward(AntennaForward):
    """Every trial keeps the first unknowns, and so starts from one projector with its factors."""

    def revisions(self, *_: object) -> Iterator[Self]:
        return iter(())


def _task(scan: Scan, method: Method, real_probe: Probe | None) -> Task:
    """A trial's range is perfect, so only the errors of a real probe are sought."""
    index = group_index(scan.groups, len(scan), method)
    task = Task(readings=scan.readings, index=index, places=places(scan), method=method)
    if real_probe is None:
        return task
    geometry = ScanGeometry(scan, find_probe_layout(scan, real_probe, required=False))
    errors = ErrorModel.of(
        *(term for term in applicable_terms(geometry, index) if term.of_the_probe)
    )
    return with_array(replace(task, errors=errors), geometry)
