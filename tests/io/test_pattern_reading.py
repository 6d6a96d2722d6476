"""Pattern files as other programs write them, each made here from a closed form."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.compare import compare_patterns
from nfpr.farfield.field import FarField
from nfpr.farfield.region import Region
from tests.support import FREQUENCY_HZ, components, dipole_antenna, random_antenna

TRUTH = random_antenna(radius_m=0.15).pattern()
HUYGENS_DBI, FOURTH_POWER_DBI = 10 * np.log10([3, 9])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def huygens(theta_deg, phi_deg, power=1):
    """Eθ and Eφ whose |F|² is the directivity."""
    theta, phi = np.radians(np.broadcast_arrays(theta_deg, phi_deg))
    size = np.sqrt(2 * power + 1) * ((1 + np.cos(theta)) / 2) ** power
    return np.array([size * np.cos(phi), -size * np.sin(phi)]) + 0j


def lines(*columns):
    rows = np.column_stack([np.ravel(column) for column in columns])
    return "".join(" ".join(f"{number:.9g}" for number in row) + "\n" for row in rows)


def parts(pair):
    return [part for component in pair for part in (component.real, component.imag)]


def read(text, name="file.txt"):
    Path(name).write_text(text)
    return nfpr.read_patterns(name)


def inspect(run, name, *options):
    outcome = run("inspect", name, "--json", *options)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["patterns"]


def table_of(field, theta_step, phi_step, frequency_hz=FREQUENCY_HZ):
    theta, phi = np.mgrid[:180.1:theta_step, :360:phi_step]
    return nfpr.PatternTable.from_points(frequency_hz, FarField(theta, phi, *field(theta, phi)))


def assert_is_the_truth(table):
    assert table.is_resolved
    assert compare_patterns(table, nfpr.PatternTable.of(TRUTH, 9)).error_db < -70


def polar_cut(phi, power=1, title="cut", third=()):
    theta = np.arange(0, 181, 30)
    rows = lines(*parts(huygens(theta, phi, power)), *(np.full(7, part) for part in third))
    return f"{title}\n0 30 7 {phi} 1 1 {2 + bool(third)}\n{rows}"


def ffe_block(name, kind, theta_max, loss_db=0.0, turn_deg=0):
    phi, theta = np.mgrid[:361:60, : theta_max + 1 : 30]
    pair = huygens(theta, phi + turn_deg)
    level = 20 * np.log10(np.linalg.norm(pair, axis=0) + 1e-15) - loss_db
    return (
        f"#Configuration Name: {name}\n#Frequency: 1E+10\n#No. of Theta Samples: {theta.shape[1]}\n"
        f'#No. of Phi Samples: 7\n#"Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" '
        f'"{kind}(Total)"\n' + lines(theta, phi, *parts(pair), level)
    )


@pytest.mark.parametrize("basis", [1, 2, 3])
def test_conical_cuts_that_repeat_the_components_of_phi_zero_at_the_poles(basis):
    phi, text = np.arange(0, 361, 15), ""
    for theta in range(0, 181, 15):
        field = TRUTH.at(theta, phi * bool(theta % 180))
        pair = {1: components(field), 2: field.circular(), 3: field.ludwig3()}[basis]
        text += f"cone\n0 15 25 {theta} {basis} 2 2\n" + lines(*parts(pair))
    assert_is_the_truth(read(text)[0])


@pytest.mark.parametrize("titled", [True, False])
@pytest.mark.parametrize("take_turns", [True, False])
def test_cuts_are_sorted_into_their_patterns(titled, take_turns):
    cuts = [(power, phi) for power in (1, 4) for phi in range(0, 360, 60)]
    cuts = sorted(cuts, key=lambda cut: cut[1]) if take_turns else cuts
    tables = read("".join(polar_cut(phi, n, f"Frequency = {n} GHz" * titled) for n, phi in cuts))
    found = [table.pattern().figures.directivity_dbi for table in tables]
    assert found == pytest.approx([HUYGENS_DBI, FOURTH_POWER_DBI])


def test_a_copy_of_a_cut_is_dropped_and_a_different_one_is_refused():
    cuts = [polar_cut(phi) for phi in range(0, 360, 60)]
    for copy in (0, 2, 5):
        (table,) = read("".join([*cuts[: copy + 1], *cuts[copy:]]))
        assert table.covers_sphere
    with pytest.raises(nfpr.InputError, match="line 29: the cut at 120° is there twice"):
        read("".join([*cuts[:3], polar_cut(120, 4), *cuts[3:]]))


def test_a_third_component_must_be_weak():
    assert "at -57 dB" in read(polar_cut(0, third=(0.00245, 0)))[0].notes[0]
    assert read(polar_cut(0, third=(0, 0)))[0].values.shape == (2, 7, 1)
    with pytest.raises(nfpr.InputError, match="near field"):
        read(polar_cut(0, third=(0.1, 0)))


@given(st.lists(st.floats(-8, 8), min_size=3, max_size=3))
def test_a_source_off_the_origin_is_interpolated_about_its_own_centre(centre):
    def field(theta, phi):
        radial = spherical_basis(np.radians(theta), np.radians(phi))[0]
        return huygens(theta, phi) * np.exp(2j * np.pi * radial @ centre)

    between = np.array([[33.3, 101.0], [77.7, 211.0]])
    found = components(table_of(field, 5, 30).pattern().at(*between))
    assert found == pytest.approx(field(*between), abs=2e-3)


def test_a_field_that_the_grid_misses_keeps_to_its_samples(run):
    def scrambled(theta, phi):
        phases = np.random.default_rng(0).random(theta.shape) * (theta % 180 > 0)
        return huygens(theta, phi) * np.exp(2j * np.pi * phases)

    nfpr.write_patterns([table := table_of(scrambled, 5, 40)], "a.ffd")
    assert components(table.pattern().at(-35, 260)) == pytest.approx(-table.values[:, 7, 2])
    (found,) = inspect(run, "a.ffd")
    assert found["directivity_dbi"] == pytest.approx(HUYGENS_DBI)
    assert found["beamwidth_e_plane_deg"] == pytest.approx(131.06, abs=0.1)
    assert (found["peak_theta_deg"], found["side_lobe_level_db"]) == (0, None)
    assert "keep to the file's samples" in found["notes"][0]
    assert "does not resolve" in run("convert", "a.ffd", "a.sph").err
    assert "be turned" in run("convert", "a.ffd", "a.cut", "--boresight", "20,0").err
    assert "be shifted" in run("convert", "a.ffd", "a.cut", "--origin", "0,0,1mm").err


def test_the_samples_of_an_unresolved_field_show_its_side_lobe():
    def lobed(theta, phi):
        phases = np.random.default_rng(0).random(theta.shape) * (theta % 180 > 0)
        size = np.where(theta < 90, 1, 0.1) * np.cos(np.radians(theta)) ** 2
        return huygens(0, phi) * size * np.exp(2j * np.pi * phases)

    table = table_of(lobed, 5, 30)
    assert not table.is_resolved
    assert table.pattern().figures.side_lobe_level_db == pytest.approx(-20)


@pytest.mark.parametrize(("direction", "image"), [([0, 0, 1], 1), ([1, 0, 0], -1)])
def test_a_field_that_ends_at_a_ground_plane(direction, image):
    both = dipole_antenna([[0, 0, 0.2], [0, 0, -0.2]], direction, [1, image]).pattern()
    table = table_of(lambda theta, phi: components(both.at(theta, phi)) * (theta <= 90), 5, 30)
    figures = table.pattern().figures
    assert figures.directivity_dbi == pytest.approx(both.figures.directivity_dbi + 3.0103, abs=1e-3)
    assert figures.side_lobe_level_db is None


@pytest.mark.parametrize("name", ["a.ffs", "a.sph", "a.ffe"])
@pytest.mark.parametrize("watts", [0.01, 4, 12])
def test_a_cut_holds_the_directivity_whatever_power_its_source_states(run, name, watts):
    scale = np.sqrt(watts / table_of(huygens, 30, 60).power_w)
    nfpr.write_patterns([table_of(lambda *angles: scale * huygens(*angles), 30, 60)], name)
    if name == "a.ffs":
        Path(name).write_text(Path(name).read_text().replace(f"{watts:.10e}", "1"))
    assert run("convert", name, "a.cut", "--pattern-step", 30).status == 0
    first = np.array(Path("a.cut").read_text().splitlines()[2].split(), dtype=float)
    assert np.sum(first**2) == pytest.approx(3)


def test_a_gain_is_called_gain(run):
    for name, theta_max in (("whole.ffe", 180), ("half.ffe", 90)):
        read("##File Type: Far field\n" + ffe_block("A", "Gain", theta_max, loss_db=3), name)
    (whole,) = inspect(run, "whole.ffe")
    assert [whole["directivity_dbi"], whole["gain_dbi"] + 3] == pytest.approx([HUYGENS_DBI] * 2)
    for name in ("copy.cut", "copy.ffe"):
        assert "gain, not directivity" in run("convert", "half.ffe", name).out
    for name in ("half.ffe", "copy.cut", "copy.ffe"):
        (half,) = inspect(run, name)
        assert half["directivity_dbi"] is None
        assert half["gain_dbi"] == pytest.approx(HUYGENS_DBI - 3)


def test_two_patterns_at_one_frequency_are_not_merged(run):
    blocks = ffe_block("X", "Gain", 180) + ffe_block("Y", "Gain", 180, turn_deg=-90)
    tables = read("##File Type: Far field\n" + blocks, "a.ffe")
    assert "#1 X, #2 Y" in run("convert", "a.ffe", "a.csv").err
    assert (
        run("convert", "a.ffe#X", "x.csv").status == run("convert", "a.ffe#2", "y.csv").status == 0
    )
    assert nfpr.read_patterns("y.csv")[0].values == pytest.approx(tables[1].values)
    assert run("convert", "a.ffe#X", "a.ffe").status == 2
    with pytest.raises(nfpr.InputError, match="listed twice with different fields"):
        read(Path("x.csv").read_text() + Path("y.csv").read_text().partition("\n")[2])


def test_a_sweep_as_a_probe_needs_its_frequencies(run):
    read("".join(polar_cut(phi) for _ in range(3) for phi in range(0, 360, 60)), "a.cut")
    Path("probe.toml").write_text('pattern = "a.cut"')
    with pytest.raises(nfpr.InputError, match=r"a\.cut states no frequency for its 3 patterns"):
        nfpr.read_probe("probe.toml", "10GHz")
    run("convert", "a.cut", "probe.ffd", "--frequency", "9GHz,10GHz,11GHz")
    Path("probe.toml").write_text('pattern = "probe.ffd"')
    patterns = nfpr.read_probe("probe.toml").elements[0].response.patterns
    assert [pattern.frequency_hz for pattern in patterns] == [9e9, 10e9, 11e9]


def test_comments_after_numbers():
    nfpr.write_patterns([table := table_of(huygens, 30, 60)], "a.ffs")
    (again,) = read(Path("a.ffs").read_text().replace("0\n", "0  // note\n"))
    assert again.values == pytest.approx(table.values)


@pytest.mark.parametrize(
    ("text", "expected_hz"),
    [("1710-1880", [1.71e9, 1.88e9]), ("2,4 GHz", [2.4e9]), ("0.8 - 0.9 GHz", [8e8, 9e8])],
)
def test_msi_frequencies(run, text, expected_hz):
    Path("a.msi").write_text(f"FREQUENCY {text}\nHORIZONTAL 1\n0 0\n")
    assert json.loads(run("inspect", "a.msi", "--json").out)["frequencies_hz"] == expected_hz


@pytest.mark.parametrize(("basis", "limited"), [(1, 0), (2, 0), (3, 1)])
def test_grasp_grids(basis, limited):
    text = f"text\nFREQUENCIES [MHz]:\n 100.0 200.0\n++++\n1\n2 {basis} 2 7\n0 0\n0 0\n"
    grid = f"0 0 360 180\n25 13 {limited}\n"
    for theta in range(0, 181, 15):
        field = TRUTH.at(theta, np.arange(0, 361, 15))
        pair = {1: components(field), 2: field.circular(), 3: field.ludwig3()}[basis]
        grid += "1 25\n" * limited + lines(*parts(pair))
    tables = read(text + 2 * grid)
    assert [table.frequency_hz for table in tables] == [1e8, 2e8]
    assert_is_the_truth(tables[1])
    with pytest.raises(nfpr.InputError, match="IGRID 3 is no grid of directions"):
        read(text.replace(" 2 7", " 2 3") + 2 * grid)


def on_grid(kind, first_deg, second_deg):
    """The truth along a grid's own unit vectors, from their Cartesian forms."""
    (sin1, sin2), (cos1, cos2) = (f(np.radians([first_deg, second_deg])) for f in (np.sin, np.cos))
    radial, *axes = np.moveaxis(
        {
            "Theta": [
                [sin1 * cos2, sin1 * sin2, cos1],
                [cos1 * cos2, cos1 * sin2, -sin1],
                [-sin2, cos2, 0 * sin1],
            ],
            "Elev.": [
                [cos1 * sin2, sin1, cos1 * cos2],
                [cos2, 0 * sin1, -sin2],
                [-sin1 * sin2, cos1, -sin1 * cos2],
            ],
            "Alpha": [
                [sin1, cos1 * sin2, cos1 * cos2],
                [cos1, -sin1 * sin2, -sin1 * cos2],
                [0 * sin1, cos2, -sin2],
            ],
        }[kind],
        1,
        -1,
    )
    angles = spherical_angles(radial)
    field, (_, theta_hat, phi_hat) = TRUTH.at(*np.degrees(angles)), spherical_basis(*angles)
    vectors = field.e_theta[..., None] * theta_hat + field.e_phi[..., None] * phi_hat
    return np.sum(vectors * np.array(axes), axis=-1)


