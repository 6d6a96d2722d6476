"""Transformations without a surface, or with a poor one, and phases that nothing ties together."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.simulation.antennas import Horn
from nfpr.simulation.measure import RangeErrors, measure
from tests.support import (
    FREQUENCY_HZ,
    SOURCES,
    coherent,
    dipole_antenna,
    pattern_error_db,
    random_antenna,
    rd_db,
    small_scan,
)


def test_an_antenna_off_the_origin_is_found():
    shift, antenna = np.array([0.5, -0.3, 0.2]), random_antenna(radius_m=0.25)
    moved = replace(antenna.dipoles, positions_m=antenna.dipoles.positions_m + shift)
    antenna = replace(antenna, dipoles=moved)
    result = nfpr.transform(measure(antenna, small_scan(), 1e-3))
    extent = result.at().extent
    assert np.linalg.norm(extent.center_m - shift) < 0.15
    assert 0.2 < extent.radius_m < 0.7
    assert str(extent) in " ".join(result.at().reasons)
    assert pattern_error_db(result, antenna) < -55
    assert result.verdict == "reliable"


def test_a_loose_surface_costs_nothing_and_gets_a_size():
    truth = random_antenna().readings(small_scan())
    tight, loose = (nfpr.transform(small_scan(), s).at() for s in (SOURCES, "sphere:1.8"))
    assert rd_db(loose.readings, truth) < rd_db(tight.readings, truth) + 3
    assert loose.verdict == "reliable"
    assert f"--sources {loose.extent}" in " ".join(loose.reasons)


@pytest.mark.slow
def test_an_antenna_taller_than_its_cylinder_is_wide():
    heights = np.linspace(-1.6, 1.6, 7)
    antenna = dipole_antenna(np.outer(heights, [0, 0, 1]), [0, 0, 1], np.ones(7))
    rows = nfpr.Probe.single().scan(nfpr.Hull.cylinder(1.2, 8, 0.4, 20), FREQUENCY_HZ)
    result = nfpr.transform(measure(antenna, coherent(rows), 1e-3))
    assert pattern_error_db(result, antenna) < -35


@settings(max_examples=3)
@given(st.integers(0, 999))
def test_the_phases_that_the_groups_came_with_do_not_matter(seed):
    scan = small_scan(noise=1e-2, stops=80)
    turns = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(scan)))[scan.group_numbers]
    first, second = (
        nfpr.transform(replace(scan, readings=scan.readings * t), SOURCES).at() for t in (1, turns)
    )
    assert rd_db(first.readings, second.readings) < first.estimated_error_db - 15
    assert first.estimated_error_db == pytest.approx(second.estimated_error_db, abs=1)


def test_two_polarisations_on_a_plane_are_untied_until_some_stops_link_them():
    antenna = Horn(1.6, 1.3, 2, orientation_deg=(0, 0, 45)).at(FREQUENCY_HZ)
    probe, hull = nfpr.Probe.l_shaped(0.7), nfpr.Hull.plane(8, 8, 5, 0.8)
    rows = probe.scan(hull, FREQUENCY_HZ)
    untied = nfpr.transform(measure(antenna, rows, 1e-3)).at()
    assert untied.verdict == "marginal"
    assert "polarisation" in untied.reasons[0]
    assert untied.cut("E").names[0] == "total"
    assert untied.estimated_error_db > rd_db(untied.readings, antenna.readings(rows)) - 6

    central = np.argsort(np.linalg.norm(hull.positions_m, axis=1))[:9]
    rows = nfpr.Scan.join([rows, probe.scan(hull.select(central), FREQUENCY_HZ, [45])])
    linked = nfpr.transform(measure(antenna, rows, 1e-3)).at()
    assert linked.verdict == "reliable"
    assert rd_db(linked.readings, antenna.readings(rows)) < -45


def test_channel_factors_refer_to_the_probes_first_element():
    elements = nfpr.Probe.l_shaped(0.8).elements
    probe = nfpr.Probe(
        tuple(replace(e, name=n) for e, n in zip(elements, ("ref", "b", "c"), strict=True))
    )
    rows = probe.scan(nfpr.Hull.uniform_sphere(2.5, 100), FREQUENCY_HZ)
    errors = RangeErrors(noise_to_signal=1e-4, channel_factors=(1, 1.3j**0.2, 0.8))
    scan = measure(random_antenna(), rows, errors)
    result = nfpr.transform(scan, SOURCES, probe=probe, self_calibrate=True)
    assert result.at().channel_factors["ref"] == pytest.approx(1)
    assert rd_db(result.at().readings, random_antenna().readings(rows)) < -60
    assert result.analysis().r_spectrum[-1] < 1e-3


@pytest.mark.parametrize("arguments", [("scan.csv",), (small_scan(stops=6), 0.7)])
def test_arguments_of_the_wrong_kind_get_a_message(arguments):
    with pytest.raises(nfpr.InputError, match="not "):
        nfpr.transform(*arguments)
