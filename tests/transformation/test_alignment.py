"""A positioner that is out of true, and faults that a scan only hints at."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.directions import spherical_basis
from nfpr.measurement.scan import coordinate_records
from nfpr.simulation.measure import RangeErrors, measure
from tests.support import FREQUENCY_HZ, random_antenna, rd_db

ANTENNA, SOURCES, PROBE = random_antenna(radius_m=0.3), "sphere:0.4", nfpr.Probe.l_shaped(0.8)
RADIUS_M = 2.5


def rows_of(theta_deg, phi_deg, axis_gap_m=0, theta_zero_deg=0, aim_theta_m=0, aim_phi_m=0):
    """The rows of a positioner with these faults, at every pair of the angles."""
    theta_deg, phi_deg = (angles.ravel() for angles in np.meshgrid(theta_deg, phi_deg))
    phi = np.radians(phi_deg)
    radial, theta_hat, phi_hat = spherical_basis(np.radians(theta_deg + theta_zero_deg), phi)
    places_m = RADIUS_M * radial + aim_theta_m * theta_hat + aim_phi_m * phi_hat
    places_m += axis_gap_m * spherical_basis(np.pi / 2, phi)[0]
    rows = PROBE.scan(nfpr.Hull(places_m, -radial, theta_hat), FREQUENCY_HZ)
    records = coordinate_records({"theta_deg": theta_deg, "phi_deg": phi_deg})
    return replace(rows, coordinates=np.repeat(records, len(rows) // len(records)))


BETWEEN_THE_POLES = np.arange(10, 180, 20), np.arange(0, 360, 30)
THROUGH_THE_POLES = np.arange(-180, 180, 20), np.arange(0, 180, 30)


@pytest.mark.parametrize(
    ("angles", "name", "size"),
    [
        (BETWEEN_THE_POLES, "axis_gap_m", 0.03),
        (BETWEEN_THE_POLES, "aim_theta_m", -0.02),
        (BETWEEN_THE_POLES, "aim_phi_m", 0.02),
        (THROUGH_THE_POLES, "theta_zero_deg", 0.5),
    ],
)
def test_a_misalignment_is_named_and_corrected(angles, name, size):
    stated = rows_of(*angles)
    readings = measure(ANTENNA, rows_of(*angles, **{name: size}), 1e-3).readings
    solution = nfpr.transform(replace(stated, readings=readings), SOURCES).at()
    assert [*solution.corrections] == [name]
    value, margin = solution.corrections[name]
    assert abs(value - size) < margin < 0.2 * abs(size)
    assert solution.calibration is None
    assert solution.verdict == "reliable"
    assert rd_db(solution.readings, ANTENNA.readings(stated)) < -55


def test_an_offset_too_faint_to_correct_counts_as_error():
    rows = nfpr.Probe.diagonal(0.5).scan(nfpr.Hull.uniform_sphere(RADIUS_M, 70), FREQUENCY_HZ)
    errors = RangeErrors(noise_to_signal=0.01, channel_factors=(1, np.exp(0.035j)))
    solution = nfpr.transform(measure(ANTENNA, rows, errors), SOURCES).at()
    assert (solution.calibration, solution.corrections) == (None, {})
    assert max(solution.budget, key=solution.budget.get) == "probe"
    error_db = rd_db(solution.readings, ANTENNA.readings(rows))
    assert solution.estimated_error_db == pytest.approx(error_db, abs=4)
