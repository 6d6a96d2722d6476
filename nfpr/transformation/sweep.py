"""``transform``: every frequency of a scan."""

import numpy as np

from nfpr.errors import InputError
from nfpr.measurement.channels import matched
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.source_spec import SourceSpec
from nfpr.radiation.sources import Sources
from nfpr.retrieval.solve import Method
from nfpr.runtime.memory import recording_needs
from nfpr.runtime.tasks import Checkpoints, Failure, run_tasks
from nfpr.transformation.job import Job
from nfpr.transformation.modelling.operators import Operator
from nfpr.transformation.outlook import sweep_outlook
from nfpr.transformation.result import Result
from nfpr.transformation.settings import Settings
from nfpr.transformation.wording.reasons import with_reasons
from nfpr.units import format_frequency


def transform(
    scan: Scan,
    sources: str | Sources | SourceSpec | None = None,
    *,
    probe: Probe | None = None,
    method: Method = "auto",
    rank: int | None = None,
    operator: Operator = "auto",
    mode_filter: int | None = None,
    self_calibrate: bool | None = None,
    keep_all: bool = False,
    as_read: bool = False,
    scheduler: str | None = None,
) -> Result:
    """Reconstruct an antenna from a scan, at each of its frequencies.

    Args:
        scan: The readings.
        sources: A surface around the antenna: text such as ``"sphere:160mm"``, or an object.
            None: find the antenna from the scan.
        probe: The probe's responses and channel calibration. None: each row reads p·E.
        method: As in ``retrieve_phase``.
        rank: The degrees of freedom to keep. None: choose them from the data.
        operator: ``dense``, ``fft``, ``streamed``, ``iterative``, or ``auto`` to choose.
        mode_filter: Remove the pattern's spherical modes above this degree.
        self_calibrate: Find the probe array's cables, coupling and misplaced elements from the scan
            itself, and correct them. None: only if the scan shows that it needs this.
        keep_all: Use every row, even those that contradict the rest.
        as_read: Leave the readings as they are: correct nothing, and use every row. What the scan
            shows of an error is still named, and counts in the estimate.
        scheduler: The address of a Dask scheduler, whose workers then take the frequencies.

    Example:
        >>> campaign = nfpr.read_campaign("data/horn-campaign/campaign.toml", frequency_hz="10GHz")
        >>> result = nfpr.transform(campaign.scan, probe=campaign.probe)
        >>> print(result.verdict, round(result.figures.directivity_dbi))
        reliable 9
    """
    if not isinstance(scan, Scan):
        raise InputError(f"transform needs a Scan, not {type(scan).__name__}: see read_scan")
    if not isinstance(sources, str | Sources | SourceSpec | None):
        raise InputError(f"sources must be text such as 'sphere:160mm', not {sources!r}")
    spec = SourceSpec(sources) if isinstance(sources, str) else sources
    settings = Settings(
        probe=probe,
        method=method,
        rank=rank,
        operator=operator,
        mode_filter=mode_filter,
        self_calibrate=self_calibrate,
        keep_all=keep_all,
        as_read=as_read,
    )
    return Sweep(scan, spec, settings).run(scheduler)


class Sweep:
    """The jobs of a scan. Making it checks them all, before any long work."""

    def __init__(
        self, scan: Scan, sources: SourceSpec | Sources | None, settings: Settings
    ) -> None:
        scan = matched(scan, settings.probe)
        self._scan, self._settings = scan, settings
        with recording_needs() as needs:
            self._jobs = [
                Job(
                    scan.select(np.flatnonzero(scan.frequencies_hz == frequency_hz)),
                    sources.at(frequency_hz) if isinstance(sources, SourceSpec) else sources,
                    settings,
                )
                for frequency_hz in scan.sweep_hz
            ]
        self._outlook = sweep_outlook(scan, sources is not None, settings, max(needs))

    def run(self, scheduler: str | None = None, checkpoints: Checkpoints | None = None) -> Result:
        """Solve each frequency. One that fails does not lose the others."""
        outcomes = run_tasks("Frequencies", self._jobs, scheduler, checkpoints, self._outlook)
        solved = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
        solutions = tuple(with_reasons(solution, self._scan) for solution in solved)
        failures = {
            job.frequency_hz: outcome.cause
            for job, outcome in zip(self._jobs, outcomes, strict=True)
            if isinstance(outcome, Failure)
        }
        if not solutions:
            frequency_hz, cause = next(iter(failures.items()))
            raise InputError(f"{self._scan.name} at {format_frequency(frequency_hz)}: {cause}")
        return Result(self._scan, self._settings, solutions, failures)
