"""Each stage wins where it should and loses where it should not, as the solver's log shows."""

import logging
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.simulation.antennas import Horn
from nfpr.simulation.measure import RangeErrors, measure
from tests.support import FREQUENCY_HZ, coherent, dipole_antenna, random_antenna, small_scan

SPHERE = coherent(nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(4, 12), FREQUENCY_HZ))
SEEDS = range(3)


@pytest.fixture
def logged(caplog):
    """Transform a scan, and give its solution and the log's records."""

    def transform(scan, *arguments, **options):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "nfpr"):
            return nfpr.transform(scan, *arguments, **options).at(), caplog.records

    return transform


def winners(records, stage):
    entries = (r.getMessage().partition(": ")[2] for r in records if r.stage == stage)
    return [c.partition(", score")[0] for e in entries for c in e.split("; ") if "(taken)" in c]


def work(records):
    return sum((record.work for record in records[1:]), Counter())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_clean_scan_needs_one_operator_and_no_correction(seed, logged):
    solution, records = logged(measure(random_antenna(seed, count=200), SPHERE, 3e-3), "sphere:0.5")
    assert solution.verdict == "reliable"
    assert not winners(records, "Error terms")
    assert work(records)["operators"] <= 2
    assert work(records)["factors"] < 16
    (processes,) = (record for record in records if record.stage == "Random errors")
    assert processes.work["fits"] < 3


@pytest.mark.parametrize("seed", SEEDS)
def test_the_free_prior_wins_only_where_no_size_describes_the_antenna(seed, logged):
    ball = random_antenna(seed, radius_m=0.2, count=200)
    scatterer = dipole_antenna([[0, 1.2, 0.3]], [1, 0, 0], [2e-4]).readings(SPHERE)
    scan = measure(ball, SPHERE, 1e-2, np.random.default_rng(seed))
    assert winners(logged(scan)[1], "Prior") == ["what stands"]
    mounted = replace(scan, readings=scan.readings + 3 * scatterer)
    assert winners(logged(mounted)[1], "Prior") == ["a free prior"]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_modes_move_to_an_antenna_that_is_off_the_centre(seed, logged):
    antenna = random_antenna(seed, radius_m=0.3)
    dipoles = replace(antenna.dipoles, positions_m=antenna.dipoles.positions_m + np.eye(3)[2])
    solution, records = logged(measure(replace(antenna, dipoles=dipoles), SPHERE, 1e-3))
    assert winners(records, "Support")[0].startswith("modes up to degree")
    assert solution.extent.center_m == pytest.approx((0, 0, 1), abs=0.15)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_drift_and_a_glitch_each_win_by_the_score(seed, logged):
    errors = RangeErrors(noise_to_signal=1e-3, drift_db=0.6)
    rows = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, 120), FREQUENCY_HZ)
    scan = measure(random_antenna(seed), rows, errors, np.random.default_rng(seed))
    scan.readings[400] += 0.2 * np.abs(scan.readings).max()
    _, records = logged(scan, "sphere:0.7")
    assert winners(records, "Error terms")[-1] == "level_drift_db"
    assert winners(records, "Outliers") == ["without 3 rows"]


def test_the_other_time_convention_is_tried_on_the_same_operator(logged):
    scan = small_scan()
    solution, records = logged(replace(scan, readings=scan.readings.conj()), "sphere:0.7")
    assert winners(records, "Description") == ["the other time convention"]
    assert "other time convention" in solution.reasons[0]
    screens = [record for record in records if "linear solution costs" in record.getMessage()]
    assert len(screens) > 3
    assert not screens[-1].work["operators"]


@pytest.mark.parametrize("seed", range(2))
def test_a_sparse_scan_of_the_diagonal_probe_gets_no_false_cause(seed, logged):
    rows = nfpr.Probe.diagonal(1.4).scan(nfpr.Hull.uniform_sphere(3, 130), FREQUENCY_HZ)
    solution, _ = logged(
        measure(random_antenna(seed, 0.7), rows, 1e-3, np.random.default_rng(seed))
    )
    assert solution.verdict == "reliable"
    assert not any([solution.corrections, solution.calibration, solution.rejected])


def test_verbose_shows_the_stages_of_every_frequency(run):
    scans = [small_scan(stops=60, frequency_hz=hz) for hz in (2e8, 2.2e8)]
    nfpr.write_scan(nfpr.Scan.join(scans), "scan.csv")
    quiet, verbose = (run("transform", "scan.csv", "--no-plots", *flag) for flag in ([], ["-v"]))
    assert "Plain fit" not in quiet.err
    assert verbose.err.count("Plain fit: modes up to degree") == 2
    assert "[operators: 1, factors: " in verbose.err


@pytest.mark.parametrize("seed", SEEDS)
def test_more_modes_do_not_absorb_a_compression(seed, logged):
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.uniform_sphere(4, 400), FREQUENCY_HZ))
    horn = Horn(1.2, 0.9, 2, orientation_deg=(40, 30, 0)).at(FREQUENCY_HZ)
    scan = measure(horn, rows, 5e-4, np.random.default_rng(seed))
    powers = np.abs(scan.readings / np.abs(scan.readings).max()) ** 2
    solution, records = logged(replace(scan, readings=scan.readings * (1 - 0.1 * powers)))
    assert winners(records, "Order") == ["error terms"]
    assert solution.corrections["compression_db"][0] == pytest.approx(0.92, abs=0.1)
    true_dbi = horn.pattern().figures.directivity_dbi
    assert solution.figures.directivity_dbi == pytest.approx(true_dbi, abs=0.05)
