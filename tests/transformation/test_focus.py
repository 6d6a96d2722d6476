"""Where a plane's aperture lies and which way it faces, for a horn that was put there."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.directions import frame_about, spherical_basis
from nfpr.simulation.antennas import Horn
from nfpr.simulation.measure import measure
from nfpr.transformation.modelling.facing import Facing
from nfpr.transformation.modelling.focus import focus_of_readings
from tests.support import FREQUENCY_HZ, dipole_antenna

HORN = Horn(2.0, 1.6, 20.0).at(FREQUENCY_HZ)
AXES = {"+x": (1, 0, 0), "-x": (-1, 0, 0), "+y": (0, 1, 0), "+z": (0, 0, 1), "-z": (0, 0, -1)}


def export(heights=(2,), components=2, facing=(0, 0, 1), origin=(0, 0, 0), half=4.0):
    """The horn's field on planes before it, as a solver gives it: without pointings.

    The horn lies at ``origin`` in the table's frame.
    """
    line = np.arange(-half, half + 0.1, 0.5)
    points = np.stack(np.meshgrid(line, line, heights), axis=-1).reshape(-1, 3)
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=np.repeat(points, components, axis=0),
        polarisations=np.tile(np.eye(3)[:components], (len(points), 1)),
        readings=np.zeros(components * len(points)),
    )
    scan, axes = measure(HORN, rows, 1e-3), frame_about(np.array(facing, dtype=float))
    return replace(
        scan, positions_m=scan.positions_m @ axes + origin, polarisations=scan.polarisations @ axes
    )


@pytest.mark.parametrize("origin", [(0, 0, 0), (0, 0, -2), (5, -3, -7), (0, 0, 30)])
@pytest.mark.parametrize(("heights", "components"), [((2,), 1), ((1,), 3), ((2, 3), 2)])
def test_the_focus_is_at_the_horn_whatever_the_origin(heights, components, origin):
    focus = focus_of_readings(export(heights, components, origin=origin))
    assert focus.height_m == pytest.approx(origin[2], abs=0.4)
    middle = np.average(focus.points_m, axis=0, weights=focus.powers)
    assert middle == pytest.approx(origin[:2], abs=0.1)
    assert not focus.converges


def test_conjugated_readings_converge():
    scan = export()
    assert focus_of_readings(replace(scan, readings=scan.readings.conj())).converges


@pytest.mark.parametrize("seed", range(3))
def test_rows_off_a_grid_have_the_focus_of_the_grid(seed):
    scan = export()
    shifts = np.repeat(np.random.default_rng(seed).uniform(-0.1, 0.1, (len(scan) // 2, 3)), 2, 0)
    scan = measure(HORN, replace(scan, positions_m=scan.positions_m + shifts), 1e-3)
    focus = focus_of_readings(replace(scan, positions_m=scan.positions_m + np.array([1, 0, 5])))
    assert focus.height_m == pytest.approx(5, abs=0.5)
    middle_m = np.average(focus.points_m, axis=0, weights=focus.powers**2)
    assert middle_m == pytest.approx([1, 0], abs=0.1)


@pytest.mark.parametrize("direction", [*AXES.values(), (0.6, 0, 0.8)])
def test_an_origin_at_the_antenna_gives_the_facing(direction):
    facing = Facing.of(scan := export(facing=direction), None)
    assert facing.direction == pytest.approx(direction)
    assert not any([facing.is_assumed, facing.can_show])
    assert facing.rows(scan).positions_m[:, 2] == pytest.approx(2)


def test_pointings_outweigh_the_origin_and_without_them_the_side_is_assumed():
    scan = export(facing=AXES["-x"], origin=(2, 3, 0))
    assert Facing.of(scan, None).direction == AXES["+x"]
    pointed = replace(scan, pointings=np.tile(AXES["+x"], (len(scan), 1)))
    assert Facing.of(pointed, None) == Facing(AXES["-x"])
    assert Facing.of(export(origin=(3, 0, -5)), None).is_assumed


@pytest.mark.parametrize(
    ("heights", "components", "way", "origin"),
    [
        pytest.param((1.5,), 2, "+y", (2, 7, -1), id="one plane"),
        pytest.param((1.5,), 3, "-x", (9, 3, 1), id="the normal field shows the side"),
        pytest.param((1, 2.5), 2, "-z", (0, 4, 6), id="two planes show the side"),
        pytest.param((1, 1.75), 2, "-z", (0, 4, 6), id="two close planes", marks=pytest.mark.slow),
    ],
)
def test_an_export_in_any_frame_gives_the_horn(heights, components, way, origin):
    solution = nfpr.transform(export(heights, components, AXES[way], origin, half=3)).at()
    figures = solution.figures
    peak = spherical_basis(*np.radians([figures.peak_theta_deg, figures.peak_phi_deg]))[0]
    assert solution.verdict == "reliable"
    assert peak == pytest.approx(AXES[way], abs=0.01)
    assert solution.extent.center_m == pytest.approx(origin, abs=0.4)
    assert figures.directivity_dbi == pytest.approx(HORN.pattern().figures.directivity_dbi, abs=0.3)
    assert any(f"facing {way.replace('-', '−')}" in reason for reason in solution.reasons)


@pytest.mark.parametrize("kind", ["magnetic", "huygens"])
def test_a_close_scan_gets_the_dipoles_that_its_antenna_has(kind):
    sites = np.mgrid[-0.6:0.61:0.2, -0.4:0.41:0.2, 0:1].reshape(3, -1).T
    antenna = dipole_antenna(sites, [1, 0.5, 0], np.cos(2 * sites[:, 0]), kind)
    points = np.mgrid[-1.8:1.81:0.2, -1.8:1.81:0.2, 0.3:0.4].reshape(3, -1).T
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=np.repeat(points, 2, axis=0),
        polarisations=np.tile(np.eye(3)[:2], (len(points), 1)),
        readings=np.zeros(2 * len(points)),
    )
    scan = replace(measure(antenna, rows, 1e-3), groups=None, acquisitions=None)
    assert nfpr.transform(scan).at().sources.kind == kind
