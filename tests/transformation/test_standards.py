"""The whole uncertainty of a level, the standard of a campaign, and levels that cannot be."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import nfpr
from nfpr.io.frequency_tables import read_levels
from nfpr.simulation.measure import measure
from nfpr.transformation.judging.limits import judge
from nfpr.transformation.judging.newell import lines_of
from tests.support import FREQUENCY_HZ, coherent, dipole_antenna

SWEEP_HZ = (FREQUENCY_HZ * np.array([0.996, 1, 1.004])).round()
DIPOLE_DBI = 10 * np.log10(1.5)


def scan_of(moment, sweep_hz=SWEEP_HZ[1:2], directions=((1, 0, 0),), drives=(1,)):
    """Hertzian dipoles, whose moment is scaled so that the power does not depend on frequency."""
    scans = []
    for hz in sweep_hz:
        rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.uniform_sphere(2.5, 60), hz))
        weights = moment * FREQUENCY_HZ / hz * np.array(drives)
        antenna = dipole_antenna([[0, 0, 0]] * len(drives), directions, weights, frequency_hz=hz)
        scans.append(measure(antenna, rows, 1e-4))
    return coherent(nfpr.Scan.join(scans))


@cache
def solved(moment, count=1):
    return nfpr.transform(scan_of(moment, SWEEP_HZ[1:2] if count == 1 else SWEEP_HZ), "sphere:0.2")


def outcome(result, *limit, **keywords):
    return judge([nfpr.Limit(*limit, **keywords)], result.solutions, {})[0].outcome


def test_the_whole_uncertainty_is_the_root_sum_of_squares_of_the_gum():
    standards = nfpr.Standards(
        reference=solved(1),
        reference_gain_dbi=DIPOLE_DBI,
        uncertainty_db=0.3,
        repeatability_db=0.2,
        port_s11_db=-20,
        s11_db=-20,
    )
    solution = nfpr.absolute_levels(solved(0.5), standards).at()
    mismatch = np.sqrt(2) * 20 * np.log10(1 / (1 - 0.1 * np.array([0.1, 0.2])))
    whole = np.linalg.norm([0.3, 0.2, *mismatch])
    assert solution.gain_dbi == pytest.approx(DIPOLE_DBI - 6.02, abs=0.01)
    assert solution.gain_total_uncertainty_db == pytest.approx(whole, abs=0.01)
    lines = lines_of(solution)
    assert [lines[n - 1].gain_db for n in (3, 5, 6)] == pytest.approx(
        [0.3, 0.2, np.hypot(*mismatch)], abs=0.01
    )
    assert lines[-1].gain_db == pytest.approx(solution.gain_total_uncertainty_db)
    assert (
        solution.levels["total_efficiency_db"][1]
        < 0.1
        < solution.total_uncertainties["total_efficiency_db"]
    )


def test_gain_by_comparison_is_the_simplest_standard():
    solution = nfpr.gain_by_comparison(solved(0.5), solved(1), DIPOLE_DBI).at()
    assert solution.gain_dbi == pytest.approx(DIPOLE_DBI - 6.02, abs=0.01)


def test_a_tolerance_of_the_distance_widens_the_radiated_power():
    tolerances = nfpr.Tolerances(distance_m=0.1)
    result = nfpr.transform(scan_of(1), "sphere:0.2", tolerances=tolerances)
    solution = nfpr.absolute_levels(result, nfpr.Standards(probe_gain_dbi=0)).at()
    assert solution.levels["trp_dbm"][1] == pytest.approx(20 * np.log10(2.6 / 2.5), abs=0.02)
    assert solution.directivity_uncertainty_db < 0.05


def test_the_reference_s_power_gives_the_gain_between_its_frequencies_and_over_two_bands():
    reference = scan_of(np.sqrt(0.8), SWEEP_HZ[[0, 2]])
    lower, upper = (
        {hz: 10 * np.log10(0.8) for hz in part} for part in (SWEEP_HZ[:2], SWEEP_HZ[1:])
    )
    bands = [
        nfpr.Standards(
            reference=reference,
            reference_efficiency_db=table,
            uncertainty_db=size,
            details={"name": name},
        )
        for table, size, name in ((lower, 0.6, "low"), (upper, 0.2, "high"))
    ]
    result = nfpr.absolute_levels(solved(0.5, 3), bands)
    assert result.to_dataframe()["total_efficiency_db"].tolist() == pytest.approx(
        [-6.02] * 3, abs=0.01
    )
    assert [s.assumed["uncertainty_db"] for s in result.solutions] == [0.6, 0.2, 0.2]
    assert result.reference["name"] == "low; high"
    partly = nfpr.absolute_levels(result, bands[1])
    assert [s.gain_dbi is None for s in partly.solutions] == [True, False, False]
    assert any("does not cover" in reason for reason in partly.solutions[0].reasons)
    assert outcome(partly, "gain_dbi", -20) == "not judged"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"reference": True, "reference_gain_dbi": 12}, "impossible for a passive antenna"),
        ({"probe_gain_dbi": 30, "cable_loss_db": -4, "input_power_dbm": 90}, "Is its sign wrong?"),
    ],
)
def test_no_limit_is_judged_on_a_level_that_cannot_be(values, words):
    standards = nfpr.Standards(
        **values | ({"reference": solved(1)} if "reference" in values else {})
    )
    result = nfpr.absolute_levels(solved(1), standards)
    assert result.verdict == "marginal"
    assert words in result.at().reasons[0]
    assert outcome(result, "gain_dbi", -90) == "not judged"
    assert outcome(result, "axial_ratio_db", 10) == "passed"
    meant = nfpr.absolute_levels(result, replace(standards, amplified=True))
    assert (meant.verdict, outcome(meant, "gain_dbi", -90)) == ("reliable", "passed")


def test_a_circular_gain_has_its_hand():
    scan = scan_of(1, directions=((1, 0, 0), (0, 1, 0)), drives=(1, -1j))
    scan = replace(scan, readings=scan.readings * (1 + 0.1 * scan.positions_m[:, 2] / 2.5))
    standards = nfpr.Standards(reference=solved(2), reference_gain_dbi=DIPOLE_DBI)
    result = nfpr.absolute_levels(nfpr.transform(scan), standards)
    row = result.to_dataframe().iloc[0]
    assert row["rhcp_gain_dbic"] == pytest.approx(row["gain_dbi"], abs=0.01)
    assert outcome(result, "rhcp_gain_dbic", row["gain_dbi"] - 1) == "passed"
    assert outcome(result, "lhcp_gain_dbic", row["gain_dbi"] - 10) == "failed"


CERTIFICATE = """Reference for a dipole
1st column=frequency [MHz]
2nd column=S11 [dB]
3rd column=Reference gain [dB]
4th column=Reference efficiency [dB]
290\t-15\t1.26\t-0.5
310\t-15\t1.26\t-0.5
1
"""


def test_a_campaign_s_standard_reaches_every_output_and_a_stored_result(run):
    nfpr.write_scan(scan_of(0.5), "aut.csv")
    nfpr.write_scan(scan_of(1), "dipole.csv")
    Path("dipole.ref").write_text(CERTIFICATE)
    Path("campaign.toml").write_text(
        'readings.scan_table = "aut.csv"\n[standard]\nname = "SD <300>"\nserial_number = 43\n'
        'reference = "dipole.csv"\nreference_gain = "dipole.ref"\nuncertainty = 0.2\n'
        "[[limits]]\nmin_gain_dbi = -6\n"
    )
    quick = "--no-plots", "--no-tables"
    printed = run("transform", "campaign.toml", "-o", "out", *quick)
    summary = json.loads(Path("out/summary.json").read_text())
    entry, check = summary["frequencies"][0], summary["limits"][0]["frequencies"][0]
    assert entry["gain_dbi"] == pytest.approx(-4.76, abs=0.01)
    assert entry["gain_uncertainty_db"] < 0.05
    assert check["high"] - check["value"] == pytest.approx(entry["gain_total_uncertainty_db"])
    assert printed.out.count(f"-4.76 ± {entry['gain_total_uncertainty_db']:.2f} dBi") == 2
    assert (summary["reference"]["name"], summary["reference"]["serial_number"]) == (
        "SD <300>",
        "43",
    )
    nfpr.write_result(solved(0.5), "bare", plots=False, tables=False)
    assert run("levels", "bare", "--campaign", "campaign.toml", "-o", "bare", *quick).status == 0
    assert nfpr.read_result("bare").at().gain_dbi == pytest.approx(-4.76, abs=0.01)
    Path("gain.csv").write_text("frequency_mhz,gain_db\n200,-2\n400,-2\n")
    assert "no trace S11" in run("levels", "bare", "--s11", "gain.csv", "-o", "x").err


@pytest.mark.slow
def test_the_efficiency_of_a_measured_patch_matches_its_range_s(reference):
    folder, sweep_hz = reference / "cases/starlab", 1e6 * np.array([2300, 2452.5, 2600])
    scan = nfpr.read_scan(folder / "patch.trx")
    efficiency = read_levels(folder / "dipole.ref", "efficiency")
    standards = nfpr.Standards(
        reference=nfpr.read_scan(folder / "dipole.trx"), reference_efficiency_db=efficiency
    )
    result = nfpr.absolute_levels(
        nfpr.transform(scan.select(np.isin(scan.frequencies_hz, sweep_hz))), standards
    )
    true = np.interp(sweep_hz, *np.loadtxt(folder / "patch-efficiency.txt", skiprows=2).T)
    assert result.to_dataframe()["total_efficiency_db"].tolist() == pytest.approx(
        10 * np.log10(true), abs=0.25
    )
