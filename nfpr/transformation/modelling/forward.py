"""The antenna's side of the fit: its unknowns, and their operator at rows that may move."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from nfpr.arrays import Complex, Mask, Real
from nfpr.constants import wavelength_m
from nfpr.directions import turned, unit
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.bases import Basis, ModeBasis, ball_variances
from nfpr.retrieval.learning.priors import FreePrior, SizedPrior
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.task import Forward
from nfpr.runtime.log import count
from nfpr.runtime.progress import stage
from nfpr.terms.model import ErrorModel
from nfpr.transformation.modelling.extent import degree_powers
from nfpr.transformation.modelling.guesses import guessed_fields
from nfpr.transformation.modelling.models import Modeller, rings_of
from nfpr.transformation.modelling.operators import Operator, OperatorPlan, plan_operator
from nfpr.transformation.modelling.support import shows_sources

# Small against a radian, and large against the rounding of products in single precision.
_SMALL_MOVE = 1e-4


class AntennaForward(Forward):
    """A basis for a one-frequency scan, and the plan of its operator."""

    def __init__(self, modeller: Modeller, basis: Basis, groups: int, wanted: Operator) -> None:
        self.modeller, self._groups, self._wanted = modeller, groups, wanted
        self.plan = plan_operator(modeller.scan, basis, modeller.rings, groups, wanted)
        self.basis = basis = self.plan.basis
        self.plain_prior = self.free_prior = FreePrior(basis.pool) if basis.learns else None
        if isinstance(basis, ModeBasis):
            self.plain_prior = SizedPrior(basis.degrees - 1, ball_variances(basis.degree))
            self.finer_prior = FreePrior(basis.finer_pool)
            if ScanGeometry(modeller.scan).cut_normal is not None:
                # A single cut cannot tell the degrees apart, so it cannot learn their variances.
                self.plain_prior = self.free_prior = self.finer_prior = None

    def __str__(self) -> str:
        return f"{self.basis} ({self.plan.name})"

    @property
    def is_dense(self) -> bool:
        return self.plan.is_dense

    def moves(self, errors: ErrorModel) -> bool:
        return errors.moved(self.modeller.scan) is not self.modeller.scan

    def _at(self, rows: Scan) -> OperatorPlan:
        """The plan for the scan's rows after they have moved. They may lie on other rings then."""
        if rows is self.modeller.scan:
            return self.plan
        plan, stated = self.plan.of(rows), self.modeller.scan
        if plan.name != "fft" or plan.rings is None or not isinstance(self.basis, ModeBasis):
            return plan
        assert self.plan.rings is not None
        before, after = (
            rings.grid.positions_m[rings.slots] - scan.positions_m
            for rings, scan in ((self.plan.rings, stated), (plan.rings, rows))
        )
        if np.abs(after - before).max() < _SMALL_MOVE * wavelength_m(rows.frequencies_hz[0]):
            return plan
        rings = rings_of(rows, self.modeller.probe)
        return plan_operator(rows, self.basis, rings, self._groups, "fft" if rings else "auto")

    @cached_property
    def first(self) -> Projector:
        """A at all rows, as they are stated. Every description of those rows shares it."""
        return self._build(self.modeller.scan, np.ones(len(self.modeller.scan), dtype=bool))

    def projector(self, errors: ErrorModel, kept: Mask) -> Projector:
        rows = errors.moved(self.modeller.scan)
        return self.first if rows is self.modeller.scan and kept.all() else self._build(rows, kept)

    def _build(self, rows: Scan, kept: Mask) -> Projector:
        count("operators")
        with stage("Building the operator"):
            return self._at(rows).select(kept).build(rows.select(kept), self.modeller.probe)

    def readings(self, rows: Scan, unknowns: Complex) -> Complex:
        """What the scan's rows read, where they are or after they have moved."""
        return self._at(rows).readings(rows, self.modeller.probe, unknowns)

    def field(self, errors: ErrorModel, unknowns: Complex, fitted: Complex | None) -> "_Field":
        rows, probe = errors.moved(self.modeller.scan), self.modeller.probe
        plan = self._at(rows)
        readings = plan.readings(rows, probe, unknowns) if fitted is None else fitted
        return _Field(plan, probe, rows, unknowns, readings)

    def could_explain(self, residual: Complex) -> bool:
        """Whether these unknowns see sources in what others have left of the scan's rows."""
        operator = self.plan.unfactored(self.modeller.scan, self.modeller.probe)
        return shows_sources(residual, operator, self.basis.pool)

    def aliasing(self, unknowns: Complex) -> float:
        if not isinstance(self.basis, ModeBasis):
            return 0.0
        return float(np.sqrt(degree_powers(self.basis, unknowns)[-1]))

    def guesses(self, magnitudes: Real) -> list[Complex]:
        return list(guessed_fields(ScanGeometry(self.modeller.scan), magnitudes))

    def revisions(self, unknowns: Complex, variances: Real, left: Complex) -> Iterator[Self]:
        # A fit absorbs sources just outside its own, so any detection tries the nearest first.
        wider = [
            type(self)(m, m.first(), self._groups, self._wanted) for m in self.modeller.wider()
        ]
        yield from wider * any(other.could_explain(left) for other in wider)
        needs_orders = self._wanted == "fft" and self.basis.has_orders
        residual = float(np.linalg.norm(left))
        for modeller, basis in self.modeller.revisions(self.basis, unknowns, variances, residual):
            if basis.has_orders or not needs_orders:
                yield type(self)(modeller, basis, self._groups, self._wanted)


@dataclass(frozen=True, eq=False)
class _Field:
    """The slopes are finite differences, each of one product with the operator."""

    plan: OperatorPlan
    probe: Probe | None
    rows: Scan
    unknowns: Complex
    readings: Complex

    def _slope(self, moved: Scan) -> Complex:
        readings = self.plan.of(moved).readings(moved, self.probe, self.unknowns)
        return (readings - self.readings) / _SMALL_MOVE

    @cached_property
    def gradient(self) -> Complex:
        """On rings, the rows move along axes that turn with them."""
        rows, rings = self.rows, self.plan.rings
        step_m, azimuths = _SMALL_MOVE * wavelength_m(rows.frequencies_hz[0]), np.zeros(len(rows))
        if rings is not None and self.plan.basis.has_orders:
            azimuths = rings.azimuths
        gradient = np.zeros((len(rows), 3), dtype=complex)
        for axes in (turned(axis, azimuths) for axis in np.eye(3)):
            moved = replace(rows, positions_m=rows.positions_m + step_m * axes)
            gradient += self._slope(moved)[:, None] * axes
        return gradient

    @cached_property
    def rolled(self) -> Complex:
        rows = self.rows
        assert rows.pointings is not None
        across = np.cross(rows.polarisations, unit(rows.pointings))
        return self._slope(replace(rows, polarisations=rows.polarisations + _SMALL_MOVE * across))
