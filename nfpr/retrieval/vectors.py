"""Small operations on vectors, or on the columns of a matrix."""

import numpy as np

from nfpr.arrays import Complex, Real


def squared_norm(values: Complex) -> float:
    """The sum of all squared magnitudes."""
    flat = np.ravel(values, order="K")
    parts = flat.astype(np.result_type(flat, float), copy=False).view(float)
    return float(np.einsum("i,i", parts, parts))


def mean_powers(values: Complex) -> Real:
    """The squared magnitude of each entry, or its mean over the columns."""
    powers = values.real**2 + values.imag**2
    return powers if values.ndim == 1 else powers.mean(axis=-1)


def by_row(factors: Complex, values: Complex) -> Complex:
    """A vector, or each column of a matrix, times ``factors``."""
    return (values.T * factors).T


def random_phases(random: np.random.Generator, *shape: int) -> Complex:
    """White noise of unit magnitude."""
    return np.exp(2j * np.pi * random.random(shape))
