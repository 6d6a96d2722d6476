"""Several states in one scan."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.io.results.checkpoints import CheckpointFolder
from nfpr.radiation.source_spec import SourceSpec
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.simulation.ranges import Range
from nfpr.terms.catalogue import applicable_terms
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import mixing_of
from nfpr.transformation.job import Job
from nfpr.transformation.judging.limits import judge
from nfpr.transformation.reconstruction import state_suffix
from nfpr.transformation.repair.ordering import sort_rows
from nfpr.transformation.settings import Settings
from nfpr.transformation.setup import Setup
from nfpr.transformation.sweep import Sweep
from tests.arrays import ARRAY, STATES, steered_result, steered_scan
from tests.support import FREQUENCY_HZ, coherent, dipole_antenna, pattern_error_db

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


def planar_state(name, places_m, slope=0.0):
    """An array, and its scan by an L-probe on unequal cables."""
    antenna = dipole_antenna(
        places_m, [1, 0, 0], np.exp(1j * slope * np.array(places_m)[:, 0]), "huygens"
    )
    geometry = Range(shape="plane", distance_m=1.5, extent_m=(6, 6), link_every=3)
    stops, rolls_deg = geometry.rolls(len(hull := geometry.grid(0.5)))
    rows = nfpr.Probe.l_shaped(1.0).rows(
        hull.select(stops).rolled(rolls_deg), np.full(len(stops), FREQUENCY_HZ)
    )
    errors = RangeErrors(noise_to_signal=1e-3, channel_factors=(1, 1.2j, 0.9))
    scan = measure(antenna, rows, errors, np.random.default_rng(1))
    return antenna, replace(scan, states=np.full(len(scan), name))


@pytest.mark.slow
def test_a_further_state_keeps_to_the_lead_s_support_unless_it_radiates_from_elsewhere():
    middle = [[x, y, 0] for x in (-0.5, 0, 0.5) for y in (-0.5, 0, 0.5)]
    states = {"a": (middle,), "steered": (middle, 2.0), "wider": ([*middle, [2.7, 0, 0]],)}
    antennas, scans = zip(
        *(planar_state(name, *given) for name, given in states.items()), strict=True
    )
    result = nfpr.transform(nfpr.Scan.join(scans))
    lead, steered, wider = (len(s.antenna.coefficients) for s in result.solutions)
    assert steered < lead == wider
    for solution, antenna in zip(result.solutions, antennas, strict=True):
        assert solution.verdict == "reliable"
        assert pattern_error_db(solution, antenna) < -40
        assert [*solution.channel_factors.values()] == pytest.approx([1, 1.2j, 0.9], abs=0.01)


def test_a_state_with_sources_beyond_the_lead_s_modes_is_solved_afresh():
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.uniform_sphere(4, 350), FREQUENCY_HZ))
    places_m = [[0, 0, 0], [1.5, 0, 0]]
    antennas = {
        name: dipole_antenna(places_m, [0, 1, 0], [1, far]) for name, far in [("a", 0), ("b", 0.02)]
    }
    scans = [
        replace(measure(a, rows, 1e-3), states=[name] * len(rows)) for name, a in antennas.items()
    ]
    result = nfpr.transform(nfpr.Scan.join(scans))
    assert np.array_equal(result.at(state="b").readings, nfpr.transform(scans[1]).at().readings)


def test_states_depend_neither_on_their_order_nor_on_resuming(tmp_path, monkeypatch):
    scan = steered_scan()
    sweep = Sweep(scan.select(np.arange(len(scan))[::-1]), SourceSpec("sphere:1.2"), Settings())
    run = Job.run
    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", lambda job: [][0] if job._setup else run(job))
        assert sweep.run(checkpoints=CheckpointFolder(tmp_path)).failures
    resumed = sweep.run(checkpoints=CheckpointFolder(tmp_path))
    for state in STATES:
        expected = steered_result().at(state=state)
        assert np.array_equal(resumed.at(state=state).pattern.samples, expected.pattern.samples)
        assert resumed.at(state=state).reasons == expected.reasons


def test_a_setup_restores_the_terms_of_a_calibration():
    probe = nfpr.Probe.l_shaped(1.0)
    rows = probe.scan(nfpr.Hull.uniform_sphere(2.5, 40), FREQUENCY_HZ)
    geometry, _ = sort_rows(measure(ARRAY.at(FREQUENCY_HZ), rows, 0.0, probe=probe), probe, True)
    errors = ErrorModel.of(*applicable_terms(geometry, geometry.scan.group_numbers))
    mixing = np.diag([1, 2j, -0.5]) @ (np.eye(3) + 0.1j * np.tri(3, k=-1))
    known = nfpr.ProbeCalibration(mixing, [[0, 0, 0], [0, 0, 0], [0.01, 0, 0]], [0, 2, 0])
    start = Setup(True, (0, 0, 1), calibration=known).first_values(errors)
    assert mixing_of(start) / mixing_of(start)[0, 0] == pytest.approx(mixing)
    placed = {
        (term.key, term.label): term.unit * values[0]
        for term, values in start.applied
        if term.key.startswith("element")
    }
    _, second, third = probe.channels
    assert placed == pytest.approx(
        {("element_shift_m", third): 0.01, ("element_turn_deg", second): 2}
    )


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
