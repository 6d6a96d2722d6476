"""Faults of the range: named, and repaired where that is safe."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import nfpr
from nfpr.cli import app
from nfpr.io.probe_writer import write_probe
from nfpr.retrieval.assessment.findings import Finding
from nfpr.simulation.measure import measure
from nfpr.terms.receiver import Compression
from nfpr.transformation.repair.checks import Weight, suspicions, warnings
from nfpr.transformation.repair.mistakes import usual_mistakes
from nfpr.transformation.wording.reasons import reason
from tests.support import FREQUENCY_HZ, SOURCES, coherent, dipole_antenna, random_antenna, rd_db

ANTENNA = random_antenna(radius_m=0.3)
PROBE, SINGLE = nfpr.Probe.l_shaped(0.8), nfpr.Probe.single()
HULL = nfpr.Hull.regular_sphere(2.5, 22.5)
ROWS, COHERENT = PROBE.scan(HULL, FREQUENCY_HZ), coherent(SINGLE.scan(HULL, FREQUENCY_HZ))
STOPS = pd.MultiIndex.from_product(
    [np.arange(9) * 22.5, np.arange(16) * 22.5, [0, 90]], names=["theta_deg", "phi_deg", "roll_deg"]
).to_frame(index=False)


def campaign(folder, readings=None, stops=STOPS, hull='shape = "sphere"\nradius = 2.5', more=""):
    """A campaign of ``PROBE`` with a table of readings."""
    readings = np.ones((len(stops), 3)) if readings is None else readings.reshape(-1, 3)
    columns = {f"{name}_re": part.real for name, part in zip("ABC", readings.T, strict=True)}
    columns |= {f"{name}_im": part.imag for name, part in zip("ABC", readings.T, strict=True)}
    stops.assign(**columns).to_csv(folder / "scan.csv", index=False)
    write_probe(PROBE, folder / "probe.toml")
    (folder / "campaign.toml").write_text(
        f'frequency = {FREQUENCY_HZ}\nprobe = "probe.toml"\n[hull]\n{hull}\n'
        f'[readings]\ntable = "scan.csv"\ntraces = ["A", "B", "C"]\n{more}'
    )
    return folder / "campaign.toml"


def texts(scan, sources=None):
    found = [s for s in suspicions(scan, sources) if s.weight is not Weight.HINT]
    return " ".join(reason(Finding(s.topic, facts=s.facts)) for s in found)


def test_a_dead_channel_and_a_dead_roll_are_named_without_a_solve(tmp_path):
    readings = measure(ANTENNA, ROWS, 1e-3).readings
    assert not warnings(nfpr.read_campaign(campaign(tmp_path, readings)).scan, None)
    for gains, words in (([1, 1e-4, 1], "Channel 2 is dead"), ([1] * 3 + [1e-4] * 3, "roll 90°")):
        path = campaign(tmp_path, readings * np.resize(gains, len(readings)))
        described = json.loads(CliRunner().invoke(app, ["inspect", str(path), "--json"]).output)
        assert words in described["notes"][0]


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.sampled_from([9, 20, 30]), st.integers(0, 2), st.sampled_from(["electric", "huygens"]))
def test_the_nulls_and_rings_of_a_symmetric_antenna_are_no_fault(step_deg, axis, kind):
    antenna = dipole_antenna([[0, 0, 0]], np.eye(3)[axis], [1], kind)
    for probe in (SINGLE, PROBE):
        rows = probe.scan(nfpr.Hull.regular_sphere(2.5, step_deg), FREQUENCY_HZ)
        assert not texts(measure(antenna, rows, 1e-4))


def test_clipping_a_coarse_step_and_wrong_units_are_named():
    scan = measure(ANTENNA, COHERENT, 1e-3)
    excess = np.maximum(2 * np.abs(scan.readings) / np.abs(scan.readings).max(), 1)
    assert "clips" in texts(replace(scan, readings=scan.readings / excess))
    assert "too coarse" in texts(scan, nfpr.SphereSources(2.0))
    assert not texts(scan, nfpr.SphereSources(0.7))
    assert "unit of the frequency" in texts(replace(scan, frequencies_hz=FREQUENCY_HZ / 1e3))
    far = replace(scan, positions_m=1e3 * scan.positions_m)
    solution = nfpr.transform(far, SOURCES).at()
    assert solution.verdict != "reliable"
    assert '"2500mm"' in solution.reasons[0]


@pytest.mark.parametrize("probe", [PROBE, nfpr.Probe.square(0.5)])
def test_the_circles_of_a_dipole_across_the_axis_are_no_plateau(probe):
    rows = probe.scan(nfpr.Hull.regular_sphere(6, 22.5), FREQUENCY_HZ)
    for axis in ([1, 0, 0], [1, 1, 0]):
        antenna = dipole_antenna(
            [[0, 0, 0]], np.array(axis) / np.linalg.norm(axis), [1], "electric"
        )
        assert not texts(measure(antenna, rows, 1e-4))


@pytest.mark.parametrize(("count", "noise"), [(20, 1e-4), (200, 4e-3)])
def test_clipping_shows_in_few_readings_of_each_channel_and_under_noise(count, noise):
    scan = measure(ANTENNA, ROWS)
    sizes = np.abs(scan.readings)
    readings = scan.readings / np.maximum(sizes, np.sort(sizes)[-count])
    readings += noise * np.random.default_rng(0).normal(size=len(scan))
    assert "clips" in texts(replace(scan, readings=readings))


def test_exchanged_rolls_are_tried_beside_a_roll_that_links_them(tmp_path):
    stops = STOPS.assign(roll_deg=np.resize([0, 45, 90], len(STOPS)))
    scan = nfpr.read_campaign(campaign(tmp_path, measure(ANTENNA, ROWS).readings, stops)).scan
    assert any("zero_deg = 90" in m.cure for m in usual_mistakes(scan, PROBE) if "rolls" in m.what)


def test_bad_acquisitions_are_left_out_named_and_listed_to_measure_again(tmp_path):
    readings = measure(ANTENNA, ROWS, 1e-3).readings.reshape(-1, 3)
    readings[50] *= 1e-4
    readings[121, 1] *= -2
    readings[200] = readings[199]
    arguments = ["transform", str(campaign(tmp_path, readings)), "--sources", SOURCES]
    arguments += ["--no-plots", "--pattern-step", "30", "-o", str(out := tmp_path / "out")]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    (entry,) = json.loads((out / "summary.json").read_text())["frequencies"]
    found = [(r["group"], r["line"], r["cause"]) for r in entry["rejected"]]
    assert found == [(50, 52, "dropout"), (121, 123, "glitch"), (200, 202, "copy")]
    assert "scan.csv, line 52 (dropout)" in entry["reasons"][0]
    again = pd.read_csv(out / "remeasure.csv")
    assert np.array_equal(again[STOPS.columns], STOPS.iloc[[50, 121, 200]])
    assert rd_db(nfpr.read_scan(out / "near_field.csv").readings, ANTENNA.readings(ROWS)) < -55
    assert [r.rows[0] for r in nfpr.read_result(out).at().rejected] == [150, 363, 600]

    CliRunner().invoke(app, [*arguments, "--keep-all"])
    assert not nfpr.read_result(out).at().rejected
    assert not (out / "remeasure.csv").exists()


def test_a_coherent_scan_loses_single_rows_and_says_what_it_cannot_check():
    scan = measure(ANTENNA, COHERENT, 1e-3)
    clean = nfpr.transform(scan, SOURCES).at()
    assert (clean.rejected, clean.corrections) == ((), {})
    assert sum("cannot check its time convention" in reason for reason in clean.reasons) == 1
    scan.readings[[77, 140]] *= -1
    assert [r.rows for r in nfpr.transform(scan, SOURCES).at().rejected] == [(77,), (140,)]


def test_the_rows_that_show_a_dead_roll_near_a_pole_are_not_left_out():
    rows = coherent(SINGLE.scan(nfpr.Hull.uniform_sphere(2.5, 200), FREQUENCY_HZ))
    scan = measure(dipole_antenna([[0, 0, 0.1]], [1, 0, 0], [1], "electric"), rows, 1e-3)
    scan.readings[1::2] *= 1e-4
    solution = nfpr.transform(scan, SOURCES).at()
    assert not solution.rejected
    assert "are dead" in solution.reasons[0]


@pytest.mark.parametrize(
    ("hull", "axes"),
    [
        ('shape = "sphere"\nradius = 2.5', ["theta_deg", "phi_deg"]),
        ('shape = "sphere"\nradius = 2.5', ["elevation_deg", "azimuth_deg"]),
        ('shape = "cylinder"\nradius = 2.5', ["z_m", "phi_deg"]),
        ('shape = "plane"\nz = 2.5', ["x_m", "y_m"]),
        *(
            (
                f'shape = "sphere"\nradius = 2.5\npositioner = "{name}"',
                ["azimuth_deg", "elevation_deg"],
            )
            for name in ("azimuth-over-elevation", "elevation-over-azimuth")
        ),
    ],
)
def test_each_line_to_change_gives_the_rows_that_were_tried(tmp_path, hull, axes):
    """Up to a mirror image of the whole, which keeps all distances and angles between rows."""

    def shape(scan):
        vectors = np.vstack([scan.positions_m, scan.polarisations])
        return vectors @ vectors.T

    stops = pd.DataFrame(np.random.default_rng(0).uniform(5, 70, (12, 2)), columns=axes)
    stops["roll_deg"] = [0, 90] * 6
    scan = nfpr.read_campaign(campaign(tmp_path, stops=stops, hull=hull)).scan
    lines = [m for m in usual_mistakes(scan, PROBE) if "hull.axes" in m.cure]
    assert len(lines) >= 4
    for mistake in lines:
        line = "\n".join(re.findall(r"axes\.\w+ = \{.*?\}", mistake.cure))
        changed = nfpr.read_campaign(campaign(tmp_path, stops=stops, hull=f"{hull}\n{line}")).scan
        assert np.allclose(shape(changed), shape(mistake.scan)), line


def test_a_mistake_is_the_only_cause_named_and_is_not_applied(tmp_path):
    readings = measure(ANTENNA, ROWS, 1e-3).readings
    read = nfpr.read_campaign(campaign(tmp_path, readings, STOPS.assign(phi_deg=-STOPS.phi_deg)))
    solution = nfpr.transform(read.scan, SOURCES, probe=read.probe).at()
    assert solution.verdict == "unreliable"
    assert "hull.axes.phi = { sense = -1 }" in solution.reasons[0]
    assert len(solution.reasons) == 2


def test_the_time_convention_is_tried_for_a_centred_probe_although_it_fits_well():
    probe = nfpr.Probe.square(0.8)
    scan = measure(ANTENNA, probe.scan(nfpr.Hull.regular_sphere(4, 22.5), FREQUENCY_HZ), 1e-3)
    for readings, is_named in ((scan.readings, False), (scan.readings.conj(), True)):
        solution = nfpr.transform(replace(scan, readings=readings), SOURCES, probe=probe).at()
        assert ("time convention" in solution.reasons[0]) == is_named


def test_compression_drift_and_the_radius_are_told_apart_from_a_cable():
    true = measure(ANTENNA, PROBE.scan(nfpr.Hull.regular_sphere(2.6, 22.5), FREQUENCY_HZ), 1e-3)
    readings = true.readings * np.resize([1, 1.1j, 1], len(true))
    readings *= 10 ** (0.6 / 20 * np.repeat(np.linspace(0, 1, len(STOPS)), 3))
    readings /= np.sqrt(1 + (10**0.1 - 1) * np.abs(readings / np.abs(readings).max()) ** 2)
    solution = nfpr.transform(replace(ROWS, readings=readings), SOURCES, probe=PROBE).at()
    truths = {"distance_m": 0.1, "level_drift_db": 0.6, "compression_db": 1.0}
    assert set(solution.corrections) == set(truths)
    for name, (value, margin) in solution.corrections.items():
        assert abs(value - truths[name]) < margin < 0.3 * truths[name], name
    assert solution.channel_factors["2"] == pytest.approx(1.1j, abs=0.01)
    error_db = solution.figures.directivity_dbi - ANTENNA.pattern().figures.directivity_dbi
    assert abs(error_db) < solution.directivity_uncertainty_db < 0.2
    assert "range" in solution.budget


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0, 0.35))
def test_compression_is_undone_at_every_level(nepers):
    true = np.linspace(0, 1, 50) * np.exp(1j * np.arange(50))
    read = true * np.exp(-nepers * np.abs(true) ** 2)
    undone = Compression().corrected(np.array([nepers, 0, 0]), read, true)
    assert np.allclose(undone, true, atol=1e-6)
