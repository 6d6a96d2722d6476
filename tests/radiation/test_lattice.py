"""Lattices are found where they are, and nowhere else."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.radiation.lattice import find_lattice
from nfpr.transformation.modelling.aperture import aperture_basis
from nfpr.transformation.modelling.operators import OperatorPlan
from tests.support import FREQUENCY_HZ, complex_normal, rd_db


def positions_m(lattice):
    return lattice.corners.positions_m[lattice.layers] + np.pad(
        lattice.cells * lattice.steps_m, ((0, 0), (0, 1))
    )


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    step_m=st.floats(0.15, 0.9),
    arm_m=st.sampled_from([0.25, 0.5, 0.77, 1.3]),
    decimals=st.sampled_from([3, 4, 12]),
    kept=st.floats(0.5, 1),
)
@example(step_m=0.501, arm_m=0.5, decimals=3, kept=1.0)
def test_rows_return_to_their_places(step_m, arm_m, decimals, kept):
    # In whole centimetres, such rows can be those of a finer lattice that was rounded to them.
    assume(arm_m != 0.25 or abs(100 * step_m - round(100 * step_m)) > 0.01)
    hulls = [nfpr.Hull.plane(20 * step_m, 14 * step_m, z_m, step_m * 1.001) for z_m in (3, 3.37)]
    rows = nfpr.Scan.join([nfpr.Probe.l_shaped(arm_m).scan(hull, FREQUENCY_HZ) for hull in hulls])
    rows = rows.select(np.random.default_rng(0).random(len(rows)) <= kept)
    lattice = find_lattice(replace(rows, positions_m=rows.positions_m.round(decimals)), None, 0.5)
    assert np.abs(positions_m(lattice) - rows.positions_m).max() < 1.2e-3
    assert lattice.corners.polarisations[lattice.layers] == pytest.approx(rows.polarisations)
    assert (lattice.steps_m > 0.25 - 1e-3).all()
    assert (lattice.steps_m <= 0.5 + 1e-3).all()


def test_coarsely_rounded_coordinates_become_better_than_they_were_written():
    rows = nfpr.Probe.single().scan(nfpr.Hull.plane(19.73, 19.73, 3, 0.49), FREQUENCY_HZ)
    lattice = find_lattice(replace(rows, positions_m=rows.positions_m.round(2)), None, 0.5)
    assert len(lattice.corners) == 2
    assert np.abs(positions_m(lattice) - rows.positions_m).max() < 2e-3


def test_a_small_offset_between_round_coordinates_is_kept():
    rows = nfpr.Probe.l_shaped(0.51).scan(nfpr.Hull.plane(10, 10, 3, 0.5), FREQUENCY_HZ, [0])
    assert positions_m(find_lattice(rows, None, 0.505)) == pytest.approx(rows.positions_m)


def tracked(errors_m):
    rows = nfpr.Probe.single().scan(nfpr.Hull.plane(10, 10, 3, 0.5), FREQUENCY_HZ)
    moves_m = errors_m * np.random.default_rng(0).normal(size=(len(rows), 3))
    return replace(rows, positions_m=rows.positions_m + moves_m)


@pytest.mark.parametrize("errors_m", [(0.003, 0, 0), (0, 0.01, 0), (0.01, 0.01, 0.01)])
def test_tracked_rows_keep_their_deviations_and_read_what_the_dipoles_give_there(errors_m):
    rows, random = tracked(errors_m), np.random.default_rng(1)
    basis = aperture_basis(rows, nfpr.PlaneSources(1, 1), None, None)
    assert positions_m(basis.lattice) + basis.lattice.offsets_m == pytest.approx(rows.positions_m)
    operator = OperatorPlan("fft", basis).unfactored(rows, None)
    x, y = complex_normal(random, len(basis)), complex_normal(random, len(rows))
    assert rd_db(operator @ x, basis.operator(rows, None) @ x) < -50
    assert np.vdot(y, operator @ x) == pytest.approx(np.vdot(operator.H @ y, x), rel=1e-3)


def test_rows_that_stray_too_far_have_no_lattice():
    assert find_lattice(tracked((0, 0.02, 0)), None, 0.5) is None
