"""A pattern on an oversampled grid, for searches that visit many directions.

The Fourier series costs degree² for each direction. This grid costs one FFT, and a direction
then takes a windowed sinc over its neighbours, whatever the antenna's size.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from nfpr.arrays import Complex, Mask, Real
from nfpr.directions import spherical_angles
from nfpr.farfield.field import FarField
from nfpr.farfield.region import Region
from nfpr.farfield.series import FourierSeries, around

_FEWEST_STEPS = 90
# The interpolation's error is about exp(−this), against the field nearby.
_EXACT, _ROUGH = 20.0, 8.0
_POINTS_AT_ONCE = 256


class FineGrid:
    """The field, with its phase about the pattern's own centre. Directions are unit vectors.

    Attributes:
        step: The grid's step in θ and in φ, in radians.
        magnitudes: |F| at its nodes, for θ from 0 to π inclusive and φ from 0 up to 2π.
        valid: Which nodes the measurement determines. Those behind an aperture are not valid.
    """

    def __init__(self, series: FourierSeries, region: Region, facing: Real) -> None:
        """``facing`` is the direction of an aperture's front, and zero for any other antenna."""
        self.degree, self._region, self._facing = series.degree, region, facing
        steps = fft.next_fast_len(max(2 * self.degree, _FEWEST_STEPS))
        self.step, self._decay = math.pi / steps, math.pi * (1 - self.degree / steps)
        self._margin = margin = math.ceil(_EXACT / self._decay) + 1
        rows = np.arange(-margin, steps + margin + 1)
        values = np.empty((len(rows), 2 * steps + 2 * margin, 2), dtype=complex)
        inner = values[:, margin:-margin]
        for index, component in enumerate(series.coefficients):
            inner[..., index] = around(around(component, 2 * steps, 0)[rows], 2 * steps, 1)
        values[:, :margin], values[:, -margin:] = inner[:, -margin:], inner[:, :margin]
        self._parts = values.view(float).reshape(len(rows), -1)
        nodes = values.view(float)[margin:-margin, margin:-margin]
        self.magnitudes = np.sqrt(np.einsum("tpc,tpc->tp", nodes, nodes))
        self.magnitudes[[0, -1]] = self.magnitudes[[0, -1], :1]
        self.valid = region.on_grid(steps)
        if facing.any():
            angles = self.step * np.arange(2 * steps)
            theta = angles[: steps + 1, None]
            across = facing[0] * np.cos(angles) + facing[1] * np.sin(angles)
            behind = np.sin(theta) * across + np.cos(theta) * facing[2] <= -1e-12
            self.magnitudes[behind], self.valid[behind] = 0, False

    def exists(self, directions: Real) -> Mask:
        """Whether the antenna radiates in each direction."""
        return directions @ self._facing > -1e-12

    def is_valid(self, directions: Real) -> Mask:
        """Whether the measurement determines the field in each direction."""
        angles_deg = np.degrees(spherical_angles(directions))
        return self.exists(directions) & self._region.contains(*angles_deg)

    def at(self, directions: Real, *, rough: bool = False) -> FarField:
        """The field, continued behind an aperture. ``rough`` is quicker, and good to 0.01 dB."""
        theta, phi = spherical_angles(directions)
        reach = math.ceil((_ROUGH if rough else _EXACT) / self._decay)
        cells = np.stack([np.ravel(theta), np.ravel(phi)]) / self.step
        parts = np.array_split(cells, cells.shape[1] // _POINTS_AT_ONCE + 1, axis=1)
        values = np.concatenate([self._interpolated(part, reach) for part in parts])
        e_theta, e_phi = values.T.reshape(2, *np.shape(theta))
        return FarField(np.degrees(theta), np.degrees(phi), e_theta, e_phi)

    def _interpolated(self, cells: Real, reach: int) -> Complex:
        first = np.floor(cells).astype(int) - reach + 1
        distances = (cells - first)[..., None] - np.arange(2 * reach)
        taper = np.sqrt(np.maximum(reach**2 - distances**2, 0)) - reach
        over_theta, over_phi = (np.sinc(distances) * np.exp(self._decay * taper))[:, :, None]
        rows, columns = first + self._margin
        blocks = sliding_window_view(self._parts, (2 * reach, 8 * reach))[rows, 4 * columns]
        return (over_phi @ (over_theta @ blocks).reshape(-1, 2 * reach, 4))[:, 0].view(complex)
