"""Antennas and problems that several test modules use."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import nfpr
from nfpr.constants import SPEED_OF_LIGHT_M_S
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.retrieval.groups import deviation
from nfpr.simulation import paper
from nfpr.simulation.measure import measure

ROOT = Path(__file__).parents[1]
FREQUENCY_HZ = SPEED_OF_LIGHT_M_S  # one wavelength is one metre
SOURCES = "sphere:0.7"


def complex_normal(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j]


def dipole_antenna(positions, directions, coefficients, kind="electric", frequency_hz=FREQUENCY_HZ):
    """Dipoles along given unit vectors. A Huygens source along x faces +z."""
    first = np.broadcast_to(np.asarray(directions, dtype=float), np.shape(positions))
    helper = np.where(np.abs(first[:, 2:]) > 0.9, [1.0, 0, 0], [0, 0, 1.0])
    second = np.cross(helper, first)
    second /= np.linalg.norm(second, axis=1, keepdims=True)
    dipoles = Dipoles(np.asarray(positions, float), np.stack([first, second], axis=1), kind, 1)
    return Antenna(frequency_hz, dipoles, np.asarray(coefficients, dtype=complex))


def random_antenna(seed=0, radius_m=0.5, count=20, frequency_hz=FREQUENCY_HZ):
    """Random electric dipoles within a sphere."""
    random = np.random.default_rng(seed)
    positions, directions = random.normal(size=(2, count, 3))
    positions *= radius_m * random.random((count, 1)) ** (1 / 3) / norms(positions)
    coefficients = 1e-3 * complex_normal(random, count)
    return dipole_antenna(
        positions, directions / norms(directions), coefficients, frequency_hz=frequency_hz
    )


def norms(vectors):
    return np.linalg.norm(vectors, axis=1, keepdims=True)


def small_scan(noise=1e-3, stops=150, frequency_hz=FREQUENCY_HZ):
    """``random_antenna()`` seen by an L-probe. ``SOURCES`` encloses it."""
    rows = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, stops), frequency_hz)
    return measure(random_antenna(frequency_hz=frequency_hz), rows, noise)


def coherent(rows):
    return replace(rows, groups=None)


def gaussian_problem(seed, unknowns, sizes, noise):
    """A, the true A·x, observations and labels, for groups of the given sizes."""
    random = np.random.default_rng(seed)
    order = random.permutation(sum(sizes))
    return [part[order] for part in paper.gaussian_problem(random, unknowns, sizes, noise)]


def rd_db(model, truth):
    return 20 * np.log10(deviation(np.ravel(model), np.ravel(truth)))


def components(field):
    return np.array([field.e_theta, field.e_phi])


def largest_error_db(found, true, where=...):
    """The largest vector error against the true peak, after one global phase."""
    peak = np.linalg.norm(true, axis=0).max()
    found, true = found[:, where], true[:, where]
    aligned = found * np.exp(1j * np.angle(np.vdot(found, true)))
    return 20 * np.log10(np.linalg.norm(aligned - true, axis=0).max() / peak)


def pattern_error_db(result, antenna):
    """The largest error within the valid region, against the true peak."""
    found, true = result.pattern.on_grid(3), antenna.pattern().on_grid(3)
    valid = result.pattern.valid_region.contains(found.theta_deg, found.phi_deg)
    return largest_error_db(components(found), components(true), valid)
