"""The transformation at one frequency: checked when it is made, solved when it is run."""

import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Integer
from nfpr.errors import InputError
from nfpr.measurement.correction import corrected
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe_layout import MOST_COUPLED, find_probe_layout
from nfpr.measurement.scan import Scan
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.quality import GOOD_RESIDUAL, POOR_RESIDUAL
from nfpr.retrieval.score import Candidate, choose
from nfpr.retrieval.stages import fit_readings
from nfpr.retrieval.state import State
from nfpr.retrieval.task import Task
from nfpr.runtime.log import report
from nfpr.runtime.threads import threads_for_blas
from nfpr.terms.catalogue import applicable_terms
from nfpr.terms.model import ErrorModel
from nfpr.terms.processes import cells_of
from nfpr.terms.totals import by_key
from nfpr.transformation.description import Rows, build_solution
from nfpr.transformation.judging.grounds import unchecked_convention
from nfpr.transformation.modelling.facing import Facing
from nfpr.transformation.modelling.forward import AntennaForward
from nfpr.transformation.modelling.layout import places, require_probe_outside
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.modelling.support import MinimumSphere
from nfpr.transformation.repair import checks
from nfpr.transformation.repair.ordering import sort_rows
from nfpr.transformation.repair.probe import with_array
from nfpr.transformation.repair.trial import Preparer, likely_mistake
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings
from nfpr.transformation.setup import Pilot, Setup
from nfpr.units import decibels, format_frequency


class _Fitted(NamedTuple):
    """A scan's model, the unknowns that it started from, and what its rows made suspect."""

    state: State
    rows: Rows
    forwards: list[AntennaForward]
    suspected: list[checks.Suspicion]


