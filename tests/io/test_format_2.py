"""Files of format version 2 must open in every later release. Never regenerate them."""

import json
from pathlib import Path

import pytest

import nfpr
from nfpr.io.results.summary import entries_of

FOLDER = Path(__file__).with_name("format-2")


def test_a_stored_result_of_modes_with_its_repairs_is_whole():
    result = nfpr.read_result(FOLDER)
    (stored,) = json.loads((FOLDER / "summary.json").read_text())["frequencies"]
    (entry,) = entries_of(result)
    assert {key: json.loads(json.dumps(entry[key])) for key in stored} == stored
    assert len(stored["rejected"]) == 1
    assert stored["channel_offsets"]["2"]["phase_deg"] == pytest.approx(28.6, abs=0.5)
    near = nfpr.read_scan(FOLDER / "near_field.csv")
    assert result.field(near).readings == pytest.approx(near.readings, rel=1e-6)
