"""A pattern whose samples do not resolve its field."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from nfpr.arrays import Mask, Real
from nfpr.constants import IMPEDANCE_OHM
from nfpr.directions import spherical_angles
from nfpr.errors import InputError
from nfpr.farfield.beam import HALF_POWER, PLANES, Beam, Plane
from nfpr.farfield.field import FarField
from nfpr.farfield.figures import Figures
from nfpr.farfield.lobes import connected_to
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.peaks import NOISE_FLOOR
from nfpr.units import decibels

# A maximum is a lobe of its own if the samples dip 1 dB below it on every way to the beam.
_DIP = 10 ** (-1 / 20)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledPattern(Pattern):
    """A pattern that is interpolated locally, because its samples do not resolve the field.

    The magnitude is linear between them. Phase and polarisation are those of a neighbouring sample,
    so they mean nothing in between. The number of φ may be odd.
    """

    first_phi_deg: float = 0.0

    def at(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> FarField:
        theta_deg, phi_deg = np.broadcast_arrays(theta_deg, phi_deg)
        rows, columns = self.samples.shape[1:]
        beyond = theta_deg % 360 > 180
        theta = np.where(beyond, -theta_deg % 360, theta_deg % 360)
        down = theta / 180 * (rows - 1)
        around = (phi_deg + 180 * beyond - self.first_phi_deg) / 360 * columns
        magnitude, largest = np.zeros(theta.shape), np.zeros(theta.shape)
        direction = np.zeros((2, *theta.shape), dtype=complex)
        for row in (np.floor(down), np.floor(down) + 1):
            for column in (np.floor(around), np.floor(around) + 1):
                corner = self.samples[
                    :, np.minimum(row, rows - 1).astype(int), column.astype(int) % columns
                ]
                length = np.linalg.norm(corner, axis=0)
                share = length * (1 - np.abs(down - row)) * (1 - np.abs(around - column))
                direction = np.where(
                    share > largest, corner / np.maximum(length, 1e-300), direction
                )
                magnitude, largest = magnitude + share, np.maximum(largest, share)
        shown = (theta < 90 + 1e-9) | (not self.front_only)
        return FarField(theta_deg, phi_deg, *(direction * magnitude * shown * (1 - 2 * beyond)))

    def rotated(self, *arguments: Any, **keywords: Any) -> Pattern:
        raise InputError("the pattern's grid does not resolve its phase, so it cannot be turned")

    def translated(self, origin_m: ArrayLike) -> Pattern:
        raise InputError("the pattern's grid does not resolve its phase, so it cannot be shifted")

    @cached_property
    def radiated_power_w(self) -> float:
        """By Clenshaw and Curtis's rule, whose nodes are the samples."""
        steps = self.samples.shape[1] - 1
        theta, orders = np.linspace(0, np.pi, steps + 1), np.arange(1, steps // 2 + 1)
        terms = np.where(2 * orders == steps, 1, 2) / (4 * orders**2 - 1)
        weights = 2 / steps * (1 - np.cos(2 * np.outer(theta, orders)) @ terms)
        weights[[0, -1]] /= 2
        if self.front_only and steps % 2 == 0:
            weights[steps // 2] /= 2
        rings = 2 * np.pi * np.mean(np.sum(np.abs(self.samples) ** 2, axis=0), axis=1)
        return float(weights @ rings) / (2 * IMPEDANCE_OHM)

    @cached_property
    def figures(self) -> Figures:
        """Those figures that the samples show. The peak and the side lobe are samples."""
        rows, columns = self.samples.shape[1:]
        theta_deg = np.linspace(0, 180, rows)
        phi_deg = self.first_phi_deg + np.arange(columns) * 360 / columns
        levels = np.linalg.norm(self.samples, axis=0)
        valid = self.valid_region.contains(theta_deg[:, None], phi_deg)
        peak = np.argmax(levels * valid if valid.any() else levels)
        row, column = np.unravel_index(peak, levels.shape)
        direction = float(theta_deg[row]), float(phi_deg[column]) * bool(theta_deg[row] % 180)
        field = self.at(theta_deg[row], phi_deg[column])
        beam, peak_v = Beam.of(field), levels.flat[peak]
        e_plane, h_plane = (self._beamwidth_deg(beam, plane, peak_v) for plane in PLANES)
        return Figures(
            directivity_dbi=float(self.directivity_dbi(peak_v)),
            peak_theta_deg=direction[0],
            peak_phi_deg=direction[1],
            beamwidth_e_plane_deg=e_plane,
            beamwidth_h_plane_deg=h_plane,
            side_lobe_level_db=_side_lobe_db(levels / peak_v, valid, np.array(peak)),
            axial_ratio_db=float(field.axial_ratio_db),
            polarisation=beam.polarisation,
            radiated_power_w=self.radiated_power_w,
        )

    def _beamwidth_deg(self, beam: Beam, plane: Plane, peak_v: float) -> float | None:
        angles, width = np.linspace(0, 2 * np.pi, 16 * max(self.degree, 180)), 0.0
        for sign in (1, -1):
            along = np.degrees(spherical_angles(beam.towards(beam.heading(plane), sign * angles)))
            levels = self.at(*along).magnitude / peak_v
            below = np.argmax(levels < HALF_POWER)
            if below == 0 or not self.valid_region.contains(*along[:, : below + 1]).all():
                return None
            width += np.interp(HALF_POWER, levels[[below, below - 1]], angles[[below, below - 1]])
        return float(np.degrees(width))


def _side_lobe_db(levels: Real, valid: Mask, peak: np.ndarray) -> float | None:
    maxima = levels == ndimage.maximum_filter(levels, size=3, mode=("nearest", "wrap"))
    maxima &= valid & (levels > NOISE_FLOOR)
    while maxima.any():
        top = np.argmax(levels * maxima)
        joined = connected_to(levels >= _DIP * levels.flat[top], peak)
        if not joined.flat[top]:
            return float(decibels(levels.flat[top]))
        maxima &= ~joined
    return None
