"""The antenna at one frequency, as data."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from nfpr.arrays import Complex
from nfpr.farfield.figures import Figures
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.modal_antenna import ModalAntenna
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Verdict
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.transformation.rejection import Rejection


@dataclass(frozen=True, kw_only=True, eq=False)
class Reconstruction(Assessment):
    """All that a ``Solution`` holds, which documents it. Wording and margins are built on this."""

    method: str
    operator: str
    gain_dbi: float | None = None
    pattern_error_db: float | None = None
    error_level_db: float | None = None
    directivity_uncertainty_db: float | None = None
    channel_factors: dict[str, complex] | None = None
    calibration: ProbeCalibration | None = field(default=None, repr=False)
    rejected: tuple[Rejection, ...] = ()
    corrections: dict[str, tuple[float, float]] = field(default_factory=dict)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    sources: Sources
    extent: Sources | None = None
    antenna: Antenna | ModalAntenna = field(repr=False)
    pattern: Pattern = field(repr=False)
    figures: Figures
    readings: Complex = field(repr=False)

    @property
    def frequency_hz(self) -> float:
        """The frequency."""
        return self.pattern.frequency_hz

    @property
    def currents(self) -> tuple[Complex, Complex]:
        """The electric (A/m) and magnetic (V/m) surface current at each site of the dipoles."""
        dipoles = self.antenna.dipoles
        shares = np.sum(dipoles.tangents[:, :1] ** 2, axis=2)
        area_m2 = self.sources.area_m2
        if self.sources.is_aperture:  # Its dipoles may reach beyond a given plane.
            area_m2 = math.prod(np.ptp(dipoles.positions_m[:, :2], axis=0))
        areas_m2 = area_m2 * shares / shares.sum()
        electric, magnetic = dipoles.moments(self.antenna.coefficients)
        return electric / areas_m2, magnetic / areas_m2

    @cached_property
    def modes(self) -> SphericalModes:
        """The spherical modes about the centre of the sources."""
        return SphericalModes.of(self.pattern, np.array(self.sources.center_m))

    def remarked(
        self, reason: str, at_best: Verdict = Verdict.RELIABLE, first: bool = False
    ) -> Self:
        """The solution with one more reason, which is ``first`` anyway if it lowers the verdict."""
        verdict = self.verdict.or_worse(at_best)
        reasons = (
            (reason, *self.reasons) if first or verdict != self.verdict else (*self.reasons, reason)
        )
        return replace(self, verdict=verdict, reasons=reasons)
