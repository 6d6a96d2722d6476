"""Real probe arrays: what self-calibration finds, and what it must leave alone."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.simulation.antennas import Horn
from nfpr.simulation.coupling import Coupling
from nfpr.simulation.measure import RangeErrors, measure
from tests import nec
from tests.support import FREQUENCY_HZ, components, largest_error_db, random_antenna, rd_db

ANTENNA, SOURCES = random_antenna(radius_m=0.3), "sphere:0.4"
L_PROBE, SPHERE = nfpr.Probe.l_shaped(0.8), nfpr.Hull.uniform_sphere(2.5, 70)
CABLES = (1.1j, 0.8 * np.exp(4j), np.exp(-0.1j))
WIRES = Coupling(0.47, 0.002)


def scan_of(probe=L_PROBE, hull=SPHERE, rolls_deg=(0, 90), **errors):
    rows = probe.scan(hull, FREQUENCY_HZ, rolls_deg)
    return measure(ANTENNA, rows, RangeErrors(noise_to_signal=1e-3, **errors), probe=probe)


def solved(scan, **options):
    solution = nfpr.transform(scan, SOURCES, **options).at()
    true = ANTENNA.readings(scan)
    return solution, rd_db(
        solution.readings * np.linalg.norm(true) / np.linalg.norm(solution.readings), true
    )


@pytest.mark.parametrize("probe", [nfpr.Probe.diagonal(0.8), L_PROBE, nfpr.Probe.square(0.8)])
@settings(max_examples=2, phases=[Phase.generate])
@given(st.integers(0, 100))
def test_any_cable_phases_are_found(probe, seed):
    factors = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(probe.elements)))
    solution, error_db = solved(scan_of(probe, channel_factors=tuple(factors)))
    assert error_db < solved(scan_of(probe))[1] + 3
    assert solution.verdict == "reliable"
    assert [*solution.channel_factors.values()] == pytest.approx(factors / factors[0], abs=2e-3)


@pytest.mark.parametrize("operator", ["fft", "dense", "streamed"])
def test_cables_coupling_and_a_misplaced_element_at_once(operator):
    shifts_m = [[0, 0, 0], [0.016, -0.01, 0], [0, 0, 0]]
    built = nfpr.ProbeCalibration(np.diag(CABLES), shifts_m, [0, 0, 3])
    probe = nfpr.Probe(L_PROBE.elements, {FREQUENCY_HZ: built})
    scan = scan_of(probe, nfpr.Hull.regular_sphere(2.5, 30), coupling=WIRES)
    solution, error_db = solved(scan, operator=operator)
    assert error_db < -52
    assert solution.estimated_error_db == pytest.approx(error_db, abs=6)
    mixing, found = built.mixing @ WIRES.mixing(probe, FREQUENCY_HZ), solution.calibration
    # On a sphere, a shift along z is hard to tell from the cable's phase. Their sum is known well.
    delays = np.exp(-2j * np.pi * found.shifts_m[:, 2])
    assert found.mixing * delays == pytest.approx(mixing / mixing[0, 0], abs=4e-3)
    assert found.shifts_m == pytest.approx(built.shifts_m, abs=1e-3)
    assert found.turns_deg == pytest.approx(built.turns_deg, abs=0.2)
    assert "the position of element 2" in " ".join(solution.reasons)


def test_a_coherent_table_needs_only_its_channel_column():
    scan = scan_of(channel_factors=CABLES, coupling=WIRES)
    rows = replace(scan, groups=None, acquisitions=None, pointings=None)
    scan = measure(ANTENNA, rows, RangeErrors(channel_factors=CABLES, coupling=WIRES), 0, L_PROBE)
    assert solved(scan)[1] < -70


def test_an_arch_is_corrected_as_far_as_it_can_be():
    rows = nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(2.5, 12), FREQUENCY_HZ)
    ring, rest = np.divmod(np.arange(len(rows)), 60)
    numbers = 2 * ring + rest % 2
    scan = measure(
        ANTENNA, replace(rows, channels=numbers, groups=rest // 2, acquisitions=None), 1e-3
    )
    assert solved(scan)[0].channel_factors is None
    factors = 1 + np.random.default_rng(0).normal(scale=0.03, size=(32, 2)) @ [1, 1j]
    scan = replace(scan, readings=scan.readings * factors[numbers])
    solution, error_db = solved(scan)
    assert len(solution.channel_factors) == 32
    assert error_db < min(
        solved(scan, self_calibrate=False)[1] - 3, solution.estimated_error_db + 6
    )


def exchanged(scan):
    return replace(scan, readings=scan.readings.reshape(-1, 3)[:, [0, 2, 1]].ravel())


def compressed(scan):
    levels = np.abs(scan.readings) / np.abs(scan.readings).max()
    return replace(scan, readings=scan.readings * (1 - 0.1 * levels**2))


def with_wrong_radius(scan):
    return replace(scan, positions_m=scan.positions_m - 0.25 * scan.pointings)


@pytest.mark.parametrize(
    "scan",
    [
        scan_of(),
        scan_of(drift_db=0.5),
        scan_of(echo_db=-35),
        scan_of(position_error_m=0.003),
        exchanged(scan_of()),
        compressed(scan_of()),
        with_wrong_radius(scan_of()),
        replace(scan_of(), readings=scan_of().readings.conj()),
    ],
    ids=["clean", "drift", "echo", "jitter", "exchanged", "compressed", "radius", "conjugated"],
)
def test_other_faults_are_not_absorbed(scan):
    solution, _ = solved(scan)
    assert solution.calibration is None
    assert solution.channel_factors is None


def test_a_wrong_radius_is_named_even_when_self_calibration_is_asked_for():
    solution, _ = solved(with_wrong_radius(scan_of()), self_calibrate=True)
    assert "Check hull.radius" in solution.reasons[0]
    assert solution.corrections["distance_m"][0] == pytest.approx(-0.25, abs=0.005)
    assert [*solution.channel_factors.values()] == pytest.approx([1, 1, 1], abs=0.005)


HORN = Horn(1.5, 1.2, 3).at(FREQUENCY_HZ)


def on_a_plane(rolls_deg, factors):
    rows = L_PROBE.scan(nfpr.Hull.plane(5, 5, 2, 0.6), FREQUENCY_HZ, rolls_deg)
    errors = RangeErrors(noise_to_signal=1e-3, channel_factors=factors)
    solution = nfpr.transform(measure(HORN, rows, errors)).at()
    return solution, rd_db(solution.readings, HORN.readings(rows))


def test_a_plane_at_one_roll_says_first_what_the_open_phases_could_cost():
    solution, error_db = on_a_plane([0], (1, np.exp(1j * np.radians(10)), 1))
    assert "cannot fully check the phases" in solution.reasons[0]
    of_a_degree_db = float(re.search(r"an error of (\S+) dB", solution.reasons[0])[1])
    assert error_db == pytest.approx(of_a_degree_db + 20, abs=3)
    solution, _ = on_a_plane([0], (1, 1.2, 0.8j))
    assert solution.verdict == "unreliable"
    assert "nfpr calibrate" in " ".join(solution.reasons)


@pytest.mark.parametrize("rolls_deg", [(0, 180), (0, 45, 90)])
def test_a_plane_with_a_spare_roll_finds_its_cables(rolls_deg):
    factors = (1, np.exp(2.4j), np.exp(0.17j))
    solution, error_db = on_a_plane(rolls_deg, factors)
    assert [*solution.channel_factors.values()] == pytest.approx(factors, abs=3e-3)
    assert solution.verdict == "reliable"
    assert error_db < -55


@nec.needs_nec
def test_a_wire_probe_in_nec(tmp_path):
    yagi = nec.yagi((0.6, 0, 0.8), (0, 1, 0))
    rows = nfpr.Probe.l_shaped(0.7).scan(nfpr.Hull.uniform_sphere(3, 80), FREQUENCY_HZ)
    scan = nec.wire_probe_scan(tmp_path, yagi, rows, 3)
    turns = np.exp(1j * scan.groups**2) * np.resize(CABLES, len(scan))
    result = nfpr.transform(replace(scan, readings=scan.readings * turns), "sphere:0.45")
    found, true = components(result.pattern.on_grid(5)), nec.far_field(tmp_path, yagi)
    assert largest_error_db(found * np.linalg.norm(true) / np.linalg.norm(found), true) < -35
    assert result.verdict == "reliable"


@nec.needs_nec
@pytest.mark.slow
def test_a_wire_probe_from_a_sphere_serves_another_antenna_on_a_plane(tmp_path):
    def measured(wires, hull):
        scan = nec.wire_probe_scan(
            tmp_path, wires, nfpr.Probe.l_shaped(1).scan(hull, FREQUENCY_HZ), 3
        )
        turns = np.exp(1j * scan.groups**2) * np.resize(CABLES, len(scan))
        return replace(scan, readings=scan.readings * turns)

    sphere = measured(nec.yagi((0.6, 0, 0.8), (0, 1, 0)), nfpr.Hull.uniform_sphere(4, 120))
    pair = [
        nec.Wire((x, 0.1 * x, z), (1, 0, 0), length, volts)
        for x in (-0.3, 0.3)
        for z, length, volts in ((0, 0.47, 1), (-0.2, 0.52, 0))
    ]
    plane, probe = (
        measured(pair, nfpr.Hull.plane(9, 9, 4, 0.75)),
        nfpr.calibrate(sphere, "sphere:0.5"),
    )
    pattern = nfpr.transform(plane, "sphere:0.7", probe=probe).pattern
    grid, true = pattern.on_grid(5), nec.far_field(tmp_path, pair)
    valid, found = pattern.valid_region.contains(grid.theta_deg, grid.phi_deg), components(grid)
    found *= np.linalg.norm(true[:, valid]) / np.linalg.norm(found[:, valid])
    assert largest_error_db(found, true, valid) < -35


@pytest.mark.slow
def test_a_probe_is_found_once_and_then_serves_a_plane(run):
    sweep = [
        measure(
            random_antenna(1, 0.3, frequency_hz=hz),
            L_PROBE.scan(SPHERE, hz),
            RangeErrors(noise_to_signal=1e-4, channel_factors=CABLES, coupling=WIRES),
            probe=L_PROBE,
        )
        for hz in (FREQUENCY_HZ, 1.1 * FREQUENCY_HZ)
    ]
    nfpr.write_scan(replace(nfpr.Scan.join(sweep), channels=None, pointings=None), "sphere.csv")
    assert run("calibrate", "sphere.csv", "--sources", SOURCES, "-o", "found.toml").status == 0
    probe = nfpr.read_probe("found.toml")
    offsets_m = np.array([element.offset_m for element in probe.elements])
    assert offsets_m == pytest.approx(np.array([[0, 0, 0], [0.8, 0, 0], [0, 0.8, 0]]))
    for hz, found in probe.calibrations.items():
        true = np.diag(CABLES) @ WIRES.mixing(L_PROBE, hz)
        assert (abs(found.mixing - true / true[0, 0]) <= 4 * found.mixing_uncertainty + 1e-6).all()
        assert found.mixing_uncertainty.max() < 1e-3

    plane = nfpr.Hull.plane(5, 5, 1.5, 0.6)
    scan = scan_of(L_PROBE, plane, (0, 45, 90), channel_factors=CABLES, coupling=WIRES)
    result, error_db = solved(replace(scan, channels=None), probe=probe)
    assert max(error_db, result.estimated_error_db) < -55

    nfpr.write_scan(scan_of(L_PROBE, plane, [0], channel_factors=CABLES), "plane.csv")
    refused = run("calibrate", "plane.csv", "--sources", SOURCES, "-o", "found.toml")
    assert (refused.status, "gives no calibration" in refused.err) == (2, True)
    assert len(nfpr.read_probe("found.toml").calibrations) == 2
    Path("mine.toml").write_text("# mine")
    assert run("calibrate", "sphere.csv", "-o", "mine.toml").status == 2
