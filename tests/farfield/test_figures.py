"""The figures of merit against closed forms."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation
from scipy.special import fresnel, j1, jn_zeros

import nfpr
from nfpr.directions import spherical_basis
from nfpr.farfield.fine_grid import FineGrid
from nfpr.farfield.pattern import sampling_grid_deg
from tests.support import FREQUENCY_HZ, ROOT, SOURCES, dipole_antenna, random_antenna

ANGLES = st.tuples(st.floats(0, 360), st.floats(0, 180), st.floats(0, 360))


def db(ratio):
    return 20 * np.log10(np.abs(ratio))


def pattern_of(factor, radius, turn=(0, 0, 0), jones=(1, 0), huygens=1, **more):
    """A factor of the direction cosines, times a Huygens source that faces +z, then turned."""
    radial, *tangents = spherical_basis(*map(np.radians, sampling_grid_deg(2 * np.pi * radius)))
    matrix = Rotation.from_euler("ZYZ", turn, degrees=True).as_matrix()
    electric, magnetic = matrix[:, :2] @ jones, matrix[:, :2] @ [-jones[1], jones[0]]
    vectors = electric + huygens * np.cross(magnetic, radial)
    samples = np.sum(vectors * tangents, axis=-1) * factor(*np.moveaxis(radial @ matrix, -1, 0))
    return nfpr.Pattern(frequency_hz=FREQUENCY_HZ, samples=samples + 0j, **more)


def rectangle(u, v, w):
    return np.sinc(4 * u) * np.sinc(6 * v)


def within(theta_deg):
    return nfpr.Region(np.array([[0, 0, -1, -np.cos(np.radians(theta_deg))]]))


@settings(max_examples=12)
@given(ANGLES)
def test_nulls_and_side_lobes_of_a_rectangle(turn):
    figures = pattern_of(rectangle, 3.7, turn).figures
    for nulls, size in ((figures.first_nulls_e_plane_deg, 4), (figures.first_nulls_h_plane_deg, 6)):
        assert nulls == pytest.approx(np.degrees(np.arcsin([-1 / size, 1 / size])), abs=1e-3)
    lobe = minimize_scalar(lambda t: np.sinc(6 * np.sin(t)) * (1 + np.cos(t)) / 2, (0.2, 0.25))
    assert figures.side_lobe_level_db == pytest.approx(db(lobe.fun), abs=1e-3)
    assert figures.shoulder_level_db is None
    assert figures.cross_polar_level_db == -100


def test_a_large_disc():
    def airy(u, v, w):
        x = 2 * np.pi * 20 * np.hypot(u, v) + 1e-12
        return j1(x) / x

    figures = pattern_of(airy, 20, front_only=True).figures
    null_deg = np.degrees(np.arcsin(jn_zeros(1, 1)[0] / (2 * np.pi * 20)))
    assert figures.first_nulls_h_plane_deg == pytest.approx((-null_deg, null_deg), abs=1e-4)
    assert figures.side_lobe_level_db == pytest.approx(-17.57, abs=0.01)
    assert figures.directivity_dbi == pytest.approx(db(2 * np.pi * 20), abs=0.03)
    assert figures.front_to_back_db is None


@given(ANGLES, st.floats(0.1, 0.9))
def test_front_to_back_ratio_of_unequal_dipoles(turn, share):
    figures = pattern_of(lambda *_: 1, 0, turn, huygens=share).figures
    assert figures.front_to_back_db == pytest.approx(db((1 + share) / (1 - share)), abs=1e-4)


def test_a_huygens_source_has_one_null_and_no_lobe():
    figures = pattern_of(lambda *_: 1, 0).figures
    assert figures.first_nulls_e_plane_deg == pytest.approx((-180, 180), abs=0.05)
    assert (figures.side_lobe_level_db, figures.front_to_back_db) == (None, 100)


def test_cross_polar_levels():
    # A dipole's is sin φ·cos φ·(1 − cos θ), which reaches a half at θ = 90°.
    assert pattern_of(lambda *_: 1, 0, huygens=0).figures.cross_polar_level_db == pytest.approx(
        db(0.5), abs=0.05
    )
    linear, circular = (pattern_of(rectangle, 3.7, jones=(1, b)).figures for b in (0.1j, -0.8j))
    assert linear.cross_polar_level_db == pytest.approx(db(0.1 / np.hypot(1, 0.1)))
    assert circular.cross_polar_level_db == pytest.approx(db(0.2 / np.hypot(1.8, 0.2)))


@settings(max_examples=12)
@given(ANGLES, st.tuples(*[st.floats(-1.5, 1.5)] * 3), st.sampled_from([(1, 0), (1, 1j)]))
def test_the_phase_centre_of_a_moved_aperture(turn, place, jones):
    def moved(*cosines):
        return np.sinc(cosines[0]) * np.exp(2j * np.pi * np.tensordot(place, cosines, 1))

    pattern = pattern_of(moved, 3.2, turn, jones, center_m=np.array([5.0, 0, -2]))
    expected = Rotation.from_euler("ZYZ", turn, degrees=True).apply(place) + pattern.center_m
    assert pattern.figures.phase_center_m == pytest.approx(expected, abs=1e-5)
    assert replace(pattern, frequency_hz=np.nan).figures.phase_center_m is None


def horn(lag):
    """A pyramidal horn whose phase lags by ``lag`` wavelengths at its E-plane edges."""

    def factor(u, v, w):
        (s1, c1), (s2, c2) = (fresnel(2 * lag**0.5 * (end - u / lag)) for end in (-1, 1))
        e_plane = (c2 - c1 - 1j * (s2 - s1)) * np.exp(2j * np.pi * u**2 / lag)
        return e_plane * (np.sinc(5 * v - 0.5) + np.sinc(5 * v + 0.5))

    return factor


def test_the_side_lobe_level_stays_as_a_horns_dip_fills_in():
    # The dip is 1.1 dB deep at the first lag, 0.4 dB at 0.25 and gone from 0.35 on.
    lags = np.linspace(0.2, 0.37, 18)
    found = [pattern_of(horn(lag), 3.3).figures for lag in lags]
    assert np.abs(np.diff([figures.side_lobe_level_db for figures in found])).max() < 0.5
    angle = np.radians(18.5)
    for lag, figures in zip(lags, found, strict=True):
        shelf = horn(lag)(np.sin(angle), 0, 0) * (1 + np.cos(angle)) / 2 / horn(lag)(0, 0, 0)
        level_db = figures.shoulder_level_db or figures.side_lobe_level_db
        assert level_db == pytest.approx(db(shelf), abs=0.35)
    assert found[0].shoulder_level_db is None
    assert "a shoulder" in dict(found[-1].overview())["Side lobes"]


def test_ripple_on_a_flank_is_no_side_lobe():
    def rippled(u, v, w):
        return 1 + 0.02 * np.cos(2 * np.pi * 5 * u)

    assert pattern_of(rippled, 5, front_only=True).figures.side_lobe_level_db is None


def test_a_ring_is_no_side_lobe_until_it_breaks():
    def cone(ripple):
        return lambda u, v, w: np.sinc(8 * (w - 0.5)) * (1 + ripple * (u**2 - v**2))

    def level_db(ripple):
        return pattern_of(cone(ripple), 4.5, (20, 30, 0), jones=(1, 1j)).figures.side_lobe_level_db

    assert level_db(0) < -10
    assert level_db(0.08) < -10
    assert level_db(0.3) == pytest.approx(0, abs=1e-3)


def test_figures_come_from_the_valid_region():
    def two_beams(u, v, w):
        return rectangle(u, v, w) + 5 * np.exp(60 * (0.94 * u + 0.342 * w - 1))

    true = pattern_of(rectangle, 6).figures
    found = pattern_of(two_beams, 6, valid_region=within(28)).figures
    assert found.peak_theta_deg == 0
    assert found.beamwidth_e_plane_deg == pytest.approx(true.beamwidth_e_plane_deg)
    assert found.side_lobe_level_db == pytest.approx(true.side_lobe_level_db)
    assert found.excess_outside_db == pytest.approx(db(5 * 1.342 / 2), abs=0.2)


def test_what_the_valid_region_does_not_cover_is_none():
    def missing(theta_deg):
        figures = asdict(pattern_of(rectangle, 3.7, valid_region=within(theta_deg)).figures)
        return {name.rsplit("_", 1)[0] for name, v in figures.items() if v in (None, (None, None))}

    always = {"shoulder_level", "excess_outside", "front_to_back"}
    nulls = {"first_nulls_e_plane", "first_nulls_h_plane", "side_lobe_level"}
    beam = {"beamwidth_e_plane", "cross_polar_level", "phase_center"}
    assert missing(40) == always
    assert missing(14) == always | {"first_nulls_e_plane"}
    assert missing(8) == always | nulls
    assert missing(5) == always | nulls | beam


def test_a_beam_beyond_the_valid_region_peaks_on_its_edge():
    pattern = pattern_of(rectangle, 3.7, (0, 25, 0), valid_region=within(20))
    assert pattern.figures.peak_theta_deg == pytest.approx(20, abs=0.05)
    edge_db = db(np.sinc(4 * np.sin(np.radians(5))))
    assert pattern.figures.excess_outside_db == pytest.approx(-edge_db, abs=0.1)
    nowhere = replace(pattern, valid_region=nfpr.Region(np.array([[0, 0, 1, -2.0]])))
    assert (nowhere.figures.peak_theta_deg, nowhere.figures.beamwidth_e_plane_deg) == (25, None)


@given(st.integers(0, 1000))
def test_no_direction_exceeds_the_peak(seed):
    pattern = random_antenna(seed, radius_m=2).pattern()
    figures = pattern.figures
    at_peak = pattern.at(figures.peak_theta_deg, figures.peak_phi_deg).magnitude
    assert pattern.directivity_dbi(at_peak) == pytest.approx(figures.directivity_dbi, abs=1e-5)
    assert pattern.on_grid(1).magnitude.max() <= at_peak * (1 + 1e-6)


@given(st.integers(0, 1000))
def test_the_fine_grid_equals_the_series_and_the_region(seed):
    random = np.random.default_rng(seed)
    axes = spherical_basis(random.uniform(0, np.pi, 4), random.uniform(0, 7, 4))[0]
    region = nfpr.Region(np.column_stack([axes, random.uniform(-0.2, 1, 4)]))
    pattern = nfpr.Pattern(frequency_hz=1e9, samples=random_antenna(seed).pattern().samples)
    grid, nodes = FineGrid(pattern.series, region, np.zeros(3)), pattern.on_grid(2)
    assert (grid.valid == region.contains(nodes.theta_deg, nodes.phi_deg)).all()
    field = grid.at(np.vstack([axes, np.eye(3), -np.eye(3)]))
    assert field.e_phi == pytest.approx(pattern.at(field.theta_deg, field.phi_deg).e_phi, abs=1e-8)


def test_the_power_of_half_a_huygens_source():
    whole = dipole_antenna([[0, 0, 0]], [1, 0, 0], [1], "huygens").pattern()
    front = replace(whole, front_only=True)
    assert front.radiated_power_w == pytest.approx(7 / 8 * whole.radiated_power_w)


def test_a_pattern_without_a_field_is_refused():
    with pytest.raises(nfpr.InputError, match="no field"):
        pattern_of(lambda *_: 0, 0).figures.overview()


def test_the_figures_are_stored_and_old_results_lack_the_new_ones(run, scan_file):
    quick = ("--no-plots", "--pattern-step", "30")
    assert (
        "Phase centre" in run("transform", scan_file, "--sources", SOURCES, "-o", ".", *quick).out
    )
    (entry,), stored = (
        json.loads(Path("summary.json").read_text())["frequencies"],
        nfpr.read_result("."),
    )
    assert stored.figures == stored.pattern.figures
    assert entry["phase_center_m"] == list(stored.figures.phase_center_m)
    old = nfpr.read_result(ROOT / "tests/io/format-1")
    assert old.figures.front_to_back_db is None
    assert old.pattern.figures.front_to_back_db > 0
