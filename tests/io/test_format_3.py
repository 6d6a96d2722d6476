"""Files of format version 3 must open in every later release. Never regenerate them."""

import json
from pathlib import Path

import pytest

import nfpr
from nfpr.io.results.summary import entries_of

FOLDER = Path(__file__).with_name("format-3")


def rounded(entry):
    """The last digit of a derived number depends on the processor."""
    return json.loads(json.dumps(entry), parse_float=lambda text: f"{float(text):.12g}")


def test_a_stored_result_with_states_times_findings_and_a_facing_is_whole():
    result = nfpr.read_result(FOLDER)
    entries = json.loads((FOLDER / "summary.json").read_text("utf-8"))["frequencies"]
    near = nfpr.read_scan(FOLDER / "near_field.csv")
    assert [solution.state for solution in result.solutions] == ["wide", "narrow"]
    assert result.scan.times_s.max() == 336
    for solution, entry, stored in zip(result.solutions, entries_of(result), entries, strict=True):
        # One polarisation was measured, so the two figures of the other are no longer given.
        lacking = {"axial_ratio_db", "cross_polar_level_db"}
        assert set(entry["withheld"]) >= lacking
        for key, tolerance in stored.pop("tolerances").items():
            assert entry["tolerances"][key]["value"] == tolerance["value"]
        for line, stored_line in zip(
            entry["budget_terms"], stored.pop("budget_terms"), strict=True
        ):
            assert rounded({key: line[key] for key in stored_line}) == rounded(stored_line)
        kept = stored.keys() - lacking
        assert rounded({key: entry[key] for key in kept}) == rounded(
            {key: stored[key] for key in kept}
        )
        assert solution.corrections["leakage_db"][0] == pytest.approx(-46, abs=0.3)
        assert solution.findings[0].topic == "corrected"
        assert solution.pattern.facing == (1, 0, 0)
        rows = near.select(near.states == solution.state)
        assert solution.antenna.readings(rows) == pytest.approx(rows.readings, rel=1e-3)
