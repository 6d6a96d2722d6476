"""Readings that cannot be right are named before any solve, and sound ones are not accused."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.directions import spherical_basis
from nfpr.io.describe_readings import describe_scan
from nfpr.simulation.measure import measure
from tests.support import FREQUENCY_HZ, complex_normal, dipole_antenna

X, Y, Z = np.eye(3)
SQUARE = [[x, y, 0] for x in (-0.75, -0.25, 0.25, 0.75) for y in (-0.75, -0.25, 0.25, 0.75)]
ARRAY = dipole_antenna(SQUARE, X, np.ones(16), "huygens")
DIPOLE = dipole_antenna([[0, 0, 0]], X, [1])


def scan_of(antenna, positions_m, polarisations):
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=np.repeat(positions_m, 2, axis=0),
        polarisations=polarisations.reshape(-1, 3),
        readings=np.zeros(2 * len(positions_m)),
    )
    values = measure(antenna, rows, 0).readings
    values = (values / values[np.abs(values).argmax()]).round(12)
    return replace(rows, readings=values)


def plane(antenna=ARRAY, half=4.0, z=2.0):
    x, y = np.mgrid[-half:half:17j, -half:half:17j].reshape(2, -1)
    return scan_of(antenna, np.c_[x, y, 0 * x + z], np.tile([X, Y], (len(x), 1)))


def sphere(antenna=DIPOLE, last_deg=180):
    angles = np.radians(np.mgrid[0 : last_deg + 1 : 15, 0:361:15].reshape(2, -1))
    radial, *vectors = spherical_basis(*angles)
    return scan_of(antenna, 3 * radial, np.stack(vectors, axis=1))


def changed(scan, change):
    return replace(scan, readings=change(scan.readings))


def noise(values):
    return 1e-3 * complex_normal(np.random.default_rng(0), len(values))


def with_floor(values):
    return np.where(np.arange(len(values)) % 38 == 4, 1e-10, values + noise(values))


def as_radians(values):
    return np.abs(values) * np.exp(1j * np.radians(np.angle(values)))


def notes(scan):
    return " ".join(describe_scan(scan)["notes"])


FAULTS = {
    "are radians": lambda: changed(plane(), as_radians),
    "linear magnitudes": lambda: changed(plane(), lambda v: 10 ** (abs(v) / 20)),
    "look like noise": lambda: changed(plane(), noise),
    "16 rows hold a floor value of -200 dB": lambda: changed(plane(), with_floor),
    "578 rows are exact copies": lambda: plane().select(np.tile(np.arange(578), 2)),
    "one straight line": lambda: plane().select(np.arange(272, 306)),
    "the last has only 10": lambda: plane().select(np.arange(554)),
    "one edge lies in the beam": lambda: plane().select(np.arange(272)),
    "Eφ is reversed": lambda: changed(sphere(), lambda v: v * np.resize([1, -1], len(v))),
    "Every reading is zero": lambda: changed(plane(), np.zeros_like),
    "only one reading": lambda: plane().select(np.array([288])),
}
SOUND = {
    "plane": plane,
    "noisy": lambda: changed(plane(), lambda v: 300 * (v + noise(v))),
    "far, with little phase": lambda: plane(half=2, z=250),
    "difference beam": lambda: plane(dipole_antenna(SQUARE, X, np.sign(SQUARE)[:, 0])),
    "sphere": sphere,
    "back of a Huygens source": lambda: sphere(dipole_antenna([[0, 0, 0]], X, [1], "huygens")),
    "no Eφ": lambda: sphere(dipole_antenna([[0, 0, 0]], Z, [1])),
    "zeros on the rim": lambda: sphere(dipole_antenna([[0.3, 0.2, 0]], X, [1]), 90),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("words", FAULTS)
def test_each_fault_is_named(words):
    assert words in notes(FAULTS[words]())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SOUND)
def test_sound_scans_with_true_zeros_are_not_accused(name):
    assert notes(SOUND[name]()) == ""


@pytest.mark.parametrize("words", ["are radians", "Eφ is reversed"])
def test_a_misread_scan_is_unreliable(words):
    solution = nfpr.transform(FAULTS[words]()).at()
    assert solution.verdict == "unreliable"
    assert words in solution.reasons[0]


@pytest.mark.slow
def test_floor_values_and_copies_stay_out_of_the_fit():
    scan = changed(plane(), with_floor).select(np.tile(np.arange(578), 2))
    result = nfpr.transform(scan)
    assert (len(result.scan), len(result.scan.notes), result.verdict) == (562, 2, "reliable")


@pytest.mark.filterwarnings("error")
def test_zeros_are_refused_in_one_message():
    with pytest.raises(nfpr.InputError, match="Every reading is zero"):
        nfpr.transform(FAULTS["Every reading is zero"]())