def polar(pair, to_level):
    return [part for c in pair for part in (to_level(np.abs(c) + 1e-20), np.angle(c, deg=True))]


def db(magnitudes):
    return 20 * np.log10(magnitudes)


@pytest.mark.parametrize(
    ("angles", "names", "is_ludwig3", "quantity", "to_level"),
    [
        ("Theta Phi", "Theta Phi", False, "Dir.)[dBi   ]", db),
        ("Theta Phi", "Horiz Verti", True, "Gain)[      ]", np.square),
        ("Theta Phi", "Cross Copol", True, "E   )[dB(V/m)]", db),
        ("Theta Phi", "Left Right", True, "V   )[V     ]", np.abs),
        ("Theta Phi", "Left Right", False, "V   )[V     ]", np.abs),
        ("Elev. Azim.", "Azimu Eleva", False, "V   )[V     ]", np.abs),
        ("Elev. Azim.", "Left Right", False, "V   )[V     ]", np.abs),
        ("Alpha Epsi.", "Alpha Epsil", False, "V   )[V     ]", np.abs),
    ],
)
def test_cst_text_in_each_basis(angles, names, is_ludwig3, quantity, to_level):
    kind, other = angles.split()
    second, first = (
        np.mgrid[-180:180:15, :181:15] - np.array([0, 90 * (kind != "Theta")])[:, None, None]
    )
    pair = TRUTH.at(first, second).ludwig3() if is_ludwig3 else on_grid(kind, first, second)
    if names == "Left Right":
        pair = [(pair[0] + sign * 1j * pair[1]) / np.sqrt(2) for sign in (-1, 1)]
    unit = quantity.partition(")")[2]
    header = f"{kind} [deg.]  {other:5} [deg.]  Abs({quantity}  "
    header += "".join(f"Abs({name:5}){unit}  Phase({name:5})[deg.]  " for name in names.split())
    total = to_level(np.linalg.norm(pair, axis=0))
    rows = lines(first, second, total, *polar(pair, to_level), 0 * first)
    (table,) = read(f"{header}Ax.Ratio[      ]\n{'-' * 80}\n{rows}")
    assert_is_the_truth(table)
    assert table.level == {"Dir": "directivity", "Gai": "gain"}.get(quantity[:3], "relative")


