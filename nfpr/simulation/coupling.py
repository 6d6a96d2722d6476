"""Coupling between the elements of a probe, from the mutual impedances of wire dipoles.

The impedances come from Galerkin's method with a few overlapping sinusoids on each wire. The field
of one sinusoid is three spherical waves, from its ends and its centre.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from nfpr.arrays import Complex, Mask, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.errors import InputError
from nfpr.measurement.probe import Probe

_SINUSOIDS = 7
_POINTS = 32
_THINNEST, _THICKEST = 1e-4, 0.02  # radius over length


@dataclass(frozen=True)
class Coupling:
    """Each element is a straight wire along its polarisation, with a load at its centre.

    The probe's scattering back to the antenna, its cables and its mount are left out.
    """

    length_m: float
    radius_m: float
    load_ohm: float = 50.0

    def __post_init__(self) -> None:
        if not _THINNEST * self.length_m <= self.radius_m <= _THICKEST * self.length_m:
            raise InputError(f"a wire's radius must be {_THINNEST} to {_THICKEST} of its length")

    def mixing(self, probe: Probe, frequency_hz: float) -> Complex:
        """What the channels read for unit readings of the isolated elements: (Z + R)⁻¹·(Z₀ + R)."""
        if not self.fits(probe):
            raise InputError(f"wires {1e3 * self.length_m:.4g} mm long would touch in this probe")
        k = wavenumber(frequency_hz)
        if k * self.length_m > 2 * np.pi:
            raise InputError("the model of coupling holds for wires of up to a wavelength")
        loaded = self._impedances(probe, k) + self.load_ohm * np.eye(len(probe.elements))
        alone = self._impedances(Probe.single(), k)[0, 0] + self.load_ohm
        return alone * np.linalg.inv(loaded)

    def fits(self, probe: Probe) -> bool:
        """Whether the wires stay clear of each other."""
        points, _ = _along_wires(probe, np.linspace(-0.5, 0.5, 101) * self.length_m)
        wires = np.repeat(np.arange(len(probe.elements)), 101)
        others: Mask = wires[:, None] != wires
        gaps = np.linalg.norm(points[:, None] - points, axis=-1)[others]
        return bool((gaps > max(2 * self.radius_m, self.length_m / 100)).all())

    def _impedances(self, probe: Probe, k: float) -> Complex:
        """Z between the centres of the wires."""
        half = k * self.length_m / (_SINUSOIDS + 1)
        centres, axes = _along_wires(probe, half / k * (np.arange(_SINUSOIDS) - _SINUSOIDS // 2))
        nodes, weights = roots_legendre(_POINTS)
        along = half * np.r_[nodes - 1, nodes + 1] / 2
        currents = np.tile(weights, 2) * half / 2 * np.sin(half - np.abs(along))
        points = k * centres[:, None] + along[:, None] * axes[:, None]
        fields = [
            np.sum(_field(points - k * centre, axis, half, k * self.radius_m) * axes[:, None], -1)
            for centre, axis in zip(centres, axes, strict=True)
        ]
        matrix = -np.array(fields) @ currents / np.sin(half) ** 2
        feeds = np.arange(_SINUSOIDS // 2, len(centres), _SINUSOIDS)
        return np.linalg.inv(np.linalg.inv(matrix)[np.ix_(feeds, feeds)])


def _along_wires(probe: Probe, distances_m: Real) -> tuple[Real, Real]:
    """Points at some distances from the centre of each wire, and the wire's direction at each."""
    angles = np.radians([element.polarisation_deg for element in probe.elements])
    axes = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
    centres = np.array([element.offset_m for element in probe.elements])
    points = centres[:, None] + distances_m[:, None] * axes[:, None]
    return points.reshape(-1, 3), np.repeat(axes, len(distances_m), axis=0)


def _field(points: Real, axis: Real, half: float, radius: float) -> Complex:
    """E/k of the current sin(half − |z|) along an axis. Lengths are in radians."""
    z = (points @ axis)[..., None]
    across = points - z * axis
    squares = np.sum(across**2, axis=-1, keepdims=True) + radius**2
    heights = z - half * np.array([-1, 0, 1])
    distances = np.sqrt(squares + heights**2)
    waves = np.array([1, -2 * np.cos(half), 1]) * np.exp(-1j * distances) / distances
    outward = np.sum(waves * heights, axis=-1, keepdims=True) * across / squares
    return 1j * IMPEDANCE_OHM / (4 * np.pi) * (outward - waves.sum(axis=-1, keepdims=True) * axis)
