import contextlib
import json

import numpy as np
import pytest
import pyvista
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.farfield.compare import compare_patterns
from nfpr.farfield.field import FarField
from nfpr.io.parsing.text import read_text
from nfpr.io.patterns import msi
from nfpr.simulation.antennas import paper_horn
from tests.support import FREQUENCY_HZ, components, dipole_antenna, random_antenna

FORMATS = ["csv", "cut", "sph", "ffs", "ffe", "ffd"]
PATTERNS = [random_antenna(frequency_hz=hz).pattern() for hz in (2e8, 3e8)]
TABLES = [nfpr.PatternTable.of(pattern, 7.5) for pattern in PATTERNS]


@pytest.mark.parametrize("name", FORMATS)
def test_round_trip_by_content(tmp_path, name):
    nfpr.write_patterns(TABLES, path := tmp_path / f"pattern.{name.upper()}")
    path.with_suffix(".txt").write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    for table, pattern in zip(nfpr.read_patterns(path.with_suffix(".txt")), PATTERNS, strict=True):
        scale = np.sqrt(pattern.radiated_power_w / (4 * np.pi)) if name == "cut" else 1
        assert table.frequency_hz == pattern.frequency_hz
        assert scale * components(table.pattern().at(33, 71)) == pytest.approx(
            components(pattern.at(33, 71)), rel=1e-6
        )


def test_negative_theta_and_repeated_directions():
    theta, phi = np.meshgrid(np.arange(-180, 181, 7.5), np.arange(-90, 91, 7.5))
    field = PATTERNS[0].at(theta, phi)
    table = nfpr.PatternTable.from_points(2e8, FarField(theta, phi, field.e_theta, field.e_phi))
    assert table.values == pytest.approx(TABLES[0].values)


def test_an_independent_reader_opens_our_cut(tmp_path):
    from pycra_tools.fields.cutfile import cut2dict

    nfpr.write_patterns(TABLES[:1], tmp_path / "pattern.cut")
    data = np.array(cut2dict(tmp_path / "pattern.cut")["data"])
    peak_dbi = TABLES[0].directivity_dbi(TABLES[0].grid.magnitude).max()
    assert data.size == TABLES[0].values.size
    assert 10 * np.log10(np.sum(np.abs(data.squeeze()) ** 2, axis=-1).max()) == pytest.approx(
        peak_dbi
    )


def test_msi_and_vtk(tmp_path):
    nfpr.write_patterns([dipole_antenna([[0, 0, 0]], [0, 0, 1], [1]).pattern()], tmp_path / "a.msi")
    found = msi.describe(read_text(tmp_path / "a.msi"))
    assert found["gain_dbi"] == pytest.approx(1.76, abs=0.01)
    assert max(found["horizontal"]["below_peak_db"]) == 0
    assert found["vertical"]["below_peak_db"][45] == pytest.approx(3.01)
    nfpr.write_patterns([paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ).pattern()], tmp_path / "a.vtk")
    mesh = pyvista.read(tmp_path / "a.vtk")
    assert mesh.points[mesh["directivity_dbi"].argmax()] == pytest.approx([0, 0, 1])


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patterns")
    table = nfpr.PatternTable.of(dipole_antenna([[0, 0, 0]], [1, 0, 0], [1]).pattern(), 90)
    for name in FORMATS:
        nfpr.write_patterns([table], folder / f"a.{name}")
    return folder, {name: (folder / f"a.{name}").read_text() for name in FORMATS}


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_without_its_last_row_is_refused(texts, name):
    folder, content = texts
    (folder / f"short.{name}").write_text(
        content[name].rstrip().rpartition(" " if name != "csv" else ",")[0]
    )
    with pytest.raises(nfpr.InputError, match=rf"short\.{name}"):
        nfpr.read_patterns(folder / f"short.{name}")


@pytest.mark.parametrize("name", FORMATS)
@given(st.floats(0, 1), st.integers(0, 40), st.text("0123456789 .,-eE\n#naif", max_size=6))
def test_damage_gives_a_pattern_or_an_input_error(texts, name, place, length, insert):
    folder, content = texts
    start = int(place**3 * len(content[name]))
    (folder / f"b.{name}").write_text(
        content[name][:start] + insert + content[name][start + length :]
    )
    with contextlib.suppress(nfpr.InputError):
        assert np.isfinite(nfpr.read_patterns(folder / f"b.{name}")[0].values).all()


def test_convert_asks_for_a_frequency_that_it_needs(run, texts):
    _, content = texts
    with open("bare.cut", "w") as file:
        file.write(content["cut"].replace(", Frequency = 299792458 Hz", ""))
    assert "--frequency" in run("convert", "bare.cut", "a.ffs").err
    assert run("convert", "bare.cut", "a.ffs", "--frequency", "2GHz").status == 0
    assert json.loads(run("inspect", "a.ffs", "--json").out)["frequencies_hz"] == [2e9]
    assert "would be overwritten" in run("convert", "a.ffs", "a.ffs").err


def test_a_pattern_file_serves_as_a_probe(tmp_path):
    nfpr.write_patterns(
        [dipole_antenna([[0, 0, 0]], [1, 0, 0], [3j]).pattern()], tmp_path / "a.ffe"
    )
    (tmp_path / "probe.toml").write_text('pattern = "a.ffe"')
    probe = nfpr.read_probe(tmp_path / "probe.toml")
    rows, antenna = probe.scan(nfpr.Hull.uniform_sphere(3, 20), FREQUENCY_HZ), random_antenna()
    assert antenna.readings(rows, probe) == pytest.approx(antenna.readings(rows), abs=1e-3)


def test_grasp_modes_reproduce_their_cut(reference):
    (modes,), (cuts,) = (
        nfpr.read_patterns(reference / f"patterns/center_element_rhcp_excited_q.{name}")
        for name in ("sph", "cut")
    )
    errors = components(modes.pattern().at(cuts.theta_deg[:, None], cuts.phi_deg)) - cuts.values
    assert np.abs(errors).max() < 1e-5 * np.abs(cuts.values).max()


def test_one_field_in_two_bases(reference):
    pairs = zip(
        *(
            nfpr.read_patterns(reference / f"patterns/FFcut_{n}.cut")
            for n in ("circular", "spherical")
        ),
        strict=True,
    )
    assert max(compare_patterns(a, b).error_db for a, b in pairs) < -150


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("ticra_hpol_horn.cut", "directivity_dbi", 24.96),
        ("dipole_fdep_1freq.ffd", "directivity_dbi", 2.22),
        ("hertzian_dipole_FarField1_299MHz.sph", "directivity_dbi", 1.761),
        ("hertzian_x_dipole_FarField1_299MHz.sph", "radiated_power_w", 394.51),
        ("CircWG_origin.ffs", "directivity_dbi", 6.75),
        ("Dip45.ffe", "directivity_dbi", 2.171),
        ("anonymous.msi", "gain_dbd", 7.69),
    ],
)
def test_other_programs_files(run, reference, name, key, value):
    found = json.loads(run("inspect", reference / "patterns" / name, "--json").out)
    assert found.get("patterns", [found])[0][key] == pytest.approx(value, abs=0.01)
