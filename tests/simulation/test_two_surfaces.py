from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nfpr
from nfpr.simulation.two_surfaces import against_magnitudes

SCENARIO = """frequency = ["9GHz", "10GHz"]
form = "magnitudes"
[antenna]
type = "patch"
[probe]
layout = "single"
[hull]
stops = 30
"""
PLANES = 'shape = "plane"\nsize = [0.2, 0.2]\nz = [0.06, 0.1]'
PLAN = """frequency = "10GHz"
antenna_diameter = "30mm"
target_error_db = -30
layouts = ["square"]
spacings = ["15mm"]
magnitudes = true
[errors]
noise_floor_db = -60
coupling = false
[hull]
shape = "plane"
size = ["120mm", "120mm"]
z = "45mm"
"""


@pytest.mark.parametrize(
    ("hull", "axes"),
    [
        (PLANES, [2]),
        ('shape = "cylinder"\nheight = 0.2\nradius = [0.06, 0.1]', [0, 1]),
        ('shape = "sphere"\nradius = [0.1, 0.06]', [0, 1, 2]),
    ],
)
def test_the_tables_hold_the_true_levels_on_both_surfaces(run, hull, axes):
    Path("a.toml").write_text(SCENARIO + hull)
    assert run("simulate", "a.toml", "-o", "lab", "--pattern-step", "30").status == 0
    assert pd.read_csv("lab/near.csv").power_dbm.max() == -20
    scan = nfpr.read_campaign("lab/campaign.toml").scan.at(10e9)
    truth = nfpr.read_scan("lab/true_near_field.csv").at(10e9)
    assert not scan.has_phase
    assert set(np.linalg.norm(scan.positions_m[:, axes], axis=1).round(9)) == {0.06, 0.1}
    assert np.allclose(scan.positions_m, truth.positions_m)
    read, true = (np.abs(s.readings) / np.abs(s.readings).max() for s in (scan, truth))
    assert np.allclose(read, true, rtol=2e-3, atol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"single"', '"diagonal"', "key form: magnitudes need"),
        ('"magnitudes"', '"vna-files"', "key form: two surfaces"),
        ("0.06, 0.1", "0.1, 0.1", "key hull.z: the two surfaces are the same"),
    ],
)
def test_a_set_up_that_cannot_be_is_refused(run, old, new, words):
    Path("a.toml").write_text((SCENARIO + PLANES).replace(old, new))
    assert words in run("simulate", "a.toml", "-o", "lab").err


@pytest.mark.parametrize(
    ("diameter", "hull", "words"),
    [
        ("300mm", 'shape = "plane"\nsize = [0.6, 0.6]\nz = 0.1', None),
        ("30mm", 'shape = "sphere"\nradius = 0.3', None),
        ("300mm", 'shape = "sphere"\nradius = 0.3', "antennas up to 66.8 mm"),
        ("30mm", 'shape = "sphere"\nradius = 0.3\ntheta_max_deg = 90', "whole spheres"),
        ("30mm", 'shape = "cylinder"\nradius = 0.1\nheight = 0.3', "cylinders"),
    ],
)
def test_magnitudes_are_offered_only_where_they_work(tmp_path, diameter, hull, words):
    (tmp_path / "a.toml").write_text(PLAN.replace("30mm", diameter).split("shape")[0] + hull)
    objection = against_magnitudes(nfpr.read_plan_request(tmp_path / "a.toml"))
    assert words in objection if words else objection is None


@pytest.mark.slow
def test_a_plan_compares_both_set_ups_and_its_simulation_fills_its_tables(run):
    Path("a.toml").write_text(PLAN)
    printed = run("plan", "a.toml", "-o", "planned").out
    assert "two planes, at 45 and 75 mm" in printed
    assert "Probe array:" in printed
    assert run("simulate", "planned/magnitudes/simulation.toml", "-o", "lab").status == 0
    for name in ("near.csv", "far.csv"):
        empty, filled = pd.read_csv(f"planned/magnitudes/{name}"), pd.read_csv(f"lab/{name}")
        assert empty.power_dbm.isna().all()
        assert empty.drop(columns="power_dbm").equals(filled.drop(columns="power_dbm"))
