"""Grids whose rows beyond a pole hold the components of the folded direction, (−θ, φ + 180°).

GRASP and NSI2000 write them so. At the pole itself, rounding decides which φ a point is taken for.
"""

import numpy as np

from nfpr.arrays import Complex, Mask, Real
from nfpr.farfield.field import FarField
from nfpr.io.patterns.bases import turned


def unfolded(theta_deg: Real, phi_deg: Real, pair: Complex, is_ludwig3: bool = False) -> FarField:
    """Points with θ and φ components that run on through the poles.

    Ludwig's components are the same for both names of a direction, so they need no folding.
    """
    phi, angles = np.radians(phi_deg), np.unique(theta_deg)
    values = turned(pair, phi * is_ludwig3)
    poles = angles[np.abs((angles + 90) % 180 - 90) < 1e-6]
    beyond = (np.sin(np.radians(theta_deg)) < 0) & (not is_ludwig3)
    if any(_runs_on(theta_deg, values, pole) for pole in poles):
        beyond[:] = False
    values = np.where(beyond, -values, values)
    for pole in poles:
        turn = phi * np.cos(np.radians(pole))
        own, beside = theta_deg == pole, _beside(theta_deg, pole)
        row = _one_vector(values[:, own], turned(pair[:, own], turn[own]), turn[own])
        if beside.any() and not is_ludwig3:
            here, there = turned(row, -turn[own]), turned(values[:, beside], -turn[beside])
            # In a grid that keeps within the poles, only a plain contradiction turns a row round.
            row *= (
                -1
                if _likeness(here.mean(axis=1)[:, None], there) < -0.5 * (not beyond.any())
                else 1
            )
        values[:, own] = row
    return FarField(theta_deg, phi_deg, *values)


def _beside(theta_deg: Real, pole_deg: float) -> Mask:
    """The rows next to a pole."""
    distances = np.where(theta_deg == pole_deg, np.inf, np.abs(theta_deg - pole_deg))
    return np.isfinite(distances) & (distances < distances.min() + 1e-6)


def _likeness(first: Complex, second: Complex) -> float:
    """From 1 for equal fields to −1 for opposite ones."""
    first, second = np.broadcast_arrays(first, second)
    sizes = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.vdot(first, second).real / sizes) if sizes else 0.0


def _runs_on(theta_deg: Real, values: Complex, pole_deg: float) -> bool:
    """Whether a strong field plainly keeps its sign across a pole, as other programs write it."""
    beside, own = _beside(theta_deg, pole_deg), values[:, theta_deg == pole_deg]
    before, after = (
        values[:, beside & side] for side in (theta_deg < pole_deg, theta_deg > pole_deg)
    )
    if not before.shape == own.shape == after.shape:
        return False
    is_strong = np.linalg.norm(own) > 0.7 * np.linalg.norm(after)
    return bool(is_strong and _likeness(before, after) > 0.8)


def _one_vector(as_given: Complex, from_zero: Complex, turn: Real) -> Complex:
    """A pole's row, with each point taken for its own φ or for φ = 0, and with either sign.

    The point nearest to φ = 0 says which vector they all stand for.
    """
    readings = np.array([as_given, from_zero, -as_given, -from_zero])
    first = np.argmin(np.abs(np.sin(turn)) - 1e-6 * np.cos(turn))
    wanted = np.array([turned(row[:, first, None], turn - turn[first]) for row in readings[:2]])
    misses = np.linalg.norm(readings - wanted[:, None], axis=2)
    totals = misses.min(axis=1).sum(axis=1)
    best = misses[int(totals[1] < totals[0] - 1e-3 * np.abs(as_given).sum())].argmin(axis=0)
    return readings[best, :, np.arange(len(turn))].T
