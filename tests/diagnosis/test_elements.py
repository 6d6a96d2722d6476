"""An array's elements and its aperture."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nfpr
from nfpr.diagnosis.aperture import aperture_field
from nfpr.diagnosis.element_model import ElementModel
from nfpr.io.results.result_file import store_result
from nfpr.simulation.measure import measure
from tests import nec_arrays
from tests.arrays import ARRAY, LAYOUT, steered_result, steered_scan
from tests.nec import needs_nec
from tests.support import FREQUENCY_HZ, coherent, complex_normal, dipole_antenna

FAULTS = {"x2y3": "dead", "x4y1": "phase"}


@pytest.mark.slow
def test_the_command_names_the_faults_of_every_state_and_corrects_them(run, tmp_path):
    store_result(steered_result(), tmp_path / "result.h5")
    outcome = run("elements", "result.h5", "--layout", "4x4:500mm", "-o", "out", "--no-plots")
    assert outcome.status == 0
    table = pd.read_csv("out/elements.csv").set_index("name")
    assert list(table["state"].unique()) == ["ahead", "'=left/<b>"]
    for _, rows in table.groupby("state"):
        assert rows["fault"].dropna().to_dict() == FAULTS
        assert rows["correction_deg"]["x4y1"] == pytest.approx(-np.degrees(0.7), abs=1)
        assert rows["amplitude_db"].drop("x2y3").abs().max() < 0.1


def test_an_array_on_its_side_has_its_fault_in_the_same_place():
    antenna = replace(ARRAY, orientation_deg=(90, 0, 0), position_m=(0.2, 0, 0.1))
    result = nfpr.transform(steered_scan(antenna, {}), "sphere:1.4")
    layout = nfpr.Layout.grid((4, 4), (0.5, 0.5), antenna.position_m, facing=(1, 0, 0))
    assert nfpr.find_elements(result, layout).faults == FAULTS
    field = aperture_field(result.at(), layout)
    x, y, _ = (layout.positions_m @ field.frame.T).T
    pixels = [
        np.abs(line[:, None] - at).argmin(0)
        for line, at in ((field.along_m, y), (field.across_m, x))
    ]
    values = field.values[tuple(pixels)]
    assert layout.names[np.abs(values).argmin()] == "x2y3"
    assert layout.names[np.where(np.abs(values) > 0.5, np.angle(values), 0).argmax()] == "x4y1"


@pytest.mark.slow
def test_turned_and_tapered_elements_are_held_against_their_intended_weights():
    turns, amplitudes = np.pi / 2 * (np.arange(16) % 4), np.linspace(0.5, 1, 16)
    drives = amplitudes * np.exp(-1j * turns) * np.where(np.arange(16) == 5, 0.6, 1)
    along = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    antenna = dipole_antenna(LAYOUT.positions_m, along, drives)
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.uniform_sphere(4, 400), FREQUENCY_HZ))
    layout = replace(
        LAYOUT, amplitudes=amplitudes, phases_deg=-np.degrees(turns), turns_deg=np.degrees(turns)
    )
    found = nfpr.find_elements(nfpr.transform(measure(antenna, rows, 1e-3), "sphere:1.2"), layout)
    assert found.faults == {"x2y2": "amplitude"}
    assert found.table["correction_db"][5] == pytest.approx(-20 * np.log10(0.6), abs=0.1)


@pytest.mark.parametrize(
    ("spacing_m", "cause"), [(0.1, "of the field's power unexplained"), (500, "Check its units")]
)
def test_a_layout_that_does_not_fit_is_refused(spacing_m, cause):
    layout = nfpr.Layout.grid((2, 2), (spacing_m, spacing_m))
    with pytest.raises(nfpr.InputError, match=f"does not fit the scan.*{cause}"):
        nfpr.find_elements(steered_result(), layout, state="ahead")


def test_a_ground_plane_is_the_network_of_an_image_and_its_slopes_are_right():
    random, count = np.random.default_rng(0), len(LAYOUT.names)
    ground = nfpr.Probe.single().scan(nfpr.Hull.plane(3, 3, -0.25, 1), FREQUENCY_HZ)
    model = ElementModel.of(LAYOUT, np.eye(3), coherent(ground), 0.5)
    model = model.coupled_as(cloud := complex_normal(random, len(model.families)))
    network = np.r_[0.05 * complex_normal(random, len(model.couplings)), -1, 0]
    volts = np.r_[complex_normal(random, count), np.zeros(count)]
    currents = model.admittance(network) @ volts
    assert model.fields @ cloud @ currents == pytest.approx(0, abs=1e-6)
    step = 1e-6 * complex_normal(random, len(network))
    currents = model.admittance(network := network + 0.3j) @ volts
    change = model.admittance(network) @ model.by_network(network, currents) @ step
    assert model.admittance(network + step) @ volts - currents == pytest.approx(change, rel=1e-3)


def test_a_layout_is_read_in_its_units_and_by_state(tmp_path):
    (path := tmp_path / "layout.csv").write_text(
        "Beam;Name;X (mm);Y (mm);Amplitude (dB);Phase (deg)\n"
        "a;E1;0;0;0;0\na;E2;7,5;0;0;0\nb;E1;0;0;-20;0\nb;E2;7,5;0;0;90\n"
    )
    layout = nfpr.read_layout(path, "b")
    assert layout.positions_m == pytest.approx(np.array([[0, 0, 0], [0.0075, 0, 0]]))
    assert layout.weights == pytest.approx([0.1, 1j])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x_m,y_m\na,0,0\na,1,0\n", "line 3, column name: 'a' is the name of an earlier"),
        ("name,x_m,y_m\na,0,0\nb,0,0\n", "a and b have the same position"),
        ("name,x_m,y_m\na,1,0\nb,2,0\nTotal,3,0\n", "line 4, column name: 'Total' is a"),
        ("name,x_m,y_m,z\na,0,0,1\nb,1,0,1\n", "name it z_m"),
        ("name,x_m,y_m,phase\na,0,0,1\nb,1,0,1\n", "name it phase_deg"),
    ],
)
def test_a_bad_layout_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "layout.csv").write_text(text)
    with pytest.raises(nfpr.InputError, match=message):
        nfpr.read_layout(tmp_path / "layout.csv")


@needs_nec
@pytest.mark.slow
@pytest.mark.parametrize("shape", ["plane", "sphere"])
def test_coupled_elements_match_nec_and_no_neighbour_is_blamed(tmp_path, shape):
    random, positions = np.random.default_rng(0), nec_arrays.places(4, 4, 0.65)
    volts = np.ones(16, dtype=complex)
    volts[[5, 6, 12]] = 0, 10 ** (-3 / 20), np.exp(1j * np.pi / 6)
    rows = nec_arrays.l_probe_rows(shape, positions)
    units = nec_arrays.measured(tmp_path, positions, [np.ones(16), volts], rows, random)
    good, bad = (nfpr.transform(unit.scan) for unit in units)
    layout = nfpr.Layout.grid((4, 4), (0.65, 0.65))
    found = nfpr.find_elements(good, layout)
    errors = np.std(nec_arrays.weight_errors(found, units[0].currents), axis=1)
    assert (
        errors < found.table[["amplitude_uncertainty_db", "phase_uncertainty_deg"]].mean()
    ).all()
    assert (errors < [0.4, 3]).all()
    faults = nfpr.find_elements(bad, layout, against=good).faults
    assert faults == {"x2y2": "dead", "x2y3": "amplitude", "x4y1": "phase"}
