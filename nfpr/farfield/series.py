"""Eθ and Eφ, continued over the poles, as Fourier series in θ and φ. Angles are radians."""

from typing import Self

import numpy as np
from scipy import fft

from nfpr.arrays import Complex, Real

_POINTS_AT_ONCE = 4096


class FourierSeries:
    """``coefficients`` has the shape (2, θ order, φ order), with orders from −n to n."""

    def __init__(self, coefficients: Complex) -> None:
        self.coefficients = coefficients

    @classmethod
    def through(cls, samples: Complex) -> Self:
        """The series that takes the values of a pattern's samples."""
        # Over a pole, θ → 2π − θ and φ → φ + π name the same direction with both axes reversed.
        beyond = -np.roll(samples[:, -2:0:-1], samples.shape[2] // 2, axis=2)
        torus = np.concatenate([samples, beyond], axis=1, dtype=complex)
        spectrum = fft.fftshift(fft.fft2(torus, norm="forward", overwrite_x=True), axes=(1, 2))
        # An FFT of even length holds the orders n and −n as one. Each gets half.
        spectrum[:, 0] /= 2
        spectrum[:, :, 0] /= 2
        return cls(np.pad(spectrum, [(0, 0), (0, 1), (0, 1)], mode="wrap"))

    @property
    def degree(self) -> int:
        """The highest order."""
        return max(self.coefficients.shape[1:]) // 2

    def on_grid(self, theta: Real, phi: Real) -> Complex:
        """The values at every pair of two lists of angles, shape (2, θ, φ)."""
        return self._over_theta(theta) @ _harmonics(phi, self.coefficients.shape[2]).T

    def at(self, theta: Real, phi: Real) -> Complex:
        """The values at angles of one shape."""
        values = np.empty((2, theta.size), dtype=complex)
        for start in range(0, theta.size, _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            harmonics = _harmonics(phi.flat[part], self.coefficients.shape[2])
            values[:, part] = np.sum(self._over_theta(theta.flat[part]) * harmonics, axis=2)
        return values.reshape(2, *theta.shape)

    def integral_of_square(self, last_theta: float) -> float:
        """∫ |F|² dΩ from θ = 0 to ``last_theta``, exactly.

        Its mean over φ is a Fourier series in θ, and each term has a closed form.
        """
        count = fft.next_fast_len(4 * self.degree + 2)
        rings = (around(component, count, axis=0).view(float) for component in self.coefficients)
        means = sum(np.einsum("tm,tm->t", ring, ring) for ring in rings)
        # sin θ shifts each order up and down by one.
        shifted = (fft.fftfreq(count, 1 / count) + np.array([[1], [-1]])) * last_theta / 2
        up, down = last_theta * np.exp(1j * shifted) * np.sinc(shifted / np.pi)
        return float(np.pi * (fft.fft(means, norm="forward") @ (up - down)).imag)

    def _over_theta(self, theta: Real) -> Complex:
        """The azimuthal harmonics at each θ, shape (2, θ, order)."""
        return _harmonics(theta, self.coefficients.shape[1]) @ self.coefficients


def around(coefficients: Complex, count: int, axis: int) -> Complex:
    """Sum the orders along one axis of a matrix, at ``count`` equal steps around the circle."""
    shape, highest = list(coefficients.shape), coefficients.shape[axis] // 2
    shape[axis] = count
    padded = np.zeros(shape, dtype=complex)
    source, target = coefficients.swapaxes(0, axis), padded.swapaxes(0, axis)
    target[: highest + 1], target[count - highest :] = source[highest:], source[:highest]
    return fft.ifft(padded, axis=axis, norm="forward", overwrite_x=True)


def _harmonics(angles: Real, count: int) -> Complex:
    return np.exp(1j * np.outer(angles, np.arange(count) - count // 2))