def test_a_magnetic_far_field_gives_the_electric_one():
    phi, theta = np.mgrid[:360:15, :181:15]
    e_theta, e_phi = components(TRUTH.at(theta, phi))
    pair = np.array([-e_phi, e_theta]) / 376.730313
    header = "Theta [deg.] Phi [deg.] Abs(H   )[dB(A/m)] "
    header += "".join(f"Abs({name})[dB(A/m)] Phase({name})[deg.] " for name in ("Theta", "Phi  "))
    (table,) = read(header + "\n" + lines(theta, phi, 0 * phi, *polar(pair, db)))
    assert table.values == pytest.approx(components(TRUTH.on_grid(15)), rel=1e-5)


@pytest.mark.parametrize("names", ["Theta Phi", "L3X L3Y", "RHCP LHCP"])
@pytest.mark.parametrize("is_wide", [False, True])
def test_hfss_reports(names, is_wide):
    phi, theta = np.mgrid[:180:15, -180:181:15]
    field = TRUTH.at(theta, phi)
    pair = field.ludwig3() if names[0] == "L" else components(field)
    if names[0] == "R":
        pair = [(pair[0] + sign * 1j * pair[1]) / np.sqrt(2) for sign in (1, -1)]
    kinds = ("mag(rE{}) [mV]", "ang_deg(rE{}) [deg]")
    titles = [kind.format(name) for name in names.split() for kind in kinds]
    columns = polar(pair, lambda size: 1e3 * size)
    if is_wide:
        titles = [f"{t} - Freq='2.4GHz' L='3mm' Phi='{p}deg'" for t in titles for p in phi[:, 0]]
        titles, columns = ["Theta [deg]", *titles], [theta[0], *np.vstack(columns)]
    else:
        titles = ["Freq [GHz]", "Phi [deg]", "Theta [deg]", *titles]
        columns = [2.4 + 0 * phi, phi, theta, *columns]
    text = ",".join(f'"{title}"' for title in titles) + "\n" + lines(*columns).replace(" ", ",")
    (table,) = read(text)
    assert table.frequency_hz == 2.4e9
    assert table.values == pytest.approx(components(TRUTH.on_grid(15)), rel=1e-5)
    with pytest.raises(nfpr.InputError, match=r"needs re\(\) and im\(\)"):
        read(text.replace("ang_deg(rE", "dB(Gain"))
    if is_wide:
        with pytest.raises(nfpr.InputError, match="L is swept"):
            read(text.replace("3mm' Phi='15d", "4mm' Phi='15d"))


