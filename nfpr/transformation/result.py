"""What a transformation returns."""

import math
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from nfpr.display import html_table
from nfpr.errors import InputError
from nfpr.farfield.figures import Figures
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.channels import matched
from nfpr.measurement.correction import corrected
from nfpr.measurement.scan import Scan, describe_frequencies, find_frequency
from nfpr.measurement.survey import survey
from nfpr.radiation.operator import RadiationOperator
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.retrieval.formulations.linear import Analysis
from nfpr.retrieval.interface import analyse_phase_problem
from nfpr.runtime.memory import require_memory
from nfpr.transformation.judging.limits import Limit
from nfpr.transformation.modelling.layout import require_outside
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.transformation.settings import Settings
from nfpr.transformation.wording.figures import figure_rows, sweep_remarks, sweep_rows
from nfpr.units import format_frequency, parse_frequency


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Reconstruction):
    """The antenna at one frequency, with its assessment.

    Attributes:
        method: The retrieval method that ran.
        operator: How the operator was held.
        gain_dbi: The realised gain at the peak, if a reference antenna was given.
        pattern_error_db: The estimated RD of the pattern within its valid region.
        error_level_db: The RMS error of the pattern there, against its peak.
        directivity_uncertainty_db: At about 95 % confidence.
        channel_factors: After self-calibration, what was found for each channel, by name.
        calibration: All that self-calibration corrected, beyond what the probe stated.
        rejected: The acquisitions that were left out.
        corrections: The slow faults that were corrected, each with its ± at about 95 %:
            ``level_drift_db``, ``phase_drift_deg``, ``compression_db``, ``distance_m``,
            ``axis_gap_m``, ``theta_zero_deg``, ``aim_theta_m`` and ``aim_phi_m``.
        sources: The source surface: the given one, or else ``extent``.
        extent: A surface that holds the antenna, as the scan shows it.
        antenna: What was reconstructed, with its ``dipoles`` and their ``coefficients``.
        pattern: Its far field.
        figures: Its figures of merit.
        readings: Its readings at the scan's rows of this frequency, with equal channels.
    """

    def _repr_html_(self) -> str:
        verdict = [("Verdict", self.verdict), *(("", reason) for reason in self.reasons)]
        return html_table(
            f"Solution at {format_frequency(self.frequency_hz)}", verdict + figure_rows(self)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The solutions of a scan, by rising frequency.

    Attributes:
        scan: The rows that were transformed.
        settings: What was asked for.
        solutions: One for each frequency that gave one.
        failures: For each other frequency, in hertz, the cause.
        details: What the report says was measured, by key, such as ``antenna`` or ``operator``.
        limits: What the report holds the figures against.
    """

    scan: Scan
    settings: Settings
    solutions: tuple[Solution, ...]
    failures: dict[float, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()

    def __repr__(self) -> str:
        frequencies = describe_frequencies(self.scan.sweep_hz)
        return f"<Result of {self.scan.name} at {frequencies}: {self.verdict}>"

    def _repr_html_(self) -> str:
        if len(self.scan.sweep_hz) == 1:
            return self.at()._repr_html_()
        rows = [(frequency, "; ".join(rest)) for frequency, *rest in sweep_rows(self.solutions)[1:]]
        return html_table(
            f"Result of {self.scan.name}",
            rows + [("", r) for r in sweep_remarks(self.solutions, self.failures)],
        )

    def analysis(self, frequency_hz: float | str | None = None) -> Analysis:
        """The spectra of Q and R and the paper's bounds. This takes dense SVDs."""
        solution, probe = self.at(frequency_hz), self.settings.probe
        scan = corrected_scan(self, solution)
        operator = RadiationOperator(solution.antenna.dipoles, scan, probe)
        require_memory(
            100 * math.prod(operator.shape), "The analysis", "It suits small scans only."
        )
        return analyse_phase_problem(
            operator.matrix(),
            scan.readings,
            scan.group_numbers,
            rank=min(solution.rank, *operator.shape),
        )

    def at(self, frequency_hz: float | str | None = None) -> Solution:
        """The solution at a frequency, such as ``8e9`` or ``"8GHz"``. None: the only one."""
        sweep = self.scan.sweep_hz
        if frequency_hz is None and len(sweep) > 1:
            raise InputError(
                f"the result has {describe_frequencies(sweep)}: choose one with at(frequency)"
            )
        wanted = parse_frequency(sweep[0] if frequency_hz is None else frequency_hz)
        found = sweep[find_frequency(sweep, wanted, "the result")]
        if found in self.failures:
            raise InputError(f"{format_frequency(found)} failed: {self.failures[found]}")
        return next(solution for solution in self.solutions if solution.frequency_hz == found)

    def file_suffix(self, frequency_hz: float) -> str:
        """What tells the files of a sweep apart, such as ``_2.4GHz``. Nothing for one frequency."""
        return f"_{format_frequency(frequency_hz).replace(' ', '')}" * (len(self.scan.sweep_hz) > 1)

    @property
    def pattern(self) -> Pattern:
        """The pattern of a result with one frequency."""
        return self.at().pattern

    @property
    def figures(self) -> Figures:
        """The figures of merit of a result with one frequency."""
        return self.at().figures

    @property
    def verdict(self) -> Verdict:
        """The worst verdict of any frequency."""
        start = Verdict.UNRELIABLE if self.failures else Verdict.RELIABLE
        return reduce(Verdict.or_worse, (solution.verdict for solution in self.solutions), start)

    @property
    def near_field(self) -> Scan:
        """The model's readings at the scan's rows, in their order, without failed frequencies."""
        rows = self.scan.select(~np.isin(self.scan.frequencies_hz, list(self.failures)))
        readings = np.empty(len(rows), dtype=complex)
        for solution in self.solutions:
            readings[rows.frequencies_hz == solution.frequency_hz] = solution.readings
        return replace(rows, readings=readings, groups=None, has_phase=True)

    def field(self, scan: Scan, *, ideal: bool = False) -> Scan:
        """The model's readings at the rows of any scan, whose own readings are ignored.

        They are those of the result's probe or, if ``ideal``, plain p·E.
        """
        probe = None if ideal else self.settings.probe
        scan = matched(scan, probe and probe.uncalibrated())
        readings = np.empty(len(scan), dtype=complex)
        for frequency_hz in scan.sweep_hz:
            here = scan.frequencies_hz == frequency_hz
            solution, rows = self.at(frequency_hz), scan.select(here)
            require_outside(rows, solution.sources)
            readings[here] = solution.antenna.readings(rows, probe)
        return replace(scan, readings=readings, groups=None, has_phase=True)


def corrected_scan(result: Result, solution: Solution) -> Scan:
    """The rows of a solution, without the faults of the probe that were stated or found."""
    scan = corrected(result.scan.at(solution.frequency_hz), result.settings.probe)
    found, factors = solution.calibration, solution.channel_factors
    if not (found or factors) or not (array := survey(scan, result.settings.probe, required=True)):
        return scan
    if found is None:
        # Results of the first format hold the factors alone.
        named = factors or {}
        return replace(
            scan, readings=scan.readings / [named[c] for c in np.asarray(array.scan.channels)]
        )
    drawn = array.probe.uncalibrated()
    return corrected(array.scan, replace(drawn, calibrations={solution.frequency_hz: found}))
