"""Monte Carlo trials on one set-up, which share its operator and its factors."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex, Labels, Real
from nfpr.measurement.correction import corrected, placed
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import survey
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import search
from nfpr.retrieval.solve import Method, Request, observed, solve
from nfpr.simulation.antennas import randomly_turned
from nfpr.simulation.measure import measure
from nfpr.simulation.scenario import Scenario
from nfpr.transformation.modelling.layout import places
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.modelling.operators import plan_operator
from nfpr.transformation.repair.array import channels_of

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
        basis = modeller.first()
        plan = plan_operator(rows, basis, modeller.rings, rows.group_numbers.max() + 1, "auto")
        projector, neighbours = plan.build(rows, scenario.probe), places(rows)
        pooling, records = basis.pool if basis.learns else None, []
        for noise in self.noises:
            if pooling is None:
                projector = self._tuned(projector, stated, noise)
            if len(self.numbers) * len(self.methods) >= _LONG_SERIES:
                projector.prepare_series()
            for number in self.numbers:
                truth, scan = self._simulate(stated, noise, number)
                array = survey(scan, scenario.probe, required=False) if is_real else None
                channels = channels_of(array, plan, scenario.probe)
                for method in self.methods:
                    index = group_index(rows.groups, len(rows), method)
                    request = Request(
                        method=method,
                        pooling=pooling,
                        channels=channels,
                        self_calibrate=None,
                        in_series=True,
                    )
                    projector.stalls.clear()
                    found, model, _ = solve(
                        projector, observed(scan.readings, index, neighbours), request
                    )
                    rd = deviation(model, truth)
                    records.append(
                        (noise, number, method, rd, found.estimated_error_db, str(found.verdict))
                    )
        columns = dict(
            zip(Outcomes.__annotations__, map(np.array, zip(*records, strict=True)), strict=False)
        )
        return Outcomes(**columns, rows=len(rows), unknowns=len(basis))

    def _tuned(self, projector: Projector, rows: Scan, noise: float) -> Projector:
        """The λ that a coherent scan of trial 0 settles on. Few trials need to leave it."""
        _, scan = self._simulate(replace(rows, groups=None), noise, 0)
        projector = at_noise(projector, noise)
        whole = observed(scan.readings, np.zeros(len(rows), dtype=int)).groups
        return search(pose(projector, whole)).model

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
