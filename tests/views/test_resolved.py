"""What lies below the error level is not shown as a finding."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr import plots
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.transformation.judging.limits import judge
from nfpr.transformation.wording.figures import antenna_rows
from nfpr.transformation.wording.limits import limit_rows
from nfpr.views.report_tables import beam_table, correction_rows, found_table, settings_rows
from tests.arrays import steered_result


@pytest.fixture
def result():
    return steered_result().of_state("ahead")


def test_a_null_and_a_phi_go_when_the_error_hides_them(result):
    sharp = dict(antenna_rows(solution := result.at()))
    blurred = dict(antenna_rows(replace(solution, error_level_db=-10, pattern_error_db=-10)))
    assert "First nulls" in sharp
    assert "φ" in sharp["Directivity"]
    assert "First nulls" not in blurred
    assert "φ" not in blurred["Directivity"]


@pytest.mark.parametrize(("cross_db", "bound"), [(-55.0, "at most -4"), (-30.0, " to -2")])
def test_a_ratio_has_one_value_and_one_bound_everywhere(result, cross_db, bound):
    solution = replace(result.at(), figures=replace(result.figures, cross_polar_level_db=cross_db))
    result = replace(result, solutions=(solution,))
    line = dict(antenna_rows(solution))["Cross-polar"].removesuffix(" within the beam")
    assert line.startswith(f"{cross_db:.1f} dB (")
    assert bound in line
    titles, cells = beam_table(result.solutions)
    assert cells[titles.index("Cross-polar (dB)")] == line.replace(" dB", "")
    limit = nfpr.Limit("cross_polar_level_db", most=-20)
    assert limit_rows(judge([limit], result.solutions, {}))[0][2].startswith(line)
    assert result.to_dataframe()["cross_polar_level_db"].tolist() == [cross_db]
    assert plots.plot_sweep(result, "cross-polar").axes[0].lines[0].get_ydata() == [cross_db]


def test_an_axis_has_a_least_span_and_a_band(result):
    ax = plots.plot_sweep(result, "beamwidth").axes[0]
    assert np.ptp(ax.get_ylim()) >= 2
    assert len(ax.collections) == 2


def test_a_blank_cross_polar_map_says_why(result):
    (text,) = plots.plot_map(result, "cross", range_db=10).axes[0].texts
    assert text.get_text().startswith("Below the scale")
    assert not plots.plot_map(result, "co", range_db=10).axes[0].texts


def test_self_calibration_shows_all_that_it_found(result):
    found = ProbeCalibration([[1, 0.1], [0, 1j]], [[0, 0, 0], [0.002, 0, 0]], [0, 3])
    solution = replace(
        result.at(),
        channel_factors={"a": 1, "b": 1j},
        calibration=found,
        corrections={"level_drift_db": (0.5, 0.1)},
    )
    row = dict(settings_rows(replace(result, solutions=(solution,))))["Self-calibration"]
    assert all(word in row for word in ("gains", "coupling", "shifts", "turns", "drift"))
    assert found_table(solution)[2] == ("b", "+0.00 dB, +90.0°", "none", "2.0, 0.0, 0.0", "+3.0°")


def test_every_corrected_error_is_shown_in_words(result):
    sizes = (
        ("leakage_db", -50, 0.2, ""),
        *(("cable_flex_deg", 3, 0.5, a) for a in ("θ", "the roll")),
    )
    solution = result.at().with_findings(Finding(Topic.CORRECTED, facts={"sizes": sizes}))
    row = dict(settings_rows(replace(result, solutions=(solution,))))["Self-calibration"]
    assert row.splitlines() == [
        "leakage past the probe",
        "a cable that flexes with θ",
        "a cable that flexes with the roll",
    ]
    assert correction_rows(solution)[1][1] == "a cable that flexes with θ, by 3.0 ± 0.5°"
