"""What a transformation returns."""

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Self, Unpack

import numpy as np

from nfpr.arrays import Mask
from nfpr.display import html_table
from nfpr.errors import InputError
from nfpr.farfield.beam import Plane
from nfpr.farfield.coordinates import Coordinates
from nfpr.farfield.cut import Cut, Where
from nfpr.farfield.figures import Figures
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.channels import matched
from nfpr.measurement.correction import corrected
from nfpr.measurement.gating import Gate
from nfpr.measurement.probe_layout import find_probe_layout
from nfpr.measurement.scan import Scan, describe_frequencies, describe_states, find_frequency
from nfpr.radiation.operator import RadiationOperator
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.retrieval.formulations.linear import Analysis
from nfpr.retrieval.interface import analyse_phase_problem
from nfpr.runtime.memory import require_memory
from nfpr.transformation.cuts import solution_cut
from nfpr.transformation.datasets import far_field_dataset, figures_frame
from nfpr.transformation.judging.intervals import total_uncertainty
from nfpr.transformation.judging.limits import Limit
from nfpr.transformation.modelling.layout import require_outside
from nfpr.transformation.reconstruction import Failures, Reconstruction, case_of, state_suffix
from nfpr.transformation.settings import Settings
from nfpr.transformation.wording.figures import figure_rows, sweep_remarks, sweep_rows
from nfpr.units import format_frequency, parse_frequency

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Reconstruction):
    """The antenna at one frequency, with its assessment.

    Attributes:
        method: The retrieval method that ran.
        operator: How the forward operator was computed, such as ``dense`` or ``fft``.
        state: The antenna's state, if the scan names one.
        commanded_deg: θ and φ that this state was steered to, if the scan says.
        scan_loss_db: How far the peak lies below that of the state nearest to the antenna's axis.
        scan_loss_state: The name of that state.
        gain_dbi: The realised gain at the peak, if a standard gives it.
        levels: What else ``absolute_levels`` found, such as ``eirp_dbm``, each with the ± that the
            scan gives it.
        level_terms: For each level, the ± that the ``standard``, the ``normalisation`` and the
            ``mismatch`` add to that.
        assumed: The values that these rest on, at this frequency.
        pattern_error_db: The estimated RD of the pattern within its valid region.
        error_level_db: The RMS error of the pattern there, against its peak.
        directivity_uncertainty_db: At about 95 % confidence, with the tolerances.
        effects: The ± that each cause gives the figures. The report's budget is made of these.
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

    Example:
        >>> solution = nfpr.read_result("results").at("10GHz")
        >>> solution, solution.estimated_error_db < -30
        (<Solution at 10 GHz: reliable>, True)
    """

    @property
    def total_uncertainties(self) -> dict[str, float]:
        """The whole ± of ``gain_dbi`` and of each of the ``levels``, at about 95 % confidence."""
        sizes = {key: total_uncertainty(key, self) for key in ("gain_dbi", *self.levels)}
        return {key: size for key, size in sizes.items() if size is not None}

    @property
    def gain_total_uncertainty_db(self) -> float | None:
        """The whole ± of the gain, from the scan, standard, mismatch and connections."""
        return total_uncertainty("gain_dbi", self)

    def cut(self, plane: Plane = "E", **where: Unpack[Where]) -> Cut:
        """Take a cut of the pattern, with its gain and its band of uncertainty.

        Args:
            plane: The ``E`` or ``H`` plane through the peak, unless a coordinate is given.
            **where: A coordinate such as ``phi_deg``, as ``Pattern.cut`` takes it.

        Returns:
            The cut. Its cross-polar levels are NaN if the scan does not give them. A scan that is
            itself a single cut has no directivity, so its levels count from the peak.

        Raises:
            InputError: The plane is unknown, or several coordinates are given.
        """
        return solution_cut(self, plane, where)

    def to_dataframe(
        self, coordinates: Coordinates = "theta-phi", step_deg: float = 1.0
    ) -> "pd.DataFrame":
        """Tabulate the pattern on a grid, with its gain.

        Args:
            coordinates: ``theta-phi``, ``az-el``, ``el-az`` or ``uv``.
            step_deg: The grid's step. That of u and v is this in radians.

        Returns:
            The table of ``Pattern.to_dataframe``, with ``gain_dbi`` if there is a standard.

        Raises:
            InputError: The coordinates are unknown, or the step is not between 0.05° and 90°.
        """
        table = self.pattern.to_dataframe(coordinates, step_deg)
        against_peak_db = table["directivity_dbi"] - self.pattern.figures.directivity_dbi
        table["directivity_dbi"] = against_peak_db + self.figures.directivity_dbi
        return (
            table
            if self.gain_dbi is None
            else table.assign(gain_dbi=against_peak_db + self.gain_dbi)
        )

    def remarked(
        self, reason: str, at_best: Verdict = Verdict.RELIABLE, first: bool = False
    ) -> Self:
        """Add a reason of your own. Deprecated: use ``dataclasses.replace`` for that.

        Args:
            reason: The sentence to add.
            at_best: The best verdict that it allows.
            first: Put it in first place. It goes there anyway if it lowers the verdict.

        Returns:
            The solution with that reason and that verdict.
        """
        message = "Solution.remarked is deprecated: use dataclasses.replace(solution, reasons=...)"
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        verdict = self.verdict.or_worse(at_best)
        leads = first or verdict != self.verdict
        reasons = (reason, *self.reasons) if leads else (*self.reasons, reason)
        return replace(self, verdict=verdict, reasons=reasons)

    def __repr__(self) -> str:
        return f"<Solution at {self.name}: {self.verdict}>"

    def _repr_html_(self) -> str:
        verdict = [("Verdict", self.verdict), *(("", reason) for reason in self.reasons)]
        return html_table(f"Solution at {self.name}", verdict + figure_rows(self))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The solutions of a scan: state by state, and by rising frequency.

    Attributes:
        scan: The rows that were transformed.
        settings: What was asked for.
        solutions: One for each state and frequency that gave one.
        failures: For each other frequency, in hertz, the cause. Among several states, the key is
            the frequency and the state.
        details: What the report says was measured, by key, such as ``antenna`` or ``operator``.
        limits: What the report holds the figures against.
        reference: Which reference antenna the levels rest on, by key, such as ``scan``.
        gate: What the time gate did, if there was one. ``scan`` then holds the gated readings.
        logo: The lab's logo for the reports, as RGBA bytes of the shape (rows, columns, 4).

    Example:
        >>> result = nfpr.read_result("sweep")
        >>> [solution.name for solution in result.solutions]
        ['200 MHz', '300 MHz']
    """

    scan: Scan
    settings: Settings
    solutions: tuple[Solution, ...]
    failures: Failures = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()
    reference: dict[str, str] = field(default_factory=dict)
    gate: Gate | None = None
    logo: np.ndarray | None = None

    def __repr__(self) -> str:
        frequencies = describe_frequencies(self.scan.sweep_hz)
        return f"<Result of {self.scan.name} at {frequencies}: {self.verdict}>"

    def _repr_html_(self) -> str:
        if self.is_single:
            return self.at()._repr_html_()
        rows = [(frequency, "; ".join(rest)) for frequency, *rest in sweep_rows(self.solutions)[1:]]
        return html_table(
            f"Result of {self.scan.name}",
            rows + [("", r) for r in sweep_remarks(self.solutions, self.failures)],
        )

    def to_dataframe(self) -> "pd.DataFrame":
        """Tabulate the figures of merit.

        Returns:
            The table of ``figures.csv``, with one row for each frequency and state, by rising
            frequency. NaN or None stands for a figure that the scan does not give.

        Example:
            >>> nfpr.read_result("sweep").to_dataframe()["frequency_hz"].tolist()
            [200000000.0, 300000000.0]
        """
        return figures_frame(self.solutions, self.failures, self.states, self.details)

    def to_xarray(self, step_deg: float = 1.0) -> "xr.Dataset":
        """Give the far field as labelled arrays. This needs the extra ``xarray``.

        Args:
            step_deg: The step of θ and φ.

        Returns:
            ``e_theta`` and ``e_phi`` in volts, ``directivity``, ``valid`` and any ``gain``, over
            ``state``, ``frequency``, ``theta`` and ``phi``. Each has its ``units``. A scan without
            states has one, whose name is empty. A frequency that failed holds NaN.

        Raises:
            InputError: xarray is not installed, or the arrays would not fit into memory.

        Example:
            >>> nfpr.read_result("results").to_xarray(step_deg=10).e_theta.shape
            (1, 1, 19, 36)
        """
        return far_field_dataset(self.solutions, self.states, self.scan.sweep_hz, step_deg)

    def analysis(self, frequency_hz: float | str | None = None) -> Analysis:
        """Analyse how well the scan determines its phases. This takes dense SVDs.

        Args:
            frequency_hz: The frequency, such as ``8e9`` or ``"8GHz"``. None: the only one.

        Returns:
            The singular values of Q and R, the sampling bound and the noise bound.

        Raises:
            InputError: The scan is coherent, holds magnitudes only, or is too large for the memory.
        """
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

    @property
    def is_single(self) -> bool:
        """Whether there is one frequency and one state."""
        return len(self.scan.sweep_hz) == 1 and len(self.states) < 2

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The names of the states, if the scan has any."""
        return self.scan.state_names

    def of_state(self, state: str | None) -> "Result":
        """Take one state of the antenna.

        Args:
            state: Its name. None: the only one.

        Returns:
            The result of that state alone.

        Raises:
            InputError: There is no such state, or it failed at every frequency.
        """
        scan = self.scan.of_state(state)
        if len(self.states) < 2:
            return self
        cases = {case_of(key): cause for key, cause in self.failures.items()}
        failures = {hz: cause for (hz, name), cause in cases.items() if name == str(state)}
        if not (solutions := tuple(s for s in self.solutions if s.state == str(state))):
            raise InputError(f"the state {state} failed: {next(iter(failures.values()))}")
        return replace(self, scan=scan, solutions=solutions, failures=failures)

    def at(self, frequency_hz: float | str | None = None, state: str | None = None) -> Solution:
        """Take the solution of one frequency and state.

        Args:
            frequency_hz: The frequency, such as ``8e9`` or ``"8GHz"``. None: the only one.
            state: The state's name. None: the only one.

        Returns:
            The solution.

        Raises:
            InputError: There is no such solution, it failed, or there are several to choose from.
        """
        if state is not None:
            return self.of_state(state).at(frequency_hz)
        if len(self.states) > 1:
            raise InputError(
                f"the result has the states {describe_states(self.states)}: choose one, as in "
                f"RESULTS#{self.states[0]}, or with of_state(name) in Python"
            )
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

    def solutions_at(self, frequency_hz: float | str) -> tuple[Solution, ...]:
        """Take the solutions of all states at one frequency.

        Args:
            frequency_hz: The frequency, such as ``8e9`` or ``"8GHz"``.

        Returns:
            One solution for each state that gave one.

        Raises:
            InputError: No state was solved at that frequency.
        """
        sweep = np.unique([solution.frequency_hz for solution in self.solutions])
        found = sweep[find_frequency(sweep, parse_frequency(frequency_hz), "the result")]
        return tuple(solution for solution in self.solutions if solution.frequency_hz == found)

    def rows_of(self, solution: Solution) -> Mask:
        """Find the rows of the scan that belong to a solution.

        Args:
            solution: One of ``solutions``.

        Returns:
            A mask of shape (rows,).
        """
        here = self.scan.frequencies_hz == solution.frequency_hz
        return here if solution.state is None else here & (self.scan.states == solution.state)

    def file_suffix(self, frequency_hz: float | None, state: str | None = None) -> str:
        """Give the ending that tells apart the output files of several frequencies or states.

        Args:
            frequency_hz: The frequency in hertz. None: the file holds all frequencies.
            state: The state's name. None: the file holds all states.

        Returns:
            Text such as ``_left_2.4GHz``. It is empty for a result with one frequency and state.
        """
        suffix = state_suffix(self.states, state)
        if frequency_hz is not None and len(self.scan.sweep_hz) > 1:
            suffix += f"_{format_frequency(frequency_hz).replace(' ', '')}"
        return suffix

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
        readings = np.full(len(self.scan), np.nan, dtype=complex)
        for solution in self.solutions:
            readings[self.rows_of(solution)] = solution.readings
        rows = self.scan.select(solved := ~np.isnan(readings))
        return replace(rows, readings=readings[solved], groups=None, has_phase=True)

    def field(self, scan: Scan, *, ideal: bool = False) -> Scan:
        """Compute the reconstructed antenna's field at any points outside its sources.

        Args:
            scan: The positions, polarisations and frequencies. Its readings are ignored.
            ideal: Give the field component p·E, in place of what the result's probe would read.

        Returns:
            That scan with coherent readings, on the scale of the measured ones.

        Raises:
            InputError: A point lies inside the source surface, or the result lacks a frequency.
        """
        probe = None if ideal else self.settings.probe
        scan = matched(scan, probe and probe.uncalibrated())
        readings = np.empty(len(scan), dtype=complex)
        for state, part in scan.by_state() if len(self.states) > 1 else [(None, scan)]:
            for frequency_hz in part.sweep_hz:
                here = (scan.frequencies_hz == frequency_hz) & (
                    state is None or scan.states == state
                )
                solution, rows = self.at(frequency_hz, state), scan.select(here)
                require_outside(rows, solution.sources)
                readings[here] = solution.antenna.readings(rows, probe)
        return replace(scan, readings=readings, groups=None, has_phase=True)


def corrected_scan(result: Result, solution: Solution) -> Scan:
    """The rows of a solution, without the faults of the probe that were stated or found."""
    scan = corrected(result.scan.select(result.rows_of(solution)), result.settings.probe)
    found, factors = solution.calibration, solution.channel_factors
    if not (found or factors) or not (
        array := find_probe_layout(scan, result.settings.probe, required=True)
    ):
        return scan
    if found is None:
        # Results of the first format hold the factors alone.
        named = factors or {}
        return replace(
            scan, readings=scan.readings / [named[c] for c in np.asarray(array.scan.channels)]
        )
    drawn = array.probe.uncalibrated()
    return corrected(array.scan, replace(drawn, calibrations={solution.frequency_hz: found}))