@pytest.mark.parametrize("beam", ["1  2.5000  GHz  Phi axis", "1  Dual-pol  1  2.5000  GHz"])
@pytest.mark.parametrize(
    "system", ["Th-Phi; Polarization: L2 Eth-Eph", "Az/El; Polarization: L2 Az/El"]
)
def test_nsi2000_turns_its_components_round_beyond_a_pole(system, beam):
    if system.startswith("Th"):
        second, first = np.mgrid[-90:91:15, -180:181:15]
        titles, pair = (
            "Theta(deg)  Phi(deg)",
            on_grid("Theta", first, second) * np.where(first > 0, 1, -1),
        )
    else:
        second, first = np.mgrid[-180:181:15, -90:91:15]
        titles = "Azimuth(deg)  Elevation(deg)"
        pair = on_grid("Elev.", second, first) * np.where(np.abs(second) < 90, 1, -1)
    text = (
        "Far-field amplitude, Eprincipal: Linear, Tau = 0.000  deg\n"
        f"Coordinate system: {system}, Auto Tau: Off\nBeam  Frequency\n{beam}\n"
    )
    for name, component in zip("PX", pair, strict=True):
        text += f"\n{titles}  Amp  Phase  {name}-pol Data starts on next line:\n"
        text += lines(first, second, *polar([component], db))
    (table,) = read(text)
    assert table.frequency_hz == 2.5e9
    assert_is_the_truth(table)
    with pytest.raises(nfpr.InputError, match="cut short"):
        read(text.rstrip().rpartition("\n")[0])
    with pytest.raises(nfpr.InputError, match="turned or circular"):
        read(text.replace("Tau = 0.000", "Tau = 45.000"))


