"""Cuts, coordinates and rotations, against closed forms and NEC-2."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import nfpr
from nfpr.simulation.measure import measure
from nfpr.transformation.judging.limits import judge
from tests import nec
from tests.arrays import ARRAY, LAYOUT, steered_result, steered_scan
from tests.support import FREQUENCY_HZ, coherent, components, dipole_antenna, random_antenna, rd_db

ANGLES = st.tuples(*[st.floats(-180, 180)] * 3)
HUYGENS = dipole_antenna([[0, 0, 0]], [1, 0, 0], [1], "huygens").pattern()


@given(ANGLES, st.tuples(*[st.floats(-1, 1)] * 3))
def test_a_moved_pattern_is_that_of_the_moved_antenna(angles, origin_m):
    antenna, turn = random_antenna(count=4), Rotation.from_euler("zyz", angles, degrees=True)
    matrix, dipoles = turn.as_matrix(), antenna.dipoles
    moved = replace(
        dipoles,
        positions_m=(dipoles.positions_m - origin_m) @ matrix.T,
        tangents=dipoles.tangents @ matrix.T,
    )
    found = antenna.pattern().translated(origin_m).rotated(turn).on_grid(20)
    true = replace(antenna, dipoles=moved).pattern().on_grid(20)
    assert components(found) == pytest.approx(components(true), abs=1e-5 * true.magnitude.max())


def test_the_valid_region_and_the_front_turn_with_the_pattern():
    cone = nfpr.Region(np.array([[0, 0, -1.0, -0.5]]))
    pattern = replace(HUYGENS, valid_region=cone, front_only=True)
    turned = pattern.rotated(boresight_deg=(90, 180))
    assert turned.valid_region.contains([90, 90, 0], [0, 180, 0]).tolist() == [True, False, False]
    assert turned.facing == pytest.approx((1, 0, 0))
    assert turned.figures.directivity_dbi == pytest.approx(pattern.figures.directivity_dbi)
    assert HUYGENS.rotated(twist_deg=30).at(0, 0).tilt_deg == pytest.approx(-30)


@pytest.mark.parametrize(
    ("coordinates", "along", "other"),
    [("az-el", [0, 1, 0], "e_azimuth"), ("el-az", [1, 0, 0], "e_elevation")],
)
def test_a_dipole_on_the_pole_has_one_ludwig_2_component(coordinates, along, other):
    table = dipole_antenna([[0, 0, 0]], along, [1]).pattern().to_dataframe(coordinates, 10)
    from_equator = np.radians(table["elevation_deg" if coordinates == "az-el" else "azimuth_deg"])
    assert table[[f"{other}_re", f"{other}_im"]].abs().max().max() < 1e-6
    assert 10 ** (table["directivity_dbi"].to_numpy() / 10) == pytest.approx(
        1.5 * np.cos(from_equator) ** 2, abs=1e-6
    )


@pytest.mark.parametrize(
    "where",
    [
        {},
        {"phi_deg": 40},
        {"elevation_deg": 0},
        {"azimuth_deg": 0, "coordinates": "el-az"},
        {"v": 0},
    ],
)
def test_every_cut_through_the_axis_of_a_huygens_source_is_its_cardioid(where):
    cut = HUYGENS.cut("H", **where)
    front = abs(cut.angle_deg) < 89
    true_db = 20 * np.log10((1 + np.cos(np.radians(cut.angle_deg[front]))) / 2)
    assert cut.co_db[front] == pytest.approx(true_db + 10 * np.log10(3), abs=1e-3)
    assert cut.normalised().total_db[front] == pytest.approx(true_db, abs=1e-3)
    assert cut.cross_db[front].max() < -60
    assert (cut.co_band_db, cut.co_gain_db) == (None, None)


@nec.needs_nec
def test_a_yagi_along_x_turned_onto_the_axis_is_the_yagi_along_z(tmp_path):
    def pattern(boom, across):
        values = nec.far_field(tmp_path, nec.yagi(boom, across))
        axes = {"theta_deg": 5.0 * np.arange(37), "phi_deg": 5.0 * np.arange(72)}
        return nfpr.PatternTable(frequency_hz=FREQUENCY_HZ, values=values, **axes).pattern()

    turned = pattern((1, 0, 0), (0, 1, 0)).rotated(boresight_deg=(90, 0), twist_deg=90)
    assert nfpr.compare(turned, pattern((0, 0, 1), (1, 0, 0))).error_db < -60


@pytest.mark.parametrize(
    "call",
    [
        lambda: HUYGENS.cut("V"),
        lambda: HUYGENS.cut(phi_deg=0, u=0),
        lambda: HUYGENS.cut(phi=0),
        lambda: HUYGENS.cut(u=2),
        lambda: HUYGENS.cut(phi_deg="x"),
        lambda: HUYGENS.cut(step_deg=0),
        lambda: HUYGENS.rotated(np.diag([1, 1, -1])),
        lambda: HUYGENS.rotated(boresight_deg=5),
        lambda: HUYGENS.translated([1, 2]),
        lambda: HUYGENS.to_dataframe("xy"),
        lambda: nfpr.compare(HUYGENS, 3),
        lambda: nfpr.write_result(HUYGENS, "folder"),
        lambda: nfpr.Mounting("beam"),
        lambda: nfpr.Tolerances(roll_zero_deg=1e300),
    ],
)
def test_bad_arguments_are_input_errors(call):
    with pytest.raises(nfpr.InputError):
        call()


@pytest.mark.slow
def test_a_mounted_array_has_the_figures_and_the_faults_of_an_upright_one():
    antenna = replace(ARRAY, orientation_deg=(90, 0, 0))
    result = nfpr.transform(
        steered_scan(antenna, {}), "sphere:1.2", mounting=nfpr.Mounting((90, 0))
    )
    assert nfpr.compare(result, steered_result().at(state="ahead")).error_db < -45
    layout = nfpr.Layout.grid((4, 4), (0.5, 0.5), facing=(1, 0, 0))
    assert (
        nfpr.find_elements(result, layout).faults
        == nfpr.find_elements(steered_result(), LAYOUT, state="ahead").faults
    )


def test_a_campaign_turns_the_beam_onto_the_axis_and_the_commands_follow(run):
    antenna = dipole_antenna([[0, 0, 0]], [1, 0, 0], [1], "huygens")
    matrix = Rotation.from_euler("y", 40, degrees=True).as_matrix()
    antenna = replace(
        antenna, dipoles=replace(antenna.dipoles, tangents=antenna.dipoles.tangents @ matrix.T)
    )
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.uniform_sphere(2.5, 60), FREQUENCY_HZ))
    nfpr.write_scan(measure(antenna, rows, 1e-4), "scan.csv")
    Path("c.toml").write_text('readings.scan_table = "scan.csv"\nmounting.boresight_deg = "peak"\n')
    assert "θ = 40.0°" in " ".join(
        run("transform", "c.toml", "-o", "out", "--no-plots", "--no-tables").out.split()
    )
    result = nfpr.read_result("out")
    assert rd_db(components(result.pattern.on_grid(10)), components(HUYGENS.on_grid(10))) < -50
    assert (
        judge([nfpr.Limit("pointing_error_deg", most=5)], result.solutions, {})[0].outcome
        == "not judged"
    )
    assert (
        run("cut", "out", "--elevation", 0, "--normalise", "--step", 90, "-o", "cut.csv").status
        == 0
    )
    assert pd.read_csv("cut.csv")["co_db"][1:4].tolist() == pytest.approx(
        [-6.02, 0, -6.02], abs=0.02
    )
    assert run("map", "out", "--coordinates", "uv", "--step", 10, "-o", "uv.csv").status == 0
    assert pd.read_csv("uv.csv")["directivity_dbi"].max() == pytest.approx(4.77, abs=0.01)
    assert (
        run("convert", "out", "back.cut", "--boresight", "40,180", "--pattern-step", 10).status == 0
    )
    assert nfpr.compare("back.cut", antenna.pattern()).error_db < -50
    assert run("convert", "out", "near.csv", "--near-field").status == 0
    assert len(nfpr.read_scan("near.csv")) == len(rows)


def test_a_result_is_a_table_a_dataset_and_a_folder(tmp_path):
    result = steered_result()
    nfpr.write_result(result, tmp_path, plots=False, tables=False)
    table, stored = result.to_dataframe(), pd.read_csv(tmp_path / "figures.csv")
    assert list(table) == list(stored)
    assert table["directivity_dbi"].tolist() == pytest.approx(stored["directivity_dbi"], rel=1e-5)
    found = (
        nfpr.read_result(tmp_path)
        .to_xarray(30)
        .sel(state="ahead", frequency=FREQUENCY_HZ, theta=30, phi=60)
    )
    assert found.e_phi.item() == pytest.approx(result.at(state="ahead").pattern.at(30, 60).e_phi)
    assert (found.e_phi.units, found.directivity.units, found.theta.units) == ("V", "dBi", "degree")


def test_frequencies_that_a_solver_has_rounded_are_paired_and_others_are_named():
    def at(*sweep_hz):
        return [replace(HUYGENS, frequency_hz=hz) for hz in sweep_hz]

    assert nfpr.compare(*at(2400e6, 2400.1e6), frequency_hz="2.4GHz").notes == ()
    assert "not the same" in nfpr.compare(*at(2400e6, 2450e6)).notes[0]
