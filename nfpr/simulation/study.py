"""Monte Carlo sweeps over sampling, probe, spacing, noise and method."""

from dataclasses import dataclass, replace

import pandas as pd

from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.retrieval.task import Method
from nfpr.runtime.tasks import Checkpoints, Failure, run_tasks
from nfpr.simulation.scenario import Scenario
from nfpr.simulation.trials import Trials
from nfpr.units import decibels

# Enough trials to pay for their operator, and few enough to share out and to lose.
_TRIALS_PER_TASK = 25
_SUCCESS_RATIO = 3.0
_ROUNDING = 1e-9
CELL = ["probe", "spacing_m", "stops", "noise_to_signal", "method"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """Repeated simulations of every combination of stops, probe, noise and method.

    Read one with ``read_study``, and vary it with ``dataclasses.replace``.

    Attributes:
        scenario: The antenna, the range and its other errors, at one frequency.
        stops: The numbers of stops to try. A regular grid rounds each up.
        probes: Each probe by its name and its spacing in metres (NaN if it has none).
        noises: The noise levels to try, as RMS noise over RMS reading.
        methods: The methods to try, as in ``retrieve_phase``.
        trials: How often each combination is simulated, each time with new noise.
        turned: Each trial turns the antenna to a random orientation.

    Example:
        >>> from dataclasses import replace
        >>> study = replace(nfpr.read_study("data/study.toml"), stops=(80,), trials=1)
        >>> len(study.run())  # Two probes and two methods.
        4
    """

    scenario: Scenario
    stops: tuple[int, ...]
    probes: dict[tuple[str, float], Probe]
    noises: tuple[float, ...]
    methods: tuple[Method, ...] = ("auto",)
    trials: int = 10
    turned: bool = True

    def run(
        self, scheduler: str | None = None, checkpoints: Checkpoints | None = None
    ) -> pd.DataFrame:
        """Run all trials.

        Args:
            scheduler: The address of a Dask scheduler, whose workers then take the trials.
            checkpoints: Where ``nfpr study`` keeps finished trials, so that a killed run resumes.

        Returns:
            A row for each trial. The columns ``probe``, ``spacing_m``, ``stops``,
            ``noise_to_signal`` and ``method`` name its combination. ``rd`` and ``rd_db`` are the
            true relative error of the near field, beside ``estimated_error_db`` and ``verdict``.
            ``success`` says that the true error is below three times the noise.

        Raises:
            InputError: A combination cannot be solved, or the scheduler cannot be reached.
        """
        labels, tasks = [], []
        for (name, spacing_m), probe in self.probes.items():
            for hull in {
                len(hull): hull for hull in map(self.scenario.geometry.hull, self.stops)
            }.values():
                scenario = replace(self.scenario, hull=hull, probe=probe)
                for first in range(0, self.trials, _TRIALS_PER_TASK):
                    numbers = range(self.trials)[first : first + _TRIALS_PER_TASK]
                    tasks.append(Trials(scenario, numbers, self.noises, self.methods, self.turned))
                    labels.append({"probe": name, "spacing_m": spacing_m, "stops": len(hull)})
        outcomes = run_tasks("Trials", tasks, scheduler, checkpoints)
        for label, outcome in zip(labels, outcomes, strict=True):
            if isinstance(outcome, Failure):
                raise InputError(
                    f"the {label['probe']} probe at {label['stops']} stops: {outcome.cause}"
                )
        tables = [
            pd.DataFrame(label | vars(outcome))
            for label, outcome in zip(labels, outcomes, strict=True)
        ]
        table = pd.concat(tables, ignore_index=True)
        return table.assign(
            rd_db=decibels(table.rd.to_numpy()),
            success=table.rd < _SUCCESS_RATIO * table.noise_to_signal + _ROUNDING,
        )


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The median and worst RD and the success rate of each combination."""
    cells = table.groupby(CELL, dropna=False, sort=False)
    figures = {"median_rd_db": ("rd_db", "median"), "worst_rd_db": ("rd_db", "max")}
    return cells.agg(**figures, success_rate=("success", "mean")).reset_index()
