"""Nothing is passed or given that the data do not show: bands, masks, cuts and open phases."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nfpr
from nfpr.simulation.measure import measure
from nfpr.transformation.judging.limits import judge
from nfpr.transformation.states import with_scan_loss
from nfpr.transformation.wording.limits import limit_rows
from tests.arrays import LAYOUT, steered_result
from tests.support import FREQUENCY_HZ, coherent, dipole_antenna
from tests.transformation.test_magnitudes import planes

SITES = [[x, y, 0] for x in (-0.75, -0.25, 0.25, 0.75) for y in (-0.5, 0, 0.5)]
ARRAY = dipole_antenna(SITES, [1, 0, 0], np.ones(12), "huygens")


@pytest.fixture(scope="module")
def huygens():
    """Its field is (1 + cos θ)/2 in every plane."""
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.uniform_sphere(2.5, 60), FREQUENCY_HZ))
    antenna = dipole_antenna([[0, 0, 0]], [1, 0, 0], [1], "huygens")
    return nfpr.transform(measure(antenna, rows, 1e-4), "sphere:0.2")


def judged(solutions, *limit, **keywords):
    return judge([nfpr.Limit(*limit, **keywords)], solutions, {})[0]


@pytest.mark.parametrize(
    ("sweep_ghz", "outcome"),
    [
        ([2, 2.5, 3], "passed"),
        ([1.9, 2.3, 2.7, 3.1], "passed"),
        ([2.35, 2.4, 2.45], "not judged"),
        ([2.5], "not judged"),
        ([2, 2.05, 2.1, 2.9, 2.95, 3], "not judged"),
    ],
)
def test_a_band_must_be_covered(huygens, sweep_ghz, outcome):
    patterns = (replace(huygens.pattern, frequency_hz=1e9 * f) for f in sweep_ghz)
    solutions = [replace(huygens.at(), pattern=pattern) for pattern in patterns]
    judgement = judged(solutions, "directivity_dbi", 4, band_hz=(2e9, 3e9))
    assert judgement.outcome == outcome
    assert ("nothing was measured" in limit_rows([judgement])[0][2]) == (outcome != "passed")
    assert judged(solutions, "directivity_dbi", 6, band_hz=(2e9, 3e9)).outcome == "failed"


@pytest.mark.parametrize("where", [{}, {"plane": "H"}, {"phi_deg": 30}])
@pytest.mark.parametrize(
    ("offset_db", "outcome"), [(1, "passed"), (0, "too close to call"), (-1, "failed")]
)
def test_a_mask_is_held_against_the_closed_form(huygens, where, offset_db, outcome):
    upper = nfpr.PatternMask(angles_deg=(90, 150), most_db=(offset_db - 6.02,) * 2, **where)
    lower = nfpr.PatternMask(
        angles_deg=(0, 90), least_db=(-1.25 - offset_db,) * 2, level="directivity", **where
    )
    for mask in (upper, lower):
        judgement = judged(huygens.solutions, "mask_margin_db", 0, mask=mask)
        assert judgement.outcome == outcome
        assert judgement.worst.interval.value == pytest.approx(offset_db, abs=0.03)


def test_a_mask_outside_the_valid_region_is_not_passed(huygens):
    front = replace(huygens.pattern, valid_region=nfpr.Region(np.array([[0, 0, -1.0, 0]])))
    solutions = [replace(huygens.at(), pattern=front)]
    for most_db, outcome in ((-1, "not judged"), (-9, "failed")):
        mask = nfpr.PatternMask(angles_deg=(60, 150), most_db=(most_db,) * 2)
        assert judged(solutions, "mask_margin_db", 0, mask=mask).outcome == outcome


def test_a_plane_allows_for_backward_power_and_for_a_probe_that_is_not_described():
    backwards = dipole_antenna(SITES, [1, 0, 0], np.full(12, 0.13), "electric")
    rows, probe = (
        coherent(planes((2.0,))),
        nfpr.Probe((nfpr.Element(response=nfpr.WaveguideResponse(0.76, 0.34)),)),
    )
    scan = replace(rows, readings=ARRAY.readings(rows) + backwards.readings(rows))
    none = nfpr.Tolerances(unseen_power_db=-100, probe_pattern_db=0)
    usual, stated = (nfpr.transform(scan, tolerances=t).at() for t in (None, none))
    assert usual.effects["assumed_unseen_power_db"].directivity_db == pytest.approx(0.8, abs=0.1)
    assert stated.directivity_uncertainty_db < 0.15
    read = replace(rows, pointings=np.tile([0, 0, -1.0], (len(rows), 1)))
    found = nfpr.transform(replace(rows, readings=ARRAY.readings(read, probe))).at()
    error_db = abs(found.figures.directivity_dbi - ARRAY.pattern().figures.directivity_dbi)
    assert 0.2 < error_db < found.directivity_uncertainty_db


@pytest.mark.parametrize("reach_deg", [180, 70])
def test_a_single_cut_gives_its_beamwidth_and_no_directivity(run, reach_deg):
    theta = np.radians(np.arange(-reach_deg, reach_deg, 2.0))
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=60 * np.c_[0 * theta, np.sin(theta), np.cos(theta)],
        polarisations=np.tile([1.0, 0, 0], (len(theta), 1)),
        readings=0 * theta,
    )
    nfpr.write_scan(coherent(measure(ARRAY, rows, 1e-3)), "cut.csv")
    printed = run("transform", "cut.csv", "-o", "out", "--no-plots", "--no-tables")
    entry = json.loads(Path("out/summary.json").read_text())["frequencies"][0]
    assert (entry["directivity_dbi"], entry["beamwidth_e_plane_deg"]) == (None, None)
    assert entry["verdict"] != "unreliable"
    assert "dBi" not in printed.out
    assert entry["beamwidth_h_plane_deg"] == pytest.approx(
        ARRAY.pattern().figures.beamwidth_h_plane_deg, abs=0.3
    )
    found, true = nfpr.read_result("out").at().cut("H"), ARRAY.pattern().cut("H").normalised()
    strong = found.valid & (true.co_db > -15)
    assert found.co_db[strong] == pytest.approx(true.co_db[strong], abs=0.3)
    assert np.isnan(found.cross_db).all()


@pytest.mark.slow
def test_untied_polarisations_keep_the_total_field_and_withhold_the_rest():
    directions = [[1, 0, 0]] * 12 + [[0, 1, 0]] * 12
    antenna = dipole_antenna(SITES * 2, directions, [1] * 12 + [1j] * 12, "huygens")
    scan, ideal = measure(antenna, planes(axes=(0, 1)), 1e-3), nfpr.Tolerances(probe_pattern_db=0)
    result = nfpr.transform(scan, method="magnitude-only", tolerances=ideal)
    row, true = result.to_dataframe().iloc[0], antenna.pattern().figures
    assert row["verdict"] == "marginal"
    assert (
        abs(row["directivity_dbi"] - true.directivity_dbi)
        < 0.2
        < row["directivity_uncertainty_db"]
        < 1
    )
    assert row[["axial_ratio_db", "cross_polar_level_db", "polarisation"]].isna().all()
    assert judged(result.solutions, "side_lobe_level_db", most=-8).outcome == "passed"
    assert judged(result.solutions, "axial_ratio_db", most=99).outcome == "not judged"
    assert nfpr.compare(result, antenna.pattern()).a["cross_polar_level_db"] is None


def test_scan_loss_counts_from_one_named_state_or_from_none():
    ahead, left = steered_result().solutions
    weak = replace(
        ahead, state="diff", pattern=replace(ahead.pattern, samples=ahead.pattern.samples / 2)
    )
    for solutions in ([weak, ahead, left], [ahead, left, weak]):
        found = {s.state: (s.scan_loss_db, s.scan_loss_state) for s in with_scan_loss(solutions)}
        assert found["diff"] == (pytest.approx(6.02, abs=0.01), "ahead")
    spoilt = with_scan_loss([replace(ahead, verdict=nfpr.Verdict.UNRELIABLE), left])
    assert [s.scan_loss_db for s in spoilt] == [None, None]


@pytest.mark.slow
def test_elements_are_found_in_front_of_their_layout_and_a_lacking_row_is_refused():
    behind = replace(LAYOUT, positions_m=LAYOUT.positions_m - [0, 0, 0.7])
    found = nfpr.find_elements(steered_result(), behind, state="ahead")
    assert (found.faults, found.undecided) == ({"x2y3": "dead", "x4y1": "phase"}, ())
    assert found.height_m == pytest.approx(0.7, abs=0.1)
    with pytest.raises(nfpr.InputError, match="does not fit"):
        nfpr.find_elements(
            steered_result(), nfpr.Layout.grid((4, 3), (0.5, 0.5), (0, 0.25, 0)), state="ahead"
        )
