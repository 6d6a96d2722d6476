"""``transform``: every state and frequency of a scan."""

from dataclasses import replace
from typing import Any

import numpy as np

from nfpr.errors import InputError
from nfpr.measurement.channels import matched
from nfpr.measurement.gating import Gate, gated
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.source_spec import SourceSpec
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.task import Method
from nfpr.runtime.memory import recording_needs
from nfpr.runtime.tasks import Checkpoints, Failure, run_tasks
from nfpr.transformation.job import Job
from nfpr.transformation.judging.tolerances import Tolerances
from nfpr.transformation.modelling.operators import Operator
from nfpr.transformation.mounting import Mounting, mounted
from nfpr.transformation.outlook import sweep_outlook
from nfpr.transformation.reconstruction import Failures, case_name, case_of
from nfpr.transformation.repair.checks import require_readings
from nfpr.transformation.repair.void_rows import void_rows
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.settings import Settings
from nfpr.transformation.setup import PILOT_SHARES, Pilot, Setup, learn_setups
from nfpr.transformation.states import Case, lacking_stops, leads, with_scan_loss
from nfpr.transformation.wording.reasons import gate_note, with_reasons


def transform(
    scan: Scan,
    sources: str | Sources | SourceSpec | None = None,
    *,
    probe: Probe | None = None,
    method: Method = "auto",
    rank: int | None = None,
    operator: Operator = "auto",
    mode_filter: int | None = None,
    time_gate: str | None = None,
    self_calibrate: bool | None = None,
    keep_all: bool = False,
    as_read: bool = False,
    tolerances: Tolerances | None = None,
    mounting: Mounting | None = None,
    scheduler: str | None = None,
) -> Result:
    """Reconstruct an antenna from a scan, in each of its states and at each of its frequencies.

    Args:
        scan: The readings.
        sources: A surface around the antenna: text such as ``"sphere:160mm"``, or an object.
            None: find the antenna from the scan.
        probe: The probe's responses and channel calibration. None: each row reads p·E.
        method: As in ``retrieve_phase``.
        rank: The degrees of freedom to keep. None: choose them from the data.
        operator: ``dense``, ``fft``, ``streamed``, ``iterative``, or ``auto`` to choose.
        mode_filter: Remove the pattern's spherical modes above this degree, about the antenna.
        time_gate: Remove the echoes of a coherent sweep: ``"auto"``, or the delays to keep about
            the direct path, as in ``"-0.4ns,0.6ns"``.
        self_calibrate: Find the probe array's cables, coupling and misplaced elements from the scan
            itself, and correct them. None: only if the scan shows that it needs this.
        keep_all: Use every row, even those that contradict the rest.
        as_read: Leave the readings as they are: correct nothing, and use every row. What the scan
            shows of an error is still named, and counts in the estimate.
        tolerances: Bounds on the errors that the scan cannot see. None: those of a careful lab.
        mounting: How the antenna stands in the range. The pattern and its figures are then given
            in the antenna's own frame. None: they are in the range's.
        scheduler: The address of a Dask scheduler, whose workers then take the frequencies.

    Returns:
        A solution for each state and frequency, with its pattern, its figures and its verdict.

    Raises:
        InputError: An argument is impossible, or no frequency can be solved.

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
        time_gate=time_gate,
        self_calibrate=self_calibrate,
        keep_all=keep_all,
        as_read=as_read,
        tolerances=tolerances or Tolerances(),
        mounting=mounting,
    )
    return Sweep(scan, spec, settings).run(scheduler)


class Sweep:
    """The jobs of a scan. Making it checks them all, before any long work.

    Attributes:
        scan: The rows that are fitted, matched to the probe, with notes on those that are lacking.
    """

    def __init__(
        self, scan: Scan, sources: SourceSpec | Sources | None, settings: Settings
    ) -> None:
        scan = matched(scan, settings.probe)
        self._gate: Gate | None = None
        self._cut_db: dict[float, float] = {}
        if settings.time_gate is not None:
            scan, self._gate, self._cut_db = gated(scan, str(settings.time_gate))
            scan = replace(scan, notes=(*scan.notes, gate_note(self._gate)))
        self._gaps = lacking_stops(dict(scan.by_state()))
        if not (settings.keep_all or settings.as_read):
            void, notes = void_rows(scan)
            scan = replace(scan.select(~void), notes=(*scan.notes, *notes)) if notes else scan
        self._states, self._settings = dict(scan.by_state()), settings
        self.scan = replace(scan, notes=(*scan.notes, *self._gaps.values()))
        self._jobs: dict[Case, Job] = {}
        self._refused: dict[Case, Failure] = {}
        with recording_needs() as needs:
            for state, rows in self._states.items():
                for frequency_hz in rows.sweep_hz.tolist():
                    self._add(rows, frequency_hz, state, sources)
        if not self._jobs:
            case, failure = next(iter(self._refused.items()))
            raise InputError(f"{scan.name} at {case_name(*case)}: {failure.cause}")
        fullest = max(self._states.values(), key=len)
        self._outlook = sweep_outlook(fullest, sources is not None, settings, max(needs))

    def _add(
        self, scan: Scan, hz: float, state: str | None, sources: SourceSpec | Sources | None
    ) -> None:
        rows = scan.select(np.flatnonzero(scan.frequencies_hz == hz))
        surface = sources.at(hz) if isinstance(sources, SourceSpec) else sources
        try:
            require_readings(rows)
        except InputError as error:
            self._refused[hz, state] = Failure(str(error))
            return
        try:
            job = Job(replace(rows, states=None, commanded_deg={}), surface, self._settings)
        except InputError as error:
            if len(self._states) == 1:
                raise
            self._refused[hz, state] = Failure(str(error))
        else:
            self._jobs[hz, state] = job

    def _outcomes(
        self, scheduler: str | None, checkpoints: Checkpoints | None
    ) -> dict[Case, Solution | Failure]:
        """Pilots are solved first, and the other jobs start from the set-up that they show.

        A state that lacks stops does not: it may have too few to show that it differs.
        """

        def done(name: str, jobs: dict[Case, Job]) -> dict[Case, Any]:
            found = run_tasks(name, [*jobs.values()], scheduler, checkpoints, self._outlook)
            return dict(zip(jobs, found, strict=True))

        cases = leads(self._jobs, self._states)
        if len(self._states) == 1 and len(cases) <= len(PILOT_SHARES):
            return done("Frequencies", self._jobs)
        sweep_hz = np.array([hz for hz, _ in cases])
        if is_long := len(cases) > len(PILOT_SHARES):
            cases = [cases[n] for n in {round(s * (len(cases) - 1)): 0 for s in PILOT_SHARES}]
        outcomes = done("Pilots", {case: self._jobs[case].as_pilot() for case in cases})
        pilots = {case: pilot for case, pilot in outcomes.items() if isinstance(pilot, Pilot)}
        teams = (
            [([*pilots.values()], sweep_hz)]
            if is_long
            else [([p], np.array([c[0]])) for c, p in pilots.items()]
        )
        setups: dict[float, Setup] = {}
        for team, frequencies_hz in teams:
            setups |= learn_setups(team, frequencies_hz, not self._settings.as_read)
        for case, pilot in pilots.items():
            outcomes[case], setup = pilot.solution, setups.get(case[0])
            if setup and (setup.mechanical or setup.held & pilot.solution.corrections.keys()):
                del outcomes[case]  # It must have the same positioner as all the others.
        further = {
            case: job if case[1] in self._gaps else job.following(setups.get(case[0]))
            for case, job in self._jobs.items()
            if case not in outcomes
        }
        outcomes |= done("Frequencies and states", further) if further else {}
        return {case: outcomes[case] for case in self._jobs}

    def run(self, scheduler: str | None = None, checkpoints: Checkpoints | None = None) -> Result:
        """Solve each state and frequency. One that fails does not lose the others."""
        has_states = len(self._states) > 1
        outcomes = self._outcomes(scheduler, checkpoints)
        solutions: list[Solution] = []
        failures: Failures = {}
        for case, outcome in (outcomes | self._refused).items():
            frequency_hz, state = case
            if isinstance(outcome, Failure):
                cause = f"{self._gaps.get(state, '')} {outcome.cause}".strip()
                failures[case if has_states else frequency_hz] = cause
            else:
                cut_db = self._cut_db.get(frequency_hz, -np.inf)
                if (at_best := Verdict.for_error(cut_db)) != Verdict.RELIABLE:
                    outcome = outcome.with_findings(
                        Finding(Topic.GATE_CUTS, at_best, {"cut_db": cut_db})
                    )
                commanded_deg = self.scan.commanded_deg.get(state or "")
                solutions.append(replace(outcome, state=state, commanded_deg=commanded_deg))
        if not solutions:
            key, cause = next(iter(failures.items()))
            raise InputError(f"{self.scan.name} at {case_name(*case_of(key))}: {cause}")
        if self._settings.mounting is not None:
            solutions = mounted(solutions, self._settings.mounting)
        solutions = [with_reasons(each, self._states[each.state]) for each in solutions]
        solved = with_scan_loss(solutions) if has_states else tuple(solutions)
        return Result(self.scan, self._settings, solved, failures, gate=self._gate)
