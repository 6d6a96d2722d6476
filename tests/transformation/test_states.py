"""Several states in one scan."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.transformation.judging.limits import judge
from nfpr.transformation.reconstruction import state_suffix
from tests.arrays import ARRAY, STATES, steered_result, steered_scan
from tests.support import FREQUENCY_HZ, pattern_error_db

LEFT = "=left/<b>"


def test_each_state_gets_its_own_pattern_and_its_scan_loss():
    result = steered_result()
    true = {name: replace(ARRAY, steering_deg=aim).at(FREQUENCY_HZ) for name, aim in STATES.items()}
    for name, antenna in true.items():
        assert pattern_error_db(result.of_state(name), antenna) < -50
    ahead, left = (antenna.pattern().on_grid(0.5).magnitude.max() for antenna in true.values())
    assert result.at(state=LEFT).scan_loss_db == pytest.approx(
        20 * np.log10(ahead / left), abs=0.01
    )
    with pytest.raises(nfpr.InputError, match="has the states ahead, =left"):
        result.at()


def test_pointing_is_judged_from_the_commanded_direction():
    result = steered_result()
    (judgement,) = judge([nfpr.Limit("pointing_error_deg", most=3)], result.solutions, {})
    assert [(c.state, c.outcome) for c in judgement.checks] == [(s, "passed") for s in STATES]


def test_a_state_that_lacks_stops_costs_no_other_its_result(run):
    scan = steered_scan()
    few = scan.of_state("ahead").select(np.arange(2))
    few = replace(few, states=["cut"] * 2, commanded_deg={"cut": (0.0, 0.0)})
    nfpr.write_scan(nfpr.Scan.join([few, scan]), "scan.csv")
    outcome = run("transform", "scan.csv", "--sources", "sphere:1.2", "-o", "out", "--no-plots")
    assert outcome.status == 3
    assert "The state cut lacks stops: it has 2 readings" in outcome.err
    with open("out/summary.json") as file:
        verdicts = {entry["state"]: entry["verdict"] for entry in json.load(file)["frequencies"]}
    assert verdicts == {"cut": "unreliable", "ahead": "reliable", LEFT: "reliable"}
    assert set(pd.read_csv("out/figures.csv")["state"]) == {"cut", "ahead", f"'{LEFT}"}
    (table,) = nfpr.read_patterns("out/far_field_-left--b-.csv")
    assert table.pattern().figures.peak_theta_deg == pytest.approx(20, abs=2)
    assert nfpr.read_result(f"out#{LEFT}").at().commanded_deg == pytest.approx(STATES[LEFT])
    assert LEFT in nfpr.read_scan("out/near_field.csv").state_names


@given(st.lists(st.text("aA/_-1", min_size=1, max_size=3), min_size=2, max_size=6, unique=True))
def test_no_two_states_share_a_file_name(states):
    suffixes = {state_suffix(states, state).lower() for state in states}
    assert len(suffixes) == len(states)
    assert "/" not in "".join(suffixes)


@pytest.mark.slow
def test_the_report_keeps_a_state_as_text_and_advice_from_the_customer(tmp_path):
    result = steered_result()
    advised = tuple(replace(s, reasons=("Give --keep-all.",)) for s in result.solutions)
    nfpr.write_report(replace(result, solutions=advised), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8").partition('<script id="data"')[0]
    for_customer, _, for_operator = page.partition('<section id="operator">')
    assert LEFT not in page
    assert "state =left/&lt;b&gt;" in for_customer
    assert "--keep-all" not in for_customer
    assert "--keep-all" in for_operator
