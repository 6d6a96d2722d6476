"""Equal dipoles on a rectangular grid, whose far field is an array factor times that of one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.radiation.array_factor import array_factor
from nfpr.radiation.dipoles import KINDS, Dipoles


@dataclass(frozen=True, eq=False)
class DipoleGrid:
    """Sites in equal steps on a plane across z, x before y, that face +z with equal tangents."""

    dipoles: Dipoles
    shape: tuple[int, int]
    steps_m: Real

    @classmethod
    def of(cls, dipoles: Dipoles) -> Self | None:
        """The grid of some dipoles, if they form one."""
        positions_m, tangents = dipoles.positions_m, dipoles.tangents
        across = int(np.argmax(positions_m[:, 0] != positions_m[0, 0]))
        if across < 2 or len(positions_m) % across or np.abs(tangents - tangents[0]).max() > 1e-12:
            return None
        if np.abs(tangents[0, :, 2]).max() > 1e-12 or np.cross(*tangents[0])[2] <= 0:
            return None
        shape = len(positions_m) // across, across
        steps_m = (positions_m[-1] - positions_m[0])[:2] / np.subtract(shape, 1)
        errors_m = positions_m - positions_m[0] - grid_points(shape, steps_m)
        regular = np.abs(errors_m).max() <= 1e-9 * np.abs(steps_m).min()
        return cls(dipoles, shape, steps_m) if regular else None

    @property
    def middle_m(self) -> Real:
        """The site that the phase of the far field refers to."""
        return self.dipoles.positions_m[self.shape[0] // 2 * self.shape[1] + self.shape[1] // 2]

    def far_fields(
        self, frequency_hz: float, coefficients: Complex, theta: Real, phi: Real
    ) -> tuple[Complex, Complex]:
        """Eθ and Eφ in volts, stacked, at θ and at π − θ. The angles are radians, and broadcast."""
        k, dipoles = wavenumber(frequency_hz), self.dipoles
        sine, cosine, tangents = np.sin(phi), np.cos(phi), dipoles.tangents[0, : dipoles.per_site]
        phase_steps = k * np.sin(theta)[..., None] * np.stack([cosine, sine], -1) * self.steps_m
        currents = coefficients.reshape(-1, dipoles.per_site) @ tangents[:, :2]
        currents *= -1j * k * IMPEDANCE_OHM / (4 * np.pi)
        sums = array_factor(currents.reshape(*self.shape, 2), phase_steps.reshape(-1, 2))
        x, y = sums.T.reshape(2, *phase_steps.shape[:-1])
        outwards, around = x * cosine + y * sine, y * cosine - x * sine
        electric, magnetic = KINDS[dipoles.kind]
        front, back = (
            np.array([outwards * (electric * z + magnetic), around * (electric + magnetic * z)])
            for z in (np.cos(theta), -np.cos(theta))
        )
        return front, back


def grid_points(shape: tuple[int, ...], steps_m: Real) -> Real:
    """The nodes of a grid in the xy plane, from the origin and x before y."""
    points_m = np.zeros((*shape, 3))
    points_m[..., 0] = steps_m[0] * np.arange(shape[0])[:, None]
    points_m[..., 1] = steps_m[1] * np.arange(shape[1])
    return points_m.reshape(-1, 3)
