"""Values that no antenna gives, but a slip in saving or reading them does.

Every scan here has one frequency and one state. Each test gives the facts of its finding, or None.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Complex, Integer, Real
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.measurement.scan import Scan
from nfpr.retrieval.vectors import squared_norm
from nfpr.transformation.modelling.layout import places

Facts: TypeAlias = dict[str, Any] | None

_FEWEST_ROWS, _FEWEST_FOR_NOISE, _FEWEST_IN_A_RING = 20, 100, 12
_MOST_COMPARED = 4000
# The powers of noise scatter by their mean, and those of neighbours are unrelated.
_SCATTER, _UNRELATED = (0.7, 1.3), 0.15
_NEAR_THE_POLE_RAD = math.radians(31)


def radians_as_degrees(scan: Scan) -> Facts:
    """Phases that stay within one turn of radians, and jump as radians do.

    The phase of a far or small scan may change as little, but it does so smoothly. Radians jump by
    2π where they wrap, and by π across a null.
    """
    magnitudes = np.abs(scan.readings)
    phases = np.degrees(np.angle(scan.readings))
    low, high, half = phases.min(), phases.max(), math.pi + 0.01
    is_one_turn = any(mid - half <= low and high <= mid + half for mid in (-math.pi, 0, math.pi))
    if not is_one_turn or len(scan) < _FEWEST_ROWS:
        return None
    own, others = _neighbours(scan, 4)
    has_nulls = magnitudes.min() < magnitudes.max() / 10
    jumps = np.abs(phases[own] - phases[others]) > (0.9 if has_nulls else 1.5) * math.pi
    return {"low_deg": float(low), "high_deg": float(high)} if jumps.mean() > 0.01 else None


def linear_as_db(scan: Scan) -> Facts:
    """Levels that crowd just above 0 dB, as magnitudes do above zero.

    True levels thin out towards their lowest, and nothing ties that to 0 dB.
    """
    magnitudes = np.abs(scan.readings)
    if len(scan) < _FEWEST_ROWS or magnitudes.min() < 1 - 1e-12:
        return None
    levels = 20 * np.log10(magnitudes[magnitudes > 1 + 1e-12])
    if len(np.unique(levels)) < _FEWEST_ROWS / 2:
        return None
    low, quartile, high = np.percentile(levels, [0, 25, 100])
    is_crowded = low < high / 25 and quartile < high / 4
    # Transmissions are below one, so all of them then lie within a decibel.
    is_flat = high < 1.001 and low < high / 4
    return {"low_db": float(low), "high_db": float(high)} if is_crowded or is_flat else None


def only_noise(scan: Scan) -> Facts:
    """Levels that scatter as noise does, and have nothing to do with their neighbours'."""
    magnitudes = np.abs(scan.readings)
    powers = (magnitudes / magnitudes.max()) ** 2
    if (
        len(scan) < _FEWEST_FOR_NOISE
        or not _SCATTER[0] < powers.std() / powers.mean() < _SCATTER[1]
    ):
        return None
    own, others = _neighbours(scan, 2)
    changes = powers - powers.mean()
    if np.mean(changes[own] * changes[others]) > _UNRELATED * powers.var():
        return None
    return {"level_db": 20 * math.log10(magnitudes.max()) + 10 * math.log10(powers.mean())}


def reversed_polarisation(scan: Scan) -> Facts:
    """Readings around a pole that are one field vector only with the sign of Eφ reversed.

    A true field of that shape vanishes on the axis. So either the first ring must be about as
    strong as the next, or the readings on the axis itself must contradict each other.
    """
    if not scan.has_phase or scan.group_numbers.any():
        return None
    theta, phi = spherical_angles(scan.positions_m + 1e-300)
    along, around = unit(scan.polarisations), spherical_basis(theta, phi)[2]
    shares = np.vecdot(along, around)
    mirrored = along - 2 * shares[:, None] * around
    readings = scan.readings / np.abs(scan.readings).max()
    powers = np.abs(readings) ** 2
    for pole_deg, angles in ((0, theta), (180, np.pi - theta)):
        off_axis = np.sort(angles[angles > 1e-4])
        if len(off_axis) < _FEWEST_IN_A_RING:
            continue
        first = 1.05 * off_axis[_FEWEST_IN_A_RING - 1]
        ring, beyond = (angles > 1e-4) & (angles < first), (angles >= first) & (angles < 3 * first)
        is_polar = np.abs(shares * (1 - shares**2))[ring].max() < 0.05
        if first > 1.05 * _NEAR_THE_POLE_RAD or not is_polar or not beyond.any():
            continue
        as_read, other = (_explained(p[ring, :2], readings[ring]) for p in (along, mirrored))
        level, pole = powers[ring].mean(), angles <= 1e-4
        is_shown = other > 0.5 and level > powers[beyond].mean() / 2
        if pole.any() and powers[pole].mean() < level / 10:
            continue
        if pole.sum() > 4:
            is_shown |= _explained(along[pole, :2], readings[pole]) < 0.3 and other > 0.1
        if is_shown and other > 4 * as_read and level > 1e-3:
            return {"pole_deg": pole_deg}
    return None


def _explained(polarisations: Real, readings: Complex) -> float:
    """The share of the readings' power that one field vector gives."""
    field = np.linalg.lstsq(polarisations, readings, rcond=1e-3)[0]
    return float(squared_norm(polarisations @ field) / (squared_norm(readings) + 1e-300))


def _neighbours(scan: Scan, count: int) -> tuple[Integer, Integer]:
    """Some rows as a column, and the nearest at other places with their polarisation."""
    where, distinct = np.unique(places(scan).round(9), axis=0, return_index=True)
    step = len(where) // _MOST_COMPARED + 1
    nearest = KDTree(where).query(where[::step], np.arange(2, count + 2))[1]
    return distinct[::step, None], distinct[nearest % len(where)]
