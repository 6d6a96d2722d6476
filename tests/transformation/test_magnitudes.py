"""Patterns from magnitudes alone, against the antenna that gave them."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.measurement.geometry import ScanGeometry
from nfpr.retrieval.assessment.findings import Topic
from nfpr.retrieval.patches import are_correlated
from nfpr.simulation.antennas import Horn
from nfpr.simulation.measure import measure
from tests.support import FREQUENCY_HZ, random_antenna, rd_db

HORN = Horn(2.4, 2.0, 6.0).at(FREQUENCY_HZ)


def planes(heights=(1.5, 4.0), axes=(0,)):
    line = np.arange(-4.5, 4.6, 0.5)
    points = np.stack(np.meshgrid(heights, line, line, indexing="ij"), -1).reshape(-1, 3)
    return nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=np.tile(points[:, ::-1], (len(axes), 1)),
        polarisations=np.repeat(np.eye(3)[list(axes)], len(points), axis=0),
        readings=np.zeros(len(axes) * len(points)),
    )


def solved(antenna, rows, factors=1, **changes):
    scan = measure(antenna, rows, 1e-3)
    scan = replace(scan, readings=scan.readings * factors, **changes)
    method = "auto" if changes else "magnitude-only"
    solution = nfpr.transform(scan, method=method).at()
    return solution, rd_db(solution.readings, antenna.readings(rows))


def topics(solution):
    return [finding.topic for finding in solution.findings]


def test_two_planes_give_the_horn_even_if_their_levels_differ():
    rows = planes()
    solution, error_db = solved(HORN, rows, np.where(rows.positions_m[:, 2] > 2, 1.26, 1))
    assert solution.corrections["surface_level_db"][0] == pytest.approx(2.0, abs=0.05)
    assert error_db < min(-35, solution.estimated_error_db + 6)
    assert solution.verdict == "reliable"
    assert Topic.POINTING_ASSUMED in topics(solution)


def test_two_spheres_give_a_small_antenna():
    hulls = [nfpr.Hull.regular_sphere(radius, 15) for radius in (1.2, 3.0)]
    rows = nfpr.Scan.join([nfpr.Probe.single().scan(hull, FREQUENCY_HZ) for hull in hulls])
    solution, error_db = solved(random_antenna(radius_m=0.3), rows)
    assert error_db < min(-30, solution.estimated_error_db + 6)


def test_one_surface_is_unreliable_and_says_where_to_put_the_second():
    rows = nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(3.0, 18), FREQUENCY_HZ)
    solution, _ = solved(random_antenna(radius_m=0.3), rows)
    assert solution.verdict == "unreliable"
    assert "Scan a second one, about" in solution.reasons[0]


@pytest.mark.slow
def test_a_coherent_patch_among_magnitudes_is_used():
    rows = planes(heights=(1.5,))
    in_patch = np.hypot(*rows.positions_m[:, :2].T) < 2.1
    groups = np.where(in_patch, -1, np.arange(len(rows)))
    solution, error_db = solved(HORN, rows, groups=groups, acquisitions=None)
    assert error_db < min(-25, solution.estimated_error_db + 6)
    assert Topic.ONE_SURFACE not in topics(solution)


@pytest.mark.slow
def test_untied_polarisations_are_named():
    solution, error_db = solved(HORN, planes(axes=(0, 1)))
    assert Topic.UNTIED_POLARISATIONS in topics(solution)
    assert error_db < solution.estimated_error_db + 6


def test_nested_cylinders_are_two_surfaces_and_no_planes():
    z, phi = np.mgrid[-3:3.1:0.5, 0:360:15].reshape(2, -1)
    ring = np.c_[np.cos(np.radians(phi)), np.sin(np.radians(phi))]
    points = np.vstack([np.c_[radius * ring, z] for radius in (2, 5)])
    along_z = np.tile([0.0, 0, 1], (len(points), 1))
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=points,
        polarisations=along_z,
        readings=np.ones(len(points)),
    )
    assert not ScanGeometry(rows).is_planar
    assert ScanGeometry(rows).surfaces.tolist() == [0] * len(z) + [1] * len(z)


def test_morans_test_tells_a_faint_pattern_from_white_noise():
    places = np.mgrid[:30, :30].reshape(2, -1).T.astype(float)
    draws = np.random.default_rng(0).normal(size=(100, len(places)))
    assert sum(are_correlated(noise, places) for noise in draws) <= 1
    assert all(are_correlated(noise + np.sin(places[:, 0] / 3), places) for noise in draws)
