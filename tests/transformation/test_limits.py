"""Margins against the truth of simulations, and limits from the campaign file to the outputs."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.simulation.measure import measure
from nfpr.transformation.judging.budget import PARTS, best_step, parts_of
from nfpr.transformation.judging.intervals import FIGURES
from nfpr.transformation.judging.limits import judge
from nfpr.transformation.wording.figures import figure_rows, sweep_rows
from nfpr.transformation.wording.limits import limit_rows
from nfpr.transformation.wording.tabulation import record_of
from tests.support import FREQUENCY_HZ, SOURCES, dipole_antenna, random_antenna, small_scan


@pytest.fixture(scope="module")
def result():
    pure = nfpr.Tolerances(probe_cross_polar_db=-100)  # The antenna's axial ratio is 40 dB.
    return nfpr.transform(small_scan(), SOURCES, tolerances=pure)


def checked(result, *arguments, **keywords):
    (judgement,) = judge([nfpr.Limit(*arguments, **keywords)], result.solutions, result.failures)
    return judgement


def changed(result, **fields):
    return replace(result, solutions=(replace(result.at(), **fields),))


def test_the_margins_hold_the_truth_of_noisy_scans():
    rows = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, 150), FREQUENCY_HZ)
    held = []
    for seed in range(3):
        truth = random_antenna(seed).pattern()
        result = nfpr.transform(measure(random_antenna(seed), rows, 5e-3), SOURCES)
        cuts = [result.at().cut(phi_deg=phi_deg, step_deg=3) for phi_deg in (0, 60, 120)]
        low, high = np.hstack([cut.co_band_db for cut in cuts])
        levels = np.hstack([truth.cut(phi_deg=p, step_deg=3).co_db for p in (0, 60, 120)])
        assert np.mean((low <= levels) & (levels <= high)) > 0.95
        assert np.median(high - low) < 1

        peak = truth.figures.peak_theta_deg, truth.figures.peak_phi_deg
        for figure in FIGURES.keys() - {"gain_dbi"}:
            interval = checked(result, figure, -200, boresight_deg=peak).worst.interval
            if (value := getattr(truth.figures, figure, 0)) is not None and interval:
                held.append(interval.low <= value <= interval.high)
    assert len(held) > 18
    assert np.mean(held) > 0.95


@pytest.mark.parametrize("figure", ["directivity_dbi", "axial_ratio_db", "beamwidth_h_plane_deg"])
def test_a_limit_is_decided_only_beyond_the_uncertainty(result, figure):
    value = getattr(result.figures, figure)
    for offset, at_least, at_most in (
        (-2, "passed", "failed"),
        (1e-4, "too close to call", "too close to call"),
        (2, "failed", "passed"),
    ):
        assert checked(result, figure, least=value + offset).outcome == at_least
        assert checked(result, figure, most=value + offset).outcome == at_most


@given(st.sampled_from(sorted(FIGURES)), st.floats(-40, 90), st.floats(1, 40))
def test_a_larger_error_never_decides_or_turns_an_outcome(result, figure, least, worse_db):
    solution = result.at()
    worse = changed(
        result,
        pattern_error_db=solution.pattern_error_db + worse_db,
        error_level_db=solution.error_level_db + worse_db,
    )
    outcome = checked(result, figure, least).outcome
    assert checked(worse, figure, least).outcome in (outcome, "too close to call")


def test_a_gain_limit_counts_the_reference_antenna(result):
    assert "reference antenna" in checked(result, "gain_dbi", 0).worst.cause
    gained = changed(result, gain_dbi=10.3)
    assert checked(gained, "gain_dbi", 10).outcome == "too close to call"
    assert checked(gained, "gain_dbi", 10, reference_uncertainty_db=0.1).outcome == "passed"


def test_a_shoulder_above_the_limit_is_no_pass(result):
    figures = replace(result.figures, side_lobe_level_db=-25, shoulder_level_db=-12)
    judgement = checked(changed(result, figures=figures), "side_lobe_level_db", most=-20)
    assert judgement.outcome == "too close to call"


def test_nothing_passes_that_was_not_measured(result):
    easy = "directivity_dbi", -10
    assert checked(result, *easy).outcome == "passed"
    for judgement in (
        checked(changed(result, verdict=nfpr.Verdict.UNRELIABLE), *easy),
        checked(changed(result, verdict=nfpr.Verdict.MARGINAL), "side_lobe_level_db", most=0),
        checked(changed(result, figures=replace(result.figures, excess_outside_db=1)), *easy),
        checked(replace(result, failures={4e8: "no signal"}), *easy),
        checked(result, *easy, band_hz=(1e9, 2e9)),
    ):
        assert judgement.outcome == "not judged"
        assert "None" not in limit_rows([judgement])[0][2]


def test_what_one_polarisation_leaves_assumed_is_no_figure(result):
    aperture = changed(
        result, antenna=dipole_antenna([[0, 0, 0]], [1, 0, 0], [1]), sources=nfpr.PlaneSources(1, 1)
    )
    assert "one polarisation" in checked(aperture, "axial_ratio_db", 0).worst.cause
    assert dict(figure_rows(aperture.at()))["Polarisation"] == "taken as linear"
    assert record_of(aperture.at())["axial_ratio_db"] is None


def test_a_sweep_shows_the_uncertainty_and_the_valid_share(result):
    half = replace(result.pattern, valid_region=nfpr.Region(np.array([[0, 0, -1.0, 0]])))
    titles, row = sweep_rows(
        changed(result, pattern=half, directivity_uncertainty_db=2.3).solutions
    )
    low, high = result.figures.directivity_dbi + np.array([-2.3, 2.3])
    assert row[titles.index("Directivity")] == f"not determined ({low:.1f} to {high:.1f} dBi)"
    assert row[titles.index("Valid")] == "50 %"


def test_the_best_step_is_that_of_the_largest_part():
    budget = {"noise": -50.0, "range": -40.0, "truncation": -16.0}
    assert [part.share for part in parts_of(budget)] == pytest.approx([10 / 11, 1 / 11])
    assert best_step(budget) == f"{PARTS['range'][1]} This can lower the error by up to 10 dB."
    assert best_step({}) is None


CAMPAIGN = f'sources.surface = "{SOURCES}"\nreadings.scan_table = "scan.csv"\n'
QUICK = "transform", "campaign.toml", "-o", "out", "--no-plots", "--pattern-step", "30"


def test_details_and_limits_reach_every_output(run, scan_file):
    Path("campaign.toml").write_text(
        CAMPAIGN + '[measurement]\nantenna = "=1+1, Ü"\nserial_number = 17\ndate = 2026-03-14\n'
        '[[limits]]\nmin_directivity_dbi = 0\n[[limits]]\nband = ["0.2GHz", 4e8]\n'
        "max_side_lobe_level_db = -30\n",
        encoding="utf-8",
    )
    outcome = run(*QUICK)
    assert outcome.status == 4
    assert "passed  Directivity at least 0 dBi" in outcome.out
    assert "failed  Side-lobe level at most -30 dB, 200 MHz to 400 MHz" in outcome.out

    details = {"antenna": "=1+1, Ü", "serial_number": "17", "date": "2026-03-14"}
    summary = json.loads(Path("out/summary.json").read_text(), parse_constant=pytest.fail)
    stored = nfpr.read_result("out")
    assert summary["measurement"] == stored.details == details
    assert [limit["outcome"] for limit in summary["limits"]] == ["passed", "failed"]
    assert stored.limits[1] == nfpr.Limit("side_lobe_level_db", None, -30, (2e8, 4e8))

    (row,) = csv.DictReader(Path("out/figures.csv").read_text("utf-8").splitlines())
    budget = stored.at().budget
    assert float(row["budget_noise_db"]) == pytest.approx(budget["noise"], abs=1e-3)
    assert f"noise {budget['noise']:.0f} dB" in outcome.out
    assert row["antenna"] == "'=1+1, Ü"
    for key in row.keys() & vars(stored.figures).keys() - {"polarisation"}:
        assert float(row[key] or 0) == pytest.approx(getattr(stored.figures, key) or 0, rel=1e-5)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("max_side_lobe_level_db = 20", "write -20"),
        ("max_sidelobe_level_db = -20", "Did you mean max_side_lobe_level_db"),
        ("min_gain_dbi = 3\nmax_gain_dbi = 2", "lies above"),
        ("min_gain_dbi = 3\nband = ['2GHz', '1GHz']", "lower frequency first"),
    ],
)
def test_a_bad_limit_is_named(run, scan_file, lines, words):
    Path("campaign.toml").write_text(f"{CAMPAIGN}[limits]\n{lines}")
    outcome = run(*QUICK)
    assert outcome.status == 2
    assert "campaign.toml, key limits" in outcome.err
    assert words in outcome.err