def test_far_field_csv_marks_the_valid_directions_and_reads_them_back():
    region = Region(np.array([[0.6, 0, -0.8, np.cos(np.radians(50))]]))
    pattern = nfpr.Pattern(frequency_hz=FREQUENCY_HZ, samples=TRUTH.samples, valid_region=region)
    nfpr.write_patterns([table := nfpr.PatternTable.of(pattern, 10)], "a.csv")
    rows = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert rows.dtype.names[-2:] == ("directivity_dbi", "valid")
    valid = region.contains(rows["theta_deg"], rows["phi_deg"])
    assert (rows["valid"] == valid).all()
    (again,) = nfpr.read_patterns("a.csv")
    found = again.pattern().valid_region
    assert (found.contains(-rows["theta_deg"], rows["phi_deg"] + 180) == valid).all()
    assert (found.on_grid(18).ravel() == valid).all()
    whole = nfpr.PatternTable.from_points(FREQUENCY_HZ, table.grid)
    assert compare_patterns(whole, again).directions == valid.sum() < len(valid)
    earlier = "".join(
        line.rpartition(",")[0] + "\n" for line in Path("a.csv").read_text().splitlines()
    )
    assert read(earlier)[0].valid_region.fraction == 1


def test_real_files_of_one_field_agree(run, reference):
    def first(name):
        return nfpr.read_patterns(reference / "patterns" / name)[0]

    for name in ("FF_L3_circ_sym180.txt", "FF_spherical_lin_sym360.txt"):
        assert compare_patterns(first(name), first("CircWG_origin.ffs")).error_db < -60
    assert compare_patterns(first("FFfeedRH_CP.grd"), first("FFfeedRH_PhTh.grd")).error_db < -150
    (found,) = inspect(run, reference / "patterns/NFSscan_th360ph180.txt")
    assert found["notes"] == []
    assert [found["directivity_dbi"], found["peak_theta_deg"]] == pytest.approx(
        [18.605, 1.917], abs=0.01
    )


def test_the_valid_directions_of_a_file_turn_with_its_pattern():
    cap = nfpr.Region(np.array([[0, 0, -1, -0.5]]))
    pattern = nfpr.Pattern(frequency_hz=FREQUENCY_HZ, samples=TRUTH.samples, valid_region=cap)
    nfpr.write_patterns([pattern], "a.csv")
    read = nfpr.read_patterns("a.csv")[0].pattern()
    turned, true = (each.rotated(boresight_deg=(90, 0)).valid_region for each in (read, pattern))
    assert turned.fraction == pytest.approx(true.fraction, abs=0.02)
    theta, phi = np.array([[90, 90, 0], [0, 180, 0]])
    assert turned.contains(theta, phi).tolist() == true.contains(theta, phi).tolist()
    assert true.contains(90, 0) != true.contains(90, 180)
