"""Positioners, against the rotations of their own axes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr

ANGLE = st.floats(-360, 360)
PROBE = "[[element]]\n[[element]]\noffset = [0.1, 0.2]\npolarisation_deg = 90"


def rotation(axis, angle_deg):
    """Right-handed, about x, y or z."""
    first, second = {"x": (1, 2), "y": (2, 0), "z": (0, 1)}[axis]
    matrix, (cos, sin) = np.eye(3), (f(np.radians(angle_deg)) for f in (np.cos, np.sin))
    matrix[[first, first, second, second], [first, second, first, second]] = cos, -sin, sin, cos
    return matrix


# From the antenna's frame to the room's, in which the probe stands on z and y is up. The lower
# axis carries the upper one, so it is applied last.
TO_ROOM = {
    "azimuth-over-elevation": lambda az, el: rotation("x", el) @ rotation("y", -az),
    "elevation-over-azimuth": lambda az, el: rotation("y", -az) @ rotation("x", el),
    "roll-over-azimuth": lambda az, roll: rotation("y", -az) @ rotation("z", -roll),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("positioner")
    (folder / "probe.toml").write_text(PROBE)

    def call(keys, hull='shape = "sphere"\nradius = 2', **columns):
        row = ",".join(map(repr, columns.values()))
        (folder / "a.csv").write_text(f"{','.join(columns)},a_db,b_db\n{row},0,0\n")
        (folder / "a.toml").write_text(
            f'frequency = 1e9\nprobe = "probe.toml"\n[hull]\n{hull}\n{keys}\n'
            '[readings]\ntable = "a.csv"\ntraces = ["a", "b"]'
        )
        return nfpr.read_campaign(folder / "a.toml").scan

    return call


def assert_stands_in_the_room(scan, to_room, roll_deg):
    x, y, z = rotation("z", roll_deg).T
    for found, expected in (
        (scan.positions_m, [2 * z, 2 * z + 0.1 * x + 0.2 * y]),
        (scan.polarisations, [x, y]),
        (scan.pointings, [-z, -z]),
    ):
        assert found @ to_room.T == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize("name", TO_ROOM)
@given(st.tuples(ANGLE, ANGLE, ANGLE), st.tuples(*3 * [st.sampled_from([1, -1])]), ANGLE)
def test_each_positioner_with_each_sense_and_zero(read, name, angles, senses, zero):
    axes = ["azimuth", "roll" if name.startswith("roll") else "elevation", "pol"]
    keys, columns = f'positioner = "{name}"', {}
    for axis, angle, sense in zip(axes, angles, senses, strict=True):
        keys += f"\naxes.{axis} = {{ sense = {sense}, zero_deg = {zero!r} }}"
        columns[f"{axis}_deg"] = zero + sense * angle
    scan = read(keys, **columns)
    assert_stands_in_the_room(scan, TO_ROOM[name](*angles[:2]), angles[2])
    assert scan.coordinates[0].tolist() == (2, *columns.values())


def test_elevation_without_a_positioner_counts_from_the_xy_plane(read):
    to_room = TO_ROOM["roll-over-azimuth"](70, 30)
    scan = read("", elevation_deg=20, azimuth_deg=30, roll_deg=40)
    assert_stands_in_the_room(scan, to_room, 40)
    assert "set hull.positioner" in scan.notes[0]
    scan = read("axes.theta = { sense = -1, zero_deg = 90 }", theta_deg=20, phi_deg=30, chi_deg=40)
    assert_stands_in_the_room(scan, to_room, 40)


def test_a_linear_axis(read):
    scan = read(
        'axes.x = { sense = -1, zero = "300mm" }', 'shape = "plane"\nz = 1', x_mm=100, y_mm=5
    )
    assert scan.positions_m[0] == pytest.approx([0.2, 0.005, 1])


@pytest.mark.parametrize(
    ("keys", "columns", "message"),
    [
        ("axes.azimuth = { sense = -1 }", {}, "axes.azimuth is none of this hull's axes"),
        ("axes.phi = { zero = 10 }", {}, "an angle takes zero_deg"),
        ('positioner = "azimuth-over-elevation"', {}, "needs azimuth_deg"),
        ("", {"roll_deg": 0, "pol_deg": 0}, "two rolls"),
    ],
)
def test_faults(read, keys, columns, message):
    with pytest.raises(nfpr.InputError, match=message):
        read(keys, theta_deg=1, phi_deg=2, **columns)
