import numpy as np
import pytest

from nfpr import Element, Hull, InputError, Probe, Scan


def test_regular_sphere_holds_both_poles_and_equal_steps():
    hull = Hull.regular_sphere(2.0, 30)
    assert len(hull) == 7 * 12
    assert np.unique(hull.positions_m[:, 2].round(9)) == pytest.approx(
        2 * np.cos(np.radians(np.arange(180, -1, -30)))
    )


def test_uniform_sphere_integrates_a_quadratic():
    positions = Hull.uniform_sphere(1.0, 1000).positions_m
    assert positions.T @ positions / 1000 == pytest.approx(np.eye(3) / 3, abs=1e-3)


def test_l_probe_keeps_its_shape_and_turns_with_the_roll():
    scan = Probe.l_shaped(0.1).scan(Hull.uniform_sphere(1.0, 20), 1e9)
    positions = scan.positions_m.reshape(20, 2, 3, 3)
    polarisations = scan.polarisations.reshape(20, 2, 3, 3)
    arms = positions[:, :, 1:] - positions[:, :, :1]
    assert arms[:, :, 0] == pytest.approx(0.1 * polarisations[:, :, 0])
    assert arms[:, 0, 1] == pytest.approx(0.1 * polarisations[:, 1, 0])
    assert np.einsum("srea,sra->sre", arms, positions[:, :, 0]) == pytest.approx(0, abs=1e-12)
    assert np.bincount(scan.groups).tolist() == [3] * 40


def test_over_a_plane_the_probes_axes_are_the_global_ones():
    hull = Hull(np.array([[0, 0, 2.0]]), np.array([[0, 0, -1.0]]), np.array([[1.0, 0, 0]]))
    probe = Probe((Element(offset_m=(0.1, 0.2, 0.3), polarisation_deg=90),))
    scan = probe.scan(hull, 1e9, rolls_deg=[0])
    assert scan.positions_m[0] == pytest.approx([0.1, 0.2, 2.3])
    assert scan.polarisations[0] == pytest.approx([0, 1, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"readings": [1, np.nan]}, "row 2: readings is not finite"),
        ({"polarisations": [[0, 0, 0], [1, 0, 0]]}, "row 1: the polarisation vector is zero"),
        ({"positions_m": np.zeros((3, 3))}, "positions_m has shape"),
        ({"frequencies_hz": -1}, "must be positive"),
    ],
)
def test_a_scan_checks_its_rows(change, message):
    good = {"positions_m": np.ones((2, 3)), "polarisations": np.ones((2, 3)), "readings": [1, 2]}
    with pytest.raises(InputError, match=message):
        Scan(**{"frequencies_hz": 1e9, **good, **change})
