import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.constants import IMPEDANCE_OHM as ETA
from nfpr.directions import spherical_basis
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.operator import RadiationOperator
from tests.support import FREQUENCY_HZ, ROOT, complex_normal, dipole_antenna, small_scan

K = 2 * np.pi


def read(antenna, positions, polarisations):
    positions, polarisations = np.broadcast_arrays(np.atleast_2d(positions), polarisations)
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=positions,
        polarisations=polarisations,
        readings=np.zeros(len(positions)),
    )
    return antenna.readings(rows)


@given(st.floats(-2, 3), st.floats(0.01, 3.1), st.floats(0, 6.2))
def test_dipoles_match_the_textbook_fields(exponent, theta, phi):
    r = 10.0**exponent
    basis = np.array(spherical_basis(theta, phi))
    wave, jkr = np.exp(-1j * K * r) / (4 * np.pi * r), 1j * K * r
    e_r = 2 * ETA * np.cos(theta) / r * (1 + 1 / jkr) * wave
    e_theta = 1j * ETA * K * np.sin(theta) * (1 + 1 / jkr + 1 / jkr**2) * wave
    found = read(dipole_antenna([[0, 0, 0]], [0, 0, 1], [1]), r * basis[0], basis)
    assert np.linalg.norm(found - [e_r, e_theta, 0]) < 1e-11 * np.linalg.norm(found)

    # The tangent y has the normal z, so its magnetic moment n × t lies along −x.
    magnetic = dipole_antenna([[0, 0, 0]], [0, 1, 0], [1], "magnetic")
    expected = 1j * K * (1 + 1 / jkr) * wave * np.cross(basis[0], [-ETA, 0, 0])
    found = read(magnetic, r * basis[0], np.eye(3))
    assert np.linalg.norm(found - expected) < 1e-11 * abs(ETA * K * (1 + 1 / jkr) * wave)


@given(st.integers(0, 1000))
def test_reciprocity(seed):
    a, b, p, q = np.random.default_rng(seed).normal(size=(4, 3))
    p, q = p / np.linalg.norm(p), q / np.linalg.norm(q)
    assert read(dipole_antenna([a], p, [1]), b, q) == pytest.approx(
        read(dipole_antenna([b], q, [1]), a, p), rel=1e-11
    )


def test_a_huygens_source_radiates_forwards_only():
    ahead, behind = read(
        dipole_antenna([[0, 0, 0]], [1, 0, 0], [1], "huygens"),
        [[0, 0, 1e3], [0, 0, -1e3]],
        [1, 0, 0],
    )
    assert abs(ahead) == pytest.approx(2 * ETA * K / (4 * np.pi * 1e3), rel=1e-6)
    assert abs(behind / ahead) < 1e-6


@pytest.mark.parametrize("kind", ["huygens", "electric", "magnetic"])
def test_products_agree_with_the_matrix_and_pass_the_dot_test(kind):
    random = np.random.default_rng(0)
    operator = RadiationOperator(nfpr.SphereSources(0.7, kind=kind).dipoles(0.2), small_scan())
    x, y = complex_normal(random, operator.shape[1]), complex_normal(random, operator.shape[0])
    assert operator @ x == pytest.approx(operator.matrix() @ x, rel=1e-10)
    assert np.vdot(y, operator @ x) == pytest.approx(np.vdot(operator.H @ y, x), rel=1e-11)


@pytest.mark.parametrize("kind", ["huygens", "electric", "magnetic"])
def test_the_far_field_is_the_limit_of_the_near_field(kind):
    dipoles = nfpr.SphereSources(0.5, kind=kind, center_m=(0.3, -0.2, 0.6)).dipoles(0.4)
    antenna = Antenna(FREQUENCY_HZ, dipoles, complex_normal(np.random.default_rng(1), len(dipoles)))
    radial, *tangents = spherical_basis(np.radians(63), np.radians(211))
    far = antenna.pattern().at(63, 211)
    assert 1e7 * read(antenna, 1e7 * radial, tangents) == pytest.approx(
        [far.e_theta, far.e_phi], rel=1e-5
    )


def test_the_kernel_is_right_without_vector_instructions_and_is_cached(tmp_path):
    script = (
        "import sys, numpy; from tests.support import small_scan;"
        "numpy.save(sys.argv[1], small_scan().readings)"
    )
    environment = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script, tmp_path / "plain.npy"]
    subprocess.run(command, env=os.environ | environment, cwd=ROOT, check=True)
    assert np.load(tmp_path / "plain.npy") == pytest.approx(small_scan().readings, rel=1e-11)
    assert list(tmp_path.rglob("*.nbc"))
