"""What a transformation returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.farfield.figures import Figures, figures_of_merit
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.scan import Scan, describe_frequencies, find_frequency
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.sources import Sources
from nfpr.retrieval.verdict import Assessment, Verdict
from nfpr.transformation.layout import require_outside
from nfpr.transformation.settings import Settings
from nfpr.units import format_frequency, parse_frequency


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Assessment):
    """The antenna at one frequency, with its assessment.

    Attributes:
        method: The retrieval method that ran.
        pattern_error_db: The estimated RD of the pattern within its valid region.
        sources: The source surface.
        antenna: The reconstructed dipoles.
        pattern: Their far field.
        readings: Their readings at the scan's rows of this frequency.
    """

    method: str
    pattern_error_db: float | None
    sources: Sources
    antenna: Antenna = field(repr=False)
    pattern: Pattern = field(repr=False)
    readings: Complex = field(repr=False)

    @property
    def frequency_hz(self) -> float:
        """The frequency."""
        return self.pattern.frequency_hz

    @cached_property
    def figures(self) -> Figures:
        """The pattern's figures of merit."""
        return figures_of_merit(self.pattern)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The solutions of a scan, by rising frequency.

    Attributes:
        scan: The rows that were transformed.
        settings: What was asked for.
        solutions: One for each frequency that gave one.
        failures: For each other frequency, in hertz, the cause.
    """

    scan: Scan
    settings: Settings
    solutions: tuple[Solution, ...]
    failures: dict[float, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        frequencies = describe_frequencies(self.scan.sweep_hz)
        return f"<Result of {self.scan.name} at {frequencies}: {self.verdict}>"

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

    def field(self, scan: Scan) -> Scan:
        """The model's readings at the rows of any scan, whose own readings are ignored."""
        readings = np.empty(len(scan), dtype=complex)
        for frequency_hz in scan.sweep_hz:
            here = scan.frequencies_hz == frequency_hz
            solution, rows = self.at(frequency_hz), scan.select(here)
            require_outside(rows, solution.sources)
            readings[here] = solution.antenna.readings(rows)
        return replace(scan, readings=readings, groups=None, has_phase=True)
