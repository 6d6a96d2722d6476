"""Planar, cylindrical and partial scans, with fields from NEC-2 where it is installed."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.retrieval import stages
from nfpr.simulation.antennas import paper_horn
from nfpr.simulation.measure import measure
from nfpr.transformation.modelling.coverage import valid_region
from tests import nec
from tests.support import (
    FREQUENCY_HZ,
    SOURCES,
    complex_normal,
    components,
    largest_error_db,
    pattern_error_db,
    random_antenna,
    rd_db,
    small_scan,
)

PROBE = nfpr.Probe.l_shaped(0.7)


@nec.needs_nec
@pytest.mark.parametrize(
    ("hull", "axis"),
    [(nfpr.Hull.plane(8, 8, 1.6, 0.5), 2), (nfpr.Hull.cylinder(1.6, 8, 0.5, 18), 0)],
)
def test_nec_yagi_within_the_valid_region(tmp_path, hull, axis):
    rows = PROBE.scan(hull, FREQUENCY_HZ)
    yagi = nec.yagi(np.eye(3)[axis], (0, 0.8, 0.6) if axis == 0 else (0.8, 0.6, 0))
    near, far = nec.near_field(tmp_path, yagi, rows.positions_m), nec.far_field(tmp_path, yagi)
    readings = np.sum(near * rows.polarisations, axis=1) * np.exp(1j * rows.groups**2)
    result = nfpr.transform(replace(rows, readings=readings), "sphere:0.5")
    grid = result.pattern.on_grid(5)
    valid = result.pattern.valid_region.contains(grid.theta_deg, grid.phi_deg)
    assert 0.2 < result.pattern.valid_region.fraction < 0.95
    assert largest_error_db(components(grid), far, valid) < -35
    assert result.verdict == "reliable"
    assert "an estimate of the power outside" in " ".join(result.at().reasons)


@pytest.mark.parametrize(
    ("hull", "sources", "theta_deg"),
    [
        (nfpr.Hull.plane(12, 12, 5, 0.5), nfpr.PlaneSources(2, 2), (0, 45)),
        (nfpr.Hull.cylinder(5, 10, 0.5, 6), nfpr.CylinderSources(1, 2), (56.3, 123.7)),
        (nfpr.Hull.uniform_sphere(4, 3000, 120), nfpr.SphereSources(2), (0, 90)),
        (nfpr.Hull.regular_sphere(4, 6), nfpr.SphereSources(2), (0, 180)),
    ],
)
def test_valid_regions_equal_the_geometric_rules(hull, sources, theta_deg):
    region = valid_region(nfpr.Probe.single().scan(hull, FREQUENCY_HZ), sources)
    assert region.theta_range_deg(np.arange(0, 360, 5)) == pytest.approx(theta_deg, abs=2.5)


def test_several_surfaces_and_a_robots_stops_in_one_scan():
    random = np.random.default_rng(0)
    directions = random.normal(size=(250, 3))
    stops = (
        directions
        / np.linalg.norm(directions, axis=1, keepdims=True)
        * random.uniform(2, 4, (250, 1))
    )
    hulls = nfpr.Hull.through(stops), nfpr.Hull.plane(3, 3, 2, 0.6)
    rows = nfpr.Scan.join([PROBE.scan(hull, FREQUENCY_HZ) for hull in hulls])
    result = nfpr.transform(measure(random_antenna(), rows, 1e-3), SOURCES)
    assert pattern_error_db(result, random_antenna()) < -52
    assert result.pattern.valid_region.fraction == 1


@pytest.mark.slow
def test_the_currents_of_an_aperture_show_its_field():
    antenna = paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ)
    scan = measure(antenna, PROBE.scan(nfpr.Hull.plane(10, 10, 2.5, 0.55), FREQUENCY_HZ), 1e-3)
    solution = nfpr.transform(scan, nfpr.PlaneSources(5, 5, center_m=(0, 0, 1))).at()
    x, y, _ = np.abs(solution.antenna.dipoles.positions_m.T)
    strengths = np.linalg.norm(solution.currents[1], axis=1)
    assert strengths[(x < 0.8) & (y < 0.3)].mean() == pytest.approx(100, rel=0.15)
    assert strengths[(x > 1.7) | (y > 2)].max() < 15


def test_the_mode_filter_removes_an_echo():
    antenna, echo = random_antenna(radius_m=0.2), random_antenna(seed=1, radius_m=0.01, count=3)
    echo = replace(echo, dipoles=replace(echo.dipoles, positions_m=echo.dipoles.positions_m + 0.9))
    rows = replace(small_scan(stops=400), groups=None)
    scan = replace(rows, readings=antenna.readings(rows) + 0.1 * echo.readings(rows))
    plain, filtered = (nfpr.transform(scan, "sphere:1.7", mode_filter=n) for n in (None, 4))
    true, *found = (
        components(p.on_grid(5)) for p in (antenna.pattern(), plain.pattern, filtered.pattern)
    )
    assert rd_db(found[1], true) < rd_db(found[0], true) - 4


@pytest.mark.slow
def test_learnt_weights_help_where_the_noise_grows_with_the_signal(monkeypatch):
    antenna = paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ)
    rows = nfpr.Probe.l_shaped(0.4).scan(nfpr.Hull.plane(10, 10, 3, 0.7), FREQUENCY_HZ, [0])
    sources = nfpr.PlaneSources(4, 4, center_m=(0, 0, 1))

    def mean_error_db():
        errors_db = []
        for seed in range(4):
            gains = 1 + 0.02 * complex_normal(np.random.default_rng(seed), len(rows))
            scan = replace(rows, readings=measure(antenna, rows).readings * gains)
            errors_db.append(
                rd_db(nfpr.transform(scan, sources).at().readings, antenna.readings(rows))
            )
        return np.mean(errors_db)

    weighted_db = mean_error_db()
    monkeypatch.setattr(stages, "weigh_noise", lambda state: state)
    assert weighted_db < mean_error_db() - 0.3
