"""The far field of a grid by FFT is that of the direct sum."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.directions import spherical_basis
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import KINDS
from nfpr.radiation.grid import DipoleGrid
from tests.support import FREQUENCY_HZ, complex_normal


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.floats(0.2, 5),
    st.floats(0.2, 5),
    st.floats(0.3, 1.4),
    st.sampled_from(list(KINDS)),
    st.integers(1, 2),
)
def test_the_pattern_of_a_grid_is_the_sum_over_its_dipoles(x_m, y_m, step_m, kind, per_site):
    random = np.random.default_rng(0)
    plane = nfpr.PlaneSources(x_m, y_m, center_m=(0.7, -0.2, 0.4), kind=kind)
    dipoles = replace(plane.dipoles(step_m), per_site=per_site)
    assert DipoleGrid.of(dipoles) is not None
    coefficients = complex_normal(random, len(dipoles))
    theta, phi = random.uniform(0, 180, 50), random.uniform(0, 360, 50)
    radial, *tangents = spherical_basis(np.radians(theta), np.radians(phi))
    direct = np.sum(dipoles.far_field(FREQUENCY_HZ, coefficients, radial) * tangents, axis=-1)
    field = Antenna(FREQUENCY_HZ, dipoles, coefficients).pattern().at(theta, phi)
    assert np.abs([field.e_theta, field.e_phi] - direct).max() < 1e-5 * np.abs(direct).max()


def test_other_dipoles_form_no_grid():
    plane = nfpr.PlaneSources(2, 2).dipoles(0.5)
    moved_m = plane.positions_m + 1e-4 * (np.arange(25) == 7)[:, None]
    assert DipoleGrid.of(replace(plane, positions_m=moved_m)) is None
    assert DipoleGrid.of(replace(plane, tangents=plane.tangents[:, ::-1])) is None
    assert DipoleGrid.of(nfpr.BoxSources(1, 1, 1).dipoles(0.5)) is None
