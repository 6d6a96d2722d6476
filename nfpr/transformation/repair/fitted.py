"""A fit of some rows, before it is judged."""

from dataclasses import dataclass
from typing import Protocol

from nfpr.arrays import Complex, Mask
from nfpr.constants import wavelength_m
from nfpr.measurement.correction import mixed, moved
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import Survey, survey
from nfpr.radiation.bases import DipoleBasis
from nfpr.retrieval.solve import Found, Observations, Request
from nfpr.transformation.modelling.operators import OperatorPlan


@dataclass(frozen=True, eq=False)
class Fitted:
    """The model, the phases and the probe array that suit a one-frequency scan."""

    scan: Scan
    probe: Probe | None
    array: Survey | None
    observations: Observations
    plan: OperatorPlan
    request: Request
    found: Found

    @property
    def left(self) -> Complex:
        """What the fit leaves of each row, in the scan's units."""
        estimate = self.found.estimate
        model = estimate.problem.projector.forward(estimate.fit.x)
        return self.observations.scale * (estimate.coherent - model)

    @property
    def residual(self) -> float:
        """The same in all, against the readings."""
        return self.found.estimate.residual

    def field(self, rows: Scan, unknowns: Complex) -> Complex:
        """What equal channels would read at any rows."""
        basis = self.plan.basis
        values = basis.coefficients(unknowns) if isinstance(basis, DipoleBasis) else unknowns
        return basis.operator(rows, self.probe) @ values

    def expected(self, whole: Scan, rows: Mask) -> Complex:
        """What the probe, as found, should have read at some acquisitions of a larger scan."""
        unknowns = self.observations.scale * self.found.estimate.unknowns
        calibration = self.found.calibration
        array = survey(whole, self.probe, True) if calibration and calibration.faults else None
        if calibration is None or calibration.faults is None or array is None:
            return self.field(whole.select(rows), unknowns)
        (mixing, shifts, turns), scan = calibration.faults, array.scan.select(rows)
        if shifts.any() or turns.any():
            numbers, wavelength = array.numbers[rows], wavelength_m(scan.frequencies_hz[0])
            scan = moved(scan, array.probe, wavelength * shifts[numbers], turns[numbers])
        return mixed(scan, array.probe, calibration.level * mixing, self.field(scan, unknowns))


class Fitter(Protocol):
    """Fits a scan, from the phases of its groups if those are nearly known."""

    def __call__(self, scan: Scan, start: Complex | None = None) -> Fitted: ...
