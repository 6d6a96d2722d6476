from dataclasses import replace

import numpy as np
import pytest
from scipy.special import fresnel

import nfpr
from nfpr.simulation import antennas
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.simulation.ranges import Range
from tests.support import FREQUENCY_HZ, components, random_antenna, rd_db

ROWS = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, 200), FREQUENCY_HZ)
TRUTH = random_antenna().readings(ROWS)


def figures(antenna):
    return antenna.at(FREQUENCY_HZ).pattern().figures


def test_a_half_wave_dipole():
    found = figures(antennas.Dipole(0.5))
    assert found.directivity_dbi == pytest.approx(2.151, abs=1e-3)
    assert 2 * found.radiated_power_w / 0.01**2 == pytest.approx(73.08, abs=0.02)


def test_a_uniform_aperture_has_the_airy_pattern():
    found = figures(antennas.Aperture(12.0, edge_db=0))
    assert found.directivity_dbi == pytest.approx(20 * np.log10(12 * np.pi), abs=0.1)
    assert found.side_lobe_level_db == pytest.approx(-17.6, abs=0.1)


def test_a_horns_e_plane_loss_follows_the_fresnel_integrals():
    flared, flat = (
        antennas.Horn(1.0, 4.0, length).at(FREQUENCY_HZ).pattern().at(0, 0)
        for length in (16.0, 1e6)
    )
    edge = 4.0 / np.sqrt(2 * 16.0)
    assert flared.magnitude / flat.magnitude == pytest.approx(
        np.hypot(*fresnel(edge)) / edge, abs=2e-3
    )


def test_an_array_steers_turns_and_loses_elements():
    array = antennas.Array((8, 8), 0.5, (20, 110))
    assert (figures(array).peak_theta_deg, figures(array).peak_phi_deg) == pytest.approx(
        (20, 110), abs=0.4
    )
    turned = figures(antennas.Array((8, 8), 0.5, orientation_deg=(120, 250, 10)))
    assert (turned.peak_theta_deg, turned.peak_phi_deg) == pytest.approx((120, 250), abs=0.01)
    whole, broken = (
        a.at(FREQUENCY_HZ).pattern().at(20, 110).magnitude
        for a in (array, replace(array, failed=((1, 1), (3, 8))))
    )
    assert broken / whole == pytest.approx(62 / 64)


def test_an_imported_pattern_radiates_that_pattern():
    pattern = random_antenna().pattern()
    again = antennas.Recorded((pattern,)).at(FREQUENCY_HZ).pattern()
    assert rd_db(components(again.on_grid(10)), components(pattern.on_grid(10))) < -47


@pytest.mark.parametrize(
    ("errors", "level_db"),
    [
        (RangeErrors(noise_to_signal=0.01), -40),
        (RangeErrors(noise_floor_db=-50), 20 * np.log10(np.abs(TRUTH).max() / TRUTH.std()) - 50),
        (RangeErrors(position_error_m=0.01), 20 * np.log10(2 * np.pi * 0.01)),
        (RangeErrors(echo_db=-30), -30),
        (RangeErrors(drift_deg=20), 20 * np.log10(np.radians(20) / 12**0.5)),
        (RangeErrors(channel_factors=(1, 1, 1.03)), 20 * np.log10(0.03 / 3**0.5)),
    ],
)
def test_each_error_has_its_stated_size(errors, level_db):
    scan = measure(random_antenna(), replace(ROWS, groups=None), errors)
    assert rd_db(scan.readings, TRUTH) == pytest.approx(level_db, abs=1.5)


def test_detector_noise_reaches_the_phase_differences():
    noisy = measure(random_antenna(), ROWS, RangeErrors(detector_noise=1e-3)).readings.reshape(
        -1, 3
    )
    errors = np.angle(noisy[:, 1] / noisy[:, 0] * TRUTH[::3] / TRUTH[1::3])
    assert 5e-4 < np.median(np.abs(errors)) < 5e-3


@pytest.mark.parametrize("regular", [False, True])
def test_the_order_of_travel_is_short(regular):
    positions = Range(shape="sphere", distance_m=1.0, regular=regular).hull(500).positions_m
    assert np.linalg.norm(np.diff(positions, axis=0), axis=1).mean() < 1.5 * np.sqrt(
        4 * np.pi / 500
    )
