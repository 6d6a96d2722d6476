"""Hertzian dipoles tangential to a surface: the unknowns of the inverse problem."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.directions import turned, unit
from nfpr.radiation import kernels

SourceKind = Literal["huygens", "electric", "magnetic"]

# The share of the electric and of the magnetic dipole in each kind of source.
KINDS = {"huygens": (1.0, 1.0), "electric": (1.0, 0.0), "magnetic": (0.0, 1.0)}
_PHASE_FACTORS_AT_ONCE = 30_000


@dataclass(frozen=True, eq=False)
class Dipoles:
    """One or two sources at each of S sites.

    A source with coefficient x along the tangent t has the electric moment x·t (A·m), the
    magnetic moment η·x·n × t (V·m), or both. Both make a Huygens source, which radiates along
    the normal n and not against it. Coefficients run site by site.

    Attributes:
        positions_m: Shape (S, 3).
        tangents: Shape (S, 2, 3), at right angles and of equal length, with first × second
            along the outward normal. The length weights the site.
        kind: A key of ``KINDS``.
        per_site: 2, or 1 to use the first tangent alone.
    """

    positions_m: Real
    tangents: Real
    kind: str = "huygens"
    per_site: int = 2

    def __len__(self) -> int:
        return len(self.positions_m) * self.per_site

    @property
    def normals(self) -> Real:
        """The outward unit normal at each site."""
        return unit(np.cross(self.tangents[:, 0], self.tangents[:, 1]))

    def revolved(self, steps: int) -> "Dipoles":
        """These dipoles, followed by their copies turned about z in ``steps`` equal steps."""
        angles = 2 * np.pi * np.arange(steps)[:, None] / steps
        positions_m = turned(self.positions_m, angles).reshape(-1, 3)
        tangents = turned(self.tangents, angles[..., None]).reshape(-1, 2, 3)
        return replace(self, positions_m=positions_m, tangents=tangents)

    def bounding_sphere(self) -> tuple[Real, float]:
        """A centre and a radius, in metres, that enclose every site."""
        center = (self.positions_m.min(axis=0) + self.positions_m.max(axis=0)) / 2
        return center, float(np.linalg.norm(self.positions_m - center, axis=1).max())

    def sites(self, frequency_hz: float) -> Real:
        """The sites in the layout of the kernels."""
        columns = [wavenumber(frequency_hz) * self.positions_m, self.tangents.reshape(-1, 6)]
        return np.ascontiguousarray(np.hstack(columns).T)

    def moments(self, coefficients: Complex) -> tuple[Complex, Complex]:
        """The electric (A·m) and magnetic (V·m) moment of each site, each of shape (S, 3)."""
        by_site = coefficients.reshape(-1, self.per_site, 1)
        current = (by_site * self.tangents[:, : self.per_site]).sum(axis=1)
        electric, magnetic = KINDS[self.kind]
        return electric * current, magnetic * IMPEDANCE_OHM * np.cross(self.normals, current)

    def far_field(self, frequency_hz: float, coefficients: Complex, directions: Real) -> Complex:
        """r·E·exp(+jkr) in volts, as Cartesian vectors, along unit ``directions`` (D, 3).

        F = −jk/4π · Σ exp(+jk·d·s) · [η·(J − (J·d)·d) + M × d]
        """
        sites, moments = self.sites(frequency_hz), np.hstack(self.moments(coefficients))
        directions = np.ascontiguousarray(directions, dtype=float)
        sums = np.empty((len(directions), 6), dtype=complex)

        def add(part: slice) -> None:
            size = math.ceil(_PHASE_FACTORS_AT_ONCE / len(moments))
            waves = np.empty((size, len(moments)), dtype=complex)
            for start in range(*part.indices(len(directions))[:2], size):
                batch = directions[start : min(start + size, part.stop)]
                kernels.plane_waves(batch, sites, waves.view(float))
                sums[start : start + len(batch)] = waves[: len(batch)] @ moments

        kernels.in_threads(add, len(directions), len(moments))
        electric, magnetic = sums[:, :3], sums[:, 3:]
        transverse = electric - np.sum(electric * directions, axis=1, keepdims=True) * directions
        factor = -1j * wavenumber(frequency_hz) / (4 * np.pi)
        return factor * (IMPEDANCE_OHM * transverse + np.cross(magnetic, directions))
