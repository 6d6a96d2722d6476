"""Plans for a range that a lab owns: its probe, its band, its plane and its speed."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import nfpr
from nfpr.simulation.forecast import Forecaster
from nfpr.simulation.ranges import Range
from nfpr.simulation.request import laid_out
from nfpr.simulation.timing import Timing
from tests.support import ROOT, rd_db

PLAN = """frequency = ["9GHz", "10GHz"]
antenna_diameter = "40mm"
target_error_db = -40
valid_angle_deg = 30
probe = "wr90.toml"
[errors]
noise_to_signal = 1e-3
[hull]
shape = "plane"
"""
TIMING = "[timing]\nsweep_s = 1\nspeed_mm_s = 20\n"


@pytest.fixture
def request_of(run):
    for name in ("wr90.toml", "l-shaped.toml"):
        shutil.copy(ROOT / "probes" / name, name)

    def read(text):
        Path("a.toml").write_text(text)
        return nfpr.read_plan_request("a.toml")

    return read


def test_a_plane_is_as_large_as_its_valid_angle_needs(request_of, run):
    request = laid_out(request_of(PLAN.replace("40mm", "600mm").replace("= 30", "= 60")))
    assert request.geometry.distance_m == 0.1
    assert 0 < request.geometry.extent_m[0] - 0.6666 - 0.2 * math.tan(math.radians(60)) < 0.015
    assert laid_out(request) == request
    given = request_of(PLAN.replace("valid_angle_deg = 30", "") + "z = 0.1\nsize = [0.3066, 0.4]")
    assert laid_out(given).valid_angle_deg == pytest.approx(45, abs=0.1)
    assert json.loads(run("inspect", "a.toml", "--json").out)["coherent"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"plane"', '"plane"\nsize = [0.1, 0.3]', "key hull: the plane is too small"),
        ('"plane"', '"plane"\nz = "10mm"', "reactive near field"),
        ('"plane"', '"sphere"\nradius = 1', "not of a sphere"),
        ("valid_angle_deg = 30", "", "give the plane's size"),
        ("= 30", "= 90", "key valid_angle_deg"),
        ("= 30", "= 30\ncoherent = false", "key probe: a single probe"),
        ('"wr90.toml"', '"l-shaped.toml"\nspacings = [0.02]', "remove layouts and spacings"),
        ("wr90", "absent", "key probe: absent.toml"),
        ('"plane"', '"plane"\n[timing]\nsweep_s = 1', "key timing.speed_mm_s"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(request_of, old, new, words):
    with pytest.raises(nfpr.InputError, match=words):
        request_of(PLAN.replace(old, new))


def test_the_duration_adds_up_sweeps_moves_and_rolls(request_of):
    plane = Range(shape="plane", distance_m=0.1, extent_m=(0.04, 0.02))
    scenario = request_of(PLAN).scenario(nfpr.Probe.square(0.02), plane.grid(0.01))

    def duration_s(switched=False, **changes):
        timing = Timing(sweep_s=2, speed_mm_s=10, speed_deg_s=30, settle_s=0.5, switched=switched)
        return timing.duration_s(replace(scenario, geometry=replace(plane, **changes)))

    # 15 stops at two rolls. A step takes 1 s and a roll 3 s, and they happen at the same time.
    assert duration_s() == pytest.approx(60 + 29 * 3.5)
    assert duration_s(roll_by_roll=True) == pytest.approx(60 + 28 * 1.5 + 3.5)
    assert duration_s(switched=True) - duration_s() == pytest.approx(3 * 60)
    assert duration_s(second_m=0.2) - 2 * duration_s() == pytest.approx(10.5)


def test_each_way_is_timed_and_the_worse_edge_of_the_band_counts(request_of, run, monkeypatch):
    def trial(_, scenario, __):
        is_alone = scenario.geometry.second_m is not None
        return -60 + 10 * (scenario.frequencies_hz == (9e9,)) + 30 * is_alone

    monkeypatch.setattr(Forecaster, "_trial", trial)
    request_of(PLAN.replace("wr90", "l-shaped") + TIMING)
    printed = run("plan", "a.toml", "-o", "planned").out
    ways = pd.read_csv("planned/ways.csv", index_col="name")
    assert list(ways.index) == ["probe array", "coherent probe", "magnitudes"]
    assert ways.duration_s.is_monotonic_increasing
    assert ways.error_db.min() > -50
    assert "The quickest that reaches the target: probe array" in printed
    assert printed.count("may miss the target") == 1
    assert len(nfpr.read_probe("planned/simulated_probe.toml").elements) == 3
    assert len(nfpr.read_scenario("planned/simulation.toml").scans()) == 2


@pytest.mark.slow
def test_a_coherent_plane_keeps_its_error_and_its_valid_angle(request_of, run):
    request_of(PLAN.replace('["9GHz", "10GHz"]', '"10GHz"').replace("= 30", "= 20"))
    assert "with a step of 14.9 mm" in run("plan", "a.toml", "-o", "planned").out
    check = Path("planned/simulation.toml")
    check.write_text('form = "vna-files"\nseed = 77\n' + check.read_text())
    assert run("simulate", check, "-o", "virtual", "--pattern-step", "30").status == 0
    Path("virtual/readings").rename("planned/readings")
    campaign = nfpr.read_campaign("planned/campaign.toml")
    truth = nfpr.read_scan("virtual/true_near_field.csv")
    for solution in nfpr.transform(campaign.scan, campaign.sources, probe=campaign.probe).solutions:
        assert rd_db(solution.readings, truth.at(solution.frequency_hz).readings) < -40
        assert solution.pattern.valid_region.contains(20, range(0, 360, 15)).all()
