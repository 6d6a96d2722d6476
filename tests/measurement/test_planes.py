"""Which scans lie on planes."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.constants import wavelength_m
from nfpr.measurement.planes import plane_normal
from nfpr.simulation.ranges import Range
from nfpr.transformation.modelling.facing import Facing
from tests.support import FREQUENCY_HZ

WAVELENGTH_M = wavelength_m(FREQUENCY_HZ)
PROBES = st.sampled_from([nfpr.Probe.diagonal, nfpr.Probe.l_shaped, nfpr.Probe.square])


def rows_of(shape, layout, arm, distance, stops):
    geometry = Range(shape=shape, distance_m=distance, extent_m=(5, 5)).scaled(WAVELENGTH_M)
    rows = layout(arm * WAVELENGTH_M).scan(geometry.hull(stops), FREQUENCY_HZ)
    return replace(rows, pointings=None)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(PROBES, st.floats(0.4, 1.3), st.floats(1.5, 3), st.integers(60, 300))
def test_a_coarse_cylinder_is_no_stack_of_planes(layout, arm, distance, stops):
    assert plane_normal(rows_of("cylinder", layout, arm, distance, stops)) is None
    assert np.array_equal(plane_normal(rows_of("plane", layout, arm, distance, stops)), [0, 0, 1])


def test_a_plane_faces_down_only_if_its_grid_is_laid_out_about_the_origin():
    rows = rows_of("plane", nfpr.Probe.diagonal, 0.5, 2, 100)
    rows = rows.select(np.arange(len(rows)) % 2 == 0)
    middle_m = (rows.positions_m.min(axis=0) + rows.positions_m.max(axis=0)) / 2
    for aside, side in ((0, -1), (0.09, 1)):
        moved_m = rows.positions_m - middle_m + WAVELENGTH_M * np.array([aside, aside, -3])
        facing = Facing.of(replace(rows, positions_m=moved_m), None)
        assert (facing.direction[2], facing.is_assumed) == (side, side == 1)
