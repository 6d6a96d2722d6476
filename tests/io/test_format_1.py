"""Files of format version 1 must open in every later release. Never regenerate them."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import nfpr
from nfpr.io.results.summary import entries_of
from tests.support import rd_db

FOLDER = Path(__file__).with_name("format-1")


def test_a_stored_result_is_whole():
    result = nfpr.read_result(FOLDER)
    (stored,), (entry,) = (
        json.loads((FOLDER / "summary.json").read_text())["frequencies"],
        entries_of(result),
    )
    assert {key: json.loads(json.dumps(entry[key])) for key in stored} == stored
    near = nfpr.read_scan(FOLDER / "near_field.csv")
    assert result.field(near).readings == pytest.approx(near.readings, rel=1e-7)
    assert result.settings.probe.elements[1].factor(1e10) == pytest.approx(
        0.944 * np.exp(0.5236j), abs=1e-3
    )
    assert result.pattern.figures.directivity_dbi == pytest.approx(stored["directivity_dbi"])


def test_a_stored_campaign_and_simulation_mean_what_they_meant():
    campaign, stored = nfpr.read_campaign(FOLDER / "campaign.toml"), nfpr.read_result(FOLDER)
    assert campaign.scan.readings == pytest.approx(stored.scan.readings)
    assert campaign.scan.positions_m == pytest.approx(stored.scan.positions_m)
    scenario = nfpr.read_scenario(FOLDER / "simulation.toml")
    assert (
        rd_db(
            stored.at().readings, scenario.antenna.at(1e10).readings(campaign.scan, campaign.probe)
        )
        < -50
    )


def test_a_newer_or_damaged_result_is_refused(tmp_path):
    path = shutil.copy(FOLDER / "result.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(nfpr.InputError, match="needs a newer nfpr"):
        nfpr.read_result(path)
    Path(path).write_bytes((FOLDER / "result.h5").read_bytes()[:5000])
    with pytest.raises(nfpr.InputError, match="cannot be read as a result"):
        nfpr.read_result(path)
