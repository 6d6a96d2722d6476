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
    """Every combination of the lists, ``trials`` times over.

    Attributes:
        probes: Each probe by its name and its spacing in metres (NaN if it has none).
        turned: Each trial turns the antenna to a random orientation.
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
        """A tidy table, one row for each trial. Success is an RD below three times the noise."""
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
