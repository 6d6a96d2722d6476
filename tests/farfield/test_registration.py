import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.farfield.compare import compare_patterns
from nfpr.farfield.registration import find_pose, without_pose
from nfpr.simulation.antennas import Cloud, Horn
from tests.support import FREQUENCY_HZ


def table(antenna):
    return nfpr.PatternTable.of(antenna.at(FREQUENCY_HZ).pattern(), 4)


@settings(max_examples=2)
@given(st.tuples(*[st.floats(-170, 170)] * 3), st.tuples(*[st.floats(-2, 2)] * 3))
def test_any_turn_and_shift_are_found_and_removed(orientation_deg, position_m):
    moved = Cloud(1.0, orientation_deg=orientation_deg, position_m=position_m)
    a, b = table(moved), table(Cloud(1.0))
    pose = find_pose(a, b)
    assert (pose.turn * moved.turn.inv()).magnitude() < 1e-4
    assert pose.shift_m == pytest.approx(position_m, abs=1e-4)
    assert compare_patterns(without_pose(a, pose, FREQUENCY_HZ), b).error_db < -70


@pytest.mark.slow
def test_symmetric_units_get_the_smallest_turn_and_an_overlay(run, tmp_path):
    horn = Horn(1.5, 1.2, 2.0)
    units = {
        "b": horn,
        "a": replace(horn, orientation_deg=(3, 0, 0)),
        "c": replace(horn, position_m=(0, 0.2, 0)),
    }
    for name, antenna in units.items():
        nfpr.write_patterns([table(antenna)], f"{name}.csv")
    outcome = run("compare", "a.csv", "b.csv", "c.csv", "--align", "--json", "--plot", "all.png")
    a, c = json.loads(outcome.out)["frequencies"]
    found = np.r_[a["turn_deg"], a["shift_m"], c["turn_deg"], c["shift_m"]]
    assert found == pytest.approx([0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0.2, 0], abs=0.01)
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")