class Job:
    """One frequency of a transformation, for a scan that is matched to the probe."""

    def __init__(self, scan: Scan, sources: Sources | None, settings: Settings) -> None:
        self.frequency_hz = float(scan.frequencies_hz[0])
        self._given, self._settings = sources, settings
        self._setup: Setup | None = None
        self._is_pilot = False
        if not scan.has_phase and settings.method not in ("auto", "magnitude-only"):
            raise InputError(f"{scan.name} holds no phases, which {settings.method} needs")
        self._method = settings.method if scan.has_phase else "magnitude-only"
        self._facing = Facing.of(scan, sources)
        # The first model is only checked here, which needs no search for the focus.
        rows = self._facing.rows(corrected(scan, settings.probe))
        find_probe_layout(rows, settings.probe, required=bool(settings.self_calibrate))
        self._forward(self._modeller(rows, self._facing))
        if sources is not None:
            require_probe_outside(corrected(scan, settings.probe), sources, settings.probe)
        # Where the rows came from is left out, so that a sweep resumes if only that changes.
        self._stated = replace(scan, name="scan", lines=None, checksums={}, files=None, notes=())

    def as_pilot(self) -> Self:
        """The job that gives a ``Pilot``."""
        other = copy.copy(self)
        other._is_pilot = True
        return other

    def following(self, setup: Setup | None) -> Self:
        """The job that starts from what the pilots have found."""
        other = copy.copy(self)
        other._setup = setup
        return other

    def run(self) -> Solution | Pilot:
        """Solve the scan from the set-up or, if that does not fit it, afresh."""
        report("Scan", f"{len(self._stated)} rows at {format_frequency(self.frequency_hz)}")
        setup = self._setup
        solution = self._followed(setup) if setup and setup.is_trusted else None
        if solution is None:
            fitted = self._on_the_better_side()
            solution = self._assess(fitted).with_findings(*self._on_the_side())
        if setup and setup.mechanical and solution.budget:
            sizes = {"sizes": tuple(map(tuple, setup.mechanical))}
            solution = solution.with_findings(Finding(Topic.CORRECTED, facts=sizes))
            solution = replace(
                solution, corrections=solution.corrections | by_key(setup.mechanical)
            )
        error_db = solution.estimated_error_db
        report("Assessment", f"{solution.verdict}, at an estimated {error_db:.1f} dB")
        return Pilot.of(solution, fitted.state) if self._is_pilot else solution

    def _on_the_better_side(self) -> _Fitted:
        fitted = self._fit(self._facing)
        if not self._facing.can_show or fitted.state.residual <= GOOD_RESIDUAL:
            return fitted
        sides = {"as assumed": fitted, "the other side": self._fit(self._facing.reversed)}
        return choose("Side", (Candidate(n, f, f.state.penalised_score) for n, f in sides.items()))

    def _followed(self, setup: Setup) -> Solution | None:
        """The solution from the set-up. None: its own residual or verdict speaks against that."""
        rows = self._rows(replace(self._facing, direction=setup.facing))
        geometry, settings = rows.geometry, self._settings
        modeller = self._modeller(geometry.scan, rows.facing)
        suspected = checks.all_suspicions(self._stated, geometry.scan, modeller.given)
        if any(suspicion.weight is not checks.Weight.HINT for suspicion in suspected):
            return None
        # A fixed rank counts among all the unknowns.
        support = None if settings.rank else setup.support
        task = replace(self._task(geometry, settings.as_read), expects_no_more=True)
        forward = self._forward(modeller.within(support))
        state = fit_readings(task, forward, known=(known := setup.first_values(task.errors)))
        is_cut = isinstance(support, MinimumSphere) and state.forward is forward
        if is_cut and (whole := self._forward(modeller)).could_explain(state.left):
            report("Support", "the residual shows sources beyond the shared modes")
            state = fit_readings(task, whole, known=known)
        if state.residual > POOR_RESIDUAL:
            return None
        if (solution := build_solution(state, rows, settings)).verdict != Verdict.RELIABLE:
            return None
        trusted = [unchecked_convention(geometry.is_planar, solution.figures.polarisation)]
        return solution.with_findings(
            *trusted * (setup.is_unchecked and len(state.groups) > 1), *self._on_the_side()
        )

    def _on_the_side(self) -> list[Finding]:
        is_open = self._facing.is_assumed and not self._facing.can_show
        return [Finding(Topic.SIDE_ASSUMED)] if is_open else []

    def _fit(self, facing: Facing) -> _Fitted:
        """Check the rows, and fit them. Nothing is corrected in rows that no antenna gives."""
        rows = self._rows(facing)
        modeller = self._modeller(rows.geometry.scan, facing)
        is_coherent = not self._index(modeller.scan).any()
        forwards = [*map(self._forward, modeller.focused() if is_coherent else [modeller])]
        suspected = checks.all_suspicions(
            self._stated, rows.geometry.scan, forwards[0].modeller.given
        )
        as_read = self._settings.as_read or checks.forbid_corrections(suspected)
        task = self._task(rows.geometry, as_read)
        if any(suspicion.topic is Topic.CLIPPED for suspicion in suspected):
            task = replace(task, acquisitions=None)
        return _Fitted(fit_readings(task, *forwards), rows, forwards, suspected)

    def _assess(self, fitted: _Fitted) -> Solution:
        """Describe the antenna, and try the usual mistakes."""
        state, rows, forwards, suspected = fitted
        solution, geometry = build_solution(state, rows, self._settings), rows.geometry
        is_garbled, mistake = bool(solution.residual_db > decibels(POOR_RESIDUAL)), None
        if not checks.rule_out_mistakes(suspected):
            is_poor = is_garbled or solution.verdict == Verdict.UNRELIABLE
            with threads_for_blas(forwards[0].is_dense):
                prepare = self._preparer(rows.facing, forwards[0])
                mistake = likely_mistake(
                    state, geometry.scan, self._settings.probe, prepare, is_poor
                )
        if mistake and mistake.topic is Topic.UNCHECKED:
            mistake = unchecked_convention(geometry.is_planar, solution.figures.polarisation)
        if mistake and mistake.topic is not Topic.MISTAKE:
            solution, mistake = solution.with_findings(mistake), None
        if not (causes := checks.voiding_findings(suspected, mistake, is_garbled)):
            return solution.with_findings(*checks.limiting_findings(suspected, solution.verdict))
        if state.errors.values.any() or not state.kept.all():  # Those only made up for the cause.
            state = fit_readings(self._task(geometry, as_read=True), *forwards)
            solution = build_solution(state, rows, self._settings)
        void = Finding(Topic.VOID, Verdict.UNRELIABLE)
        return replace(solution, findings=(), budget={}).with_findings(*causes, void)

    def _preparer(self, facing: Facing, first: AntennaForward) -> Preparer:
        """Descriptions that leave the rows where they are share one operator, without a focus."""
        shared = first if first.modeller.focus is None else None

        def prepare(scan: Scan) -> tuple[Task, AntennaForward]:
            nonlocal shared
            other = sort_rows(scan, self._settings.probe, needs_array=False)[0]
            is_same = _has_the_same_rows(other.scan, first.modeller.scan)
            forward = (is_same and shared) or self._forward(self._modeller(other.scan, facing))
            shared = forward if is_same else shared
            return self._task(other, self._settings.as_read), forward

        return prepare

    def _rows(self, facing: Facing) -> Rows:
        probe, self_calibrate = self._settings.probe, bool(self._settings.self_calibrate)
        turned = facing.rows(corrected(self._stated, probe))
        geometry, order = sort_rows(turned, probe, self_calibrate)
        if self._setup and self._setup.mechanical:
            errors = ErrorModel.of(*applicable_terms(geometry, self._index(geometry.scan)))
            geometry = replace(
                geometry, scan=self._setup.with_mechanical(errors).moved(geometry.scan)
            )
        return Rows(geometry, facing.rows(self._stated.select(order)), order, facing)

    def _index(self, scan: Scan) -> Integer:
        return group_index(scan.groups, len(scan), self._method)

    def _modeller(self, scan: Scan, facing: Facing) -> Modeller:
        settings, given = self._settings, facing.surface(self._given)
        return Modeller.of(scan, given, settings.probe, settings.rank is not None)

    def _forward(self, modeller: Modeller) -> AntennaForward:
        groups = self._index(modeller.scan).max() + 1
        return AntennaForward(modeller, modeller.first(), groups, self._settings.operator)

    def _task(self, geometry: ScanGeometry, as_read: bool) -> Task:
        scan, settings, setup = geometry.scan, self._settings, self._setup
        index = self._index(scan)
        acquisitions = scan.acquisition_numbers
        if np.bincount(acquisitions).max() > MOST_COUPLED:  # An arch's channels fail one at a time.
            acquisitions = np.arange(len(scan))
        # Only the rows near a pole can show that a silent roll is dead.
        from_axis_m = np.hypot(*scan.positions_m[:, :2].T)
        protects_the_poles = not geometry.is_planar and bool(checks.silent_rolls(scan))
        task = Task(
            readings=scan.readings,
            index=index,
            places=places(scan),
            method=settings.method,
            rank=settings.rank,
            errors=ErrorModel.of(*applicable_terms(geometry, index)),
            second_polarisation=geometry.second_polarisation(index),
            cells=tuple(cells_of(geometry, index)),
            self_calibrate=False if as_read else settings.self_calibrate,
            corrects_range=not as_read,
            held=setup.held if setup else frozenset(),
            left_open={s.key: s.margin / 2 for s in setup.mechanical} if setup else {},
            acquisitions=None if as_read or settings.keep_all else acquisitions,
            protected_rows=from_axis_m < 0.3 * from_axis_m.max() if protects_the_poles else None,
        )
        return with_array(task, geometry)


def _has_the_same_rows(scan: Scan, other: Scan) -> bool:
    members = ("positions_m", "polarisations", "pointings", "groups")
    return all(np.array_equal(getattr(scan, name), getattr(other, name)) for name in members)
