"""Files of format version 4 must open in every later release. Never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pytest

import nfpr
from nfpr.io.results.summary import entries_of

FOLDER = Path(__file__).with_name("format-4")


def test_a_stored_result_with_a_standard_a_mask_a_mounting_and_a_logo_is_whole():
    result = nfpr.read_result(FOLDER)
    entries = json.loads((FOLDER / "summary.json").read_text("utf-8"))["frequencies"]
    for entry, stored in zip(entries_of(result), entries, strict=True):
        numbers = {key: value for key, value in stored.items() if isinstance(value, float)}
        assert {"gain_total_uncertainty_db", "scan_loss_db"} <= numbers.keys()
        assert {key: entry[key] for key in numbers} == pytest.approx(numbers, rel=1e-9)
        assert entry["scan_loss_state"] == "ahead"
    assert result.reference["certificate"] == "C-17"
    assert result.settings.tolerances.unseen_power_db == -12


def test_the_campaign_says_what_its_stored_result_holds():
    campaign, result = nfpr.read_campaign(FOLDER / "campaign.toml"), nfpr.read_result(FOLDER)
    assert campaign.limits == result.limits
    assert result.limits[1].mask.least_db == (-3, -3)
    assert campaign.mounting == result.settings.mounting == nfpr.Mounting((0, 0), 90)
    assert np.array_equal(campaign.logo, result.logo)
    assert result.logo.shape == (4, 8, 4)


def test_compare_prints_the_figures_of_two_states_side_by_side(run):
    lines = run("compare", f"{FOLDER}#ahead", f"{FOLDER}#right").out.splitlines()
    (row,) = (line.split() for line in lines if "Directivity" in line)
    assert row == ["Directivity", "14.48", "dBi", "14.37", "dBi"]


def test_a_stored_solution_s_cut_has_its_gain_and_its_band():
    solution = nfpr.read_result(FOLDER).solutions[0]
    cut, loss_db = solution.cut("H"), solution.levels["total_efficiency_db"][0]
    assert cut.co_gain_db - cut.co_db == pytest.approx(loss_db, abs=1e-6)
    assert cut.cross_gain_db[cut.valid] == pytest.approx(cut.cross_db[cut.valid] + loss_db)
    low, high = cut.cross_band_db
    assert ((low <= cut.cross_db) & (cut.cross_db <= high))[cut.valid].all()
