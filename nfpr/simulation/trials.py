"""Monte Carlo trials on one set-up, which share its operator and its factors."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Labels, Real
from nfpr.measurement.channels import channel_factors
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.rank import at_noise
from nfpr.retrieval.solve import Request, solve
from nfpr.simulation.antennas import randomly_turned
from nfpr.simulation.measure import measure
from nfpr.simulation.scenario import Scenario
from nfpr.transformation.operators import plan_operator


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
    methods: tuple[str, ...] = ("auto",)
    turned: bool = True

    def run(self) -> Outcomes:
        """The RD of the model's readings against the true ones, in every trial."""
        scenario, frequency_hz = self.scenario, self.scenario.frequencies_hz[0]
        rows, probe = scenario.rows(frequency_hz), scenario.probe
        plan = plan_operator(rows, scenario.sources, rows.group_numbers.max() + 1, "auto")
        projector, dipoles = plan.build(rows, probe)
        factors, records = channel_factors(rows, probe), []
        for noise in self.noises:
            projector = at_noise(projector, noise)
            for number in self.numbers:
                random = np.random.default_rng([scenario.seed, number])
                antenna = (
                    randomly_turned(scenario.antenna, frequency_hz, random)
                    if self.turned
                    else scenario.antenna.at(frequency_hz)
                )
                errors = replace(scenario.errors, noise_to_signal=noise)
                readings = measure(antenna, rows, errors, random, probe).readings / factors
                truth = antenna.readings(rows, probe)
                for method in self.methods:
                    index = group_index(rows.groups, len(rows), method)
                    found = solve(
                        projector, readings, index, Request(method=method, expected_noise=noise)
                    )
                    rd = deviation(projector.forward(found.x), truth)
                    records.append(
                        (noise, number, method, rd, found.estimated_error_db, str(found.verdict))
                    )
        columns = dict(
            zip(Outcomes.__annotations__, map(np.array, zip(*records, strict=True)), strict=False)
        )
        return Outcomes(**columns, rows=len(rows), unknowns=len(dipoles))
