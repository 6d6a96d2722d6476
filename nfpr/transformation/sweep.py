"""``transform``: every frequency of a scan."""

from typing import Protocol

import numpy as np

from nfpr.errors import InputError
from nfpr.measurement.channels import matched
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.progress import stage
from nfpr.radiation.source_spec import SourceSpec
from nfpr.radiation.sources import Sources
from nfpr.transformation.job import Job
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.settings import Settings
from nfpr.units import format_frequency


def transform(
    scan: Scan,
    sources: str | Sources | SourceSpec,
    *,
    probe: Probe | None = None,
    method: str = "auto",
    rank: int | None = None,
    operator: str = "auto",
    mode_filter: int | None = None,
) -> Result:
    """Reconstruct an antenna from a scan, at each of its frequencies.

    Args:
        scan: The readings.
        sources: A surface around the antenna: text such as ``"sphere:160mm"``, or an object.
        probe: The probe's responses and channel calibration. None: each row reads p·E.
        method: As in ``retrieve_phase``.
        rank: The degrees of freedom to keep. None: choose them from the data.
        operator: ``dense``, ``fft``, ``streamed``, ``iterative``, or ``auto`` to choose.
        mode_filter: Remove the pattern's spherical modes above this degree.
    """
    spec = SourceSpec(sources) if isinstance(sources, str) else sources
    settings = Settings(
        probe=probe, method=method, rank=rank, operator=operator, mode_filter=mode_filter
    )
    return Sweep(scan, spec, settings).run()


class Checkpoints(Protocol):
    """Keeps the solutions of an unfinished sweep, by the fingerprints of their jobs."""

    def load(self, fingerprint: str) -> Solution | None: ...

    def save(self, fingerprint: str, solution: Solution) -> None: ...


class Sweep:
    """The jobs of a scan. Making it checks them all, before any long work."""

    def __init__(self, scan: Scan, sources: SourceSpec | Sources, settings: Settings) -> None:
        scan = matched(scan, settings.probe)
        self._scan, self._settings = scan, settings
        self._jobs = [
            Job(
                scan.select(scan.frequencies_hz == frequency_hz),
                sources.at(frequency_hz) if isinstance(sources, SourceSpec) else sources,
                settings,
            )
            for frequency_hz in scan.sweep_hz
        ]

    def run(self, checkpoints: Checkpoints | None = None) -> Result:
        """Solve each frequency. One that fails does not lose the others."""
        solutions, failures = [], {}
        with stage("Frequencies", len(self._jobs)) as advance:
            for job in self._jobs:
                try:
                    solutions.append(_resume(job, checkpoints) if checkpoints else job.run())
                except (InputError, np.linalg.LinAlgError, MemoryError) as error:
                    failures[job.frequency_hz] = str(error) or "out of memory"
                advance()
        if not solutions:
            frequency_hz, cause = next(iter(failures.items()))
            raise InputError(f"{self._scan.name} at {format_frequency(frequency_hz)}: {cause}")
        return Result(self._scan, self._settings, tuple(solutions), failures)


def _resume(job: Job, checkpoints: Checkpoints) -> Solution:
    fingerprint = job.fingerprint()
    if (solution := checkpoints.load(fingerprint)) is None:
        checkpoints.save(fingerprint, solution := job.run())
    return solution
