from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.simulation.antennas import paper_horn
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


@pytest.mark.parametrize("kind", ["huygens", "electric", "magnetic"])
def test_every_kind_of_source_gives_the_pattern(kind):
    result = nfpr.transform(small_scan(), nfpr.SphereSources(0.68, kind=kind))
    assert pattern_error_db(result, random_antenna()) < -52
    assert result.verdict == "reliable"


@pytest.mark.parametrize("seed", range(1, 4))
@pytest.mark.parametrize(
    ("noise", "verdicts"), [(1e-3, {"reliable"}), (0.2, {"marginal", "unreliable"})]
)
def test_the_verdict_follows_the_noise_for_any_antenna(seed, noise, verdicts):
    rows = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, 70), FREQUENCY_HZ)
    antenna = random_antenna(seed, radius_m=0.3)
    solution = nfpr.transform(measure(antenna, rows, noise, np.random.default_rng(seed))).at()
    assert solution.verdict in verdicts
    assert solution.estimated_error_db == pytest.approx(
        rd_db(solution.readings, antenna.readings(rows)), abs=6
    )


def test_exact_readings_on_a_plane_are_corrected_for_nothing():
    sites = [[x, y, 0] for x in np.arange(-1, 1.1, 0.64) for y in np.arange(-1, 1.1, 0.64)]
    rows = nfpr.Probe.single().scan(nfpr.Hull.plane(9.6, 9.6, 2.4, 0.48), FREQUENCY_HZ, [0])
    antenna = dipole_antenna(sites, [1, 0, 0], np.ones(16), "huygens")
    solution = nfpr.transform(replace(coherent(rows), readings=antenna.readings(rows))).at()
    assert (solution.verdict, solution.corrections) == ("reliable", {})


def test_the_papers_set_up_at_twice_as_many_samples_as_unknowns():
    antenna = paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ)
    rows = nfpr.Probe.l_shaped(1.0).scan(nfpr.Hull.uniform_sphere(4.0, 400), FREQUENCY_HZ)
    sources = nfpr.SphereSources(2.5, kind="electric", count=1200)
    result = nfpr.transform(measure(antenna, rows, 1e-3), sources)
    assert rd_db(result.near_field.readings, antenna.readings(rows)) < 20 * np.log10(1.2e-3)


def test_coherent_data_keep_their_absolute_phase():
    antenna = random_antenna()
    result = nfpr.transform(measure(antenna, coherent(small_scan()), 1e-4), SOURCES)
    assert result.pattern.at(40, 70).e_phi == pytest.approx(
        antenna.pattern().at(40, 70).e_phi, rel=1e-3
    )


def test_shifted_sources_refer_the_pattern_to_the_origin():
    shift, antenna = np.array([0.3, -0.2, 0.4]), random_antenna()
    moved = replace(antenna.dipoles, positions_m=antenna.dipoles.positions_m + shift)
    antenna = replace(antenna, dipoles=moved)
    scan = measure(antenna, small_scan(), 1e-3)
    result = nfpr.transform(scan, nfpr.SphereSources(0.7, center_m=tuple(shift)))
    assert pattern_error_db(result, antenna) < -52


def test_one_polarisation_on_a_sphere_is_not_reliable():
    rows = nfpr.Probe.single().scan(nfpr.Hull.uniform_sphere(30, 900), FREQUENCY_HZ, [0])
    result = nfpr.transform(measure(random_antenna(), coherent(rows), 1e-3), SOURCES)
    assert result.verdict == "unreliable"
    assert "both polarisations" in result.at().reasons[0]


def test_too_small_a_surface_gets_a_size_that_would_do():
    scan = measure(random_antenna(radius_m=1.5), small_scan(), 1e-3)
    result = nfpr.transform(scan, "sphere:0.3")
    assert result.verdict != "reliable"
    assert 1.3 < result.at().extent.radius_m < 2.2
    assert f"--sources {result.at().extent}" in result.at().reasons[0]
    assert pattern_error_db(result, random_antenna(radius_m=1.5)) < -40


def test_a_sweep_keeps_the_row_order_and_survives_a_dead_frequency():
    dead = replace(small_scan(frequency_hz=2e8), readings=np.zeros(900))
    scan = nfpr.Scan.join([small_scan(), dead, small_scan(frequency_hz=2.5e8)])
    scan = scan.select(np.random.default_rng(0).permutation(len(scan)))
    result = nfpr.transform(scan, SOURCES)
    assert list(result.failures) == [2e8]
    assert (result.verdict, result.at("250MHz").verdict) == ("unreliable", "reliable")
    live = scan.select(scan.frequencies_hz != 2e8)
    assert rd_db(np.abs(result.near_field.readings), np.abs(live.readings)) < -55
    assert result.field(live).readings == pytest.approx(result.near_field.readings)


def test_reasons_name_the_time_convention():
    solution = nfpr.transform(
        replace(small_scan(), readings=small_scan().readings.conj()), SOURCES
    ).at()
    assert solution.verdict == "unreliable"
    assert "time convention" in solution.reasons[0]


@pytest.mark.slow
def test_unequal_channels_are_named_and_self_calibration_removes_them():
    antenna = paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ)
    rows = nfpr.Probe.l_shaped(1.0).scan(nfpr.Hull.uniform_sphere(4.0, 600), FREQUENCY_HZ)
    offset = 10 ** (1 / 20) * np.exp(1j * np.radians(20))
    errors = RangeErrors(noise_to_signal=1e-3, channel_factors=(1, offset, 1 / offset))
    scan = replace(measure(antenna, rows, errors), channels=None)
    sources = nfpr.SphereSources(2.5, kind="electric", count=1200)
    plain = nfpr.transform(scan, sources, self_calibrate=False).at()
    assert plain.verdict != "reliable"
    assert "--self-calibrate" in " ".join(plain.reasons)
    calibrated = nfpr.transform(scan, sources, self_calibrate=True).at()
    assert rd_db(calibrated.readings, antenna.readings(rows)) < 20 * np.log10(3e-3)
    assert calibrated.channel_factors["2"] == pytest.approx(offset, abs=1e-3)
    assert calibrated.verdict == "reliable"


def test_a_small_offset_that_the_phases_take_up_shows_in_the_estimate():
    rows = nfpr.Probe.diagonal(0.4).scan(nfpr.Hull.uniform_sphere(4.0, 200), FREQUENCY_HZ)
    errors = RangeErrors(noise_to_signal=3e-4, channel_factors=(1, np.exp(0.03j)))
    scan = measure(random_antenna(), rows, errors)
    solution = nfpr.transform(scan, SOURCES, self_calibrate=False).at()
    error_db = rd_db(solution.readings, random_antenna().readings(rows))
    assert error_db > solution.residual_db + 15
    assert solution.estimated_error_db == pytest.approx(error_db, abs=4)


def test_magnitudes_alone_are_right_or_unreliable():
    scan = replace(small_scan(stops=100), has_phase=False)
    solution = nfpr.transform(scan, SOURCES).at()
    is_right = rd_db(solution.readings, random_antenna().readings(scan)) < -20
    assert solution.verdict == ("marginal" if is_right else "unreliable")


def test_a_sparse_scan_of_a_small_antenna_gets_a_fair_estimate():
    antenna, misses_db = random_antenna(radius_m=0.4), []
    rows = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, 24), FREQUENCY_HZ)
    for seed in range(3):
        solution = nfpr.transform(measure(antenna, rows, 1e-4, seed), SOURCES).at()
        error_db = rd_db(solution.readings, antenna.readings(rows))
        misses_db.append(solution.estimated_error_db - error_db)
    assert np.abs(misses_db).max() < 6
