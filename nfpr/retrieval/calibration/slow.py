"""Faults of the range that multiply each reading by a factor which changes slowly.

The logarithm of each factor is a cubic, in time or in power. The first coefficient is the fault's
size in nepers or radians: from the first row to the last, or from no signal to the strongest.
"""

from collections.abc import Mapping

import numpy as np

from nfpr.arrays import Complex, Real

TERMS = 3
# How far a fault is expected to bend away from a straight line, against its size.
_BEND = 0.7
_CURVE_POINTS = 2001
_SMALL, _FLATTEST = 1e-6, 0.15


def _cubics(u: Real) -> Real:
    """For u from 0 to 1, a line and two bends that vanish at both ends."""
    bend = _BEND * u * (1 - u)
    return np.column_stack([u, bend, bend * (2 * u - 1)])


def _in_time(rows: int, at_once: int) -> Real:
    shapes = _cubics(np.arange(rows) // at_once * at_once / rows)
    return shapes - shapes.mean(axis=0)


def slow_signatures(model: Complex, at_once: int, compression: Real) -> dict[str, Complex]:
    """What each coefficient adds to readings that come in the order of time, some ``at_once``.

    The ``compression`` has been taken out of them already.
    """
    drift, powers = _in_time(len(model), at_once) * model[:, None], np.abs(model) ** 2
    levels = powers / powers.max()
    shapes = _cubics(levels)
    # Where the receiver's curve is flat, a little more of it stands for much more signal.
    slopes = 1 - 2 * levels * ((_cubics(levels + _SMALL) - shapes) @ compression) / _SMALL
    losses = (shapes - _cubics(np.ones(1))) / np.maximum(slopes, _FLATTEST)[:, None]
    # A factor common to all rows is the antenna's.
    losses -= powers @ losses / powers.sum()
    return {"drift": drift, "phase drift": 1j * drift, "compression": -losses * model[:, None]}


def without_slow_faults(readings: Complex, at_once: int, faults: Mapping[str, Real]) -> Complex:
    """The readings of a linear receiver, at the mean level and phase of the scan."""
    none = np.zeros(TERMS)
    amplitudes = np.linspace(0, 1, _CURVE_POINTS)
    losses = _cubics(amplitudes**2) @ faults.get("compression", none)
    curve = np.maximum.accumulate(amplitudes * np.exp(-losses))
    lost = np.interp(np.abs(readings) / np.abs(readings).max(), curve / curve[-1], losses)
    drift = faults.get("drift", none) + 1j * faults.get("phase drift", none)
    return readings * np.exp(lost - _in_time(len(readings), at_once) @ drift)
