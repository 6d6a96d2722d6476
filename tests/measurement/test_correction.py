from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.measurement.correction import corrected
from nfpr.simulation.measure import measure
from tests.support import FREQUENCY_HZ, complex_normal, random_antenna

HULL = nfpr.Hull.uniform_sphere(3, 6)
DRAWN = nfpr.Probe.square(0.8)
ROWS = replace(DRAWN.scan(HULL, FREQUENCY_HZ), groups=None)


@given(st.integers(0, 1000))
def test_correction_gives_the_rows_and_readings_of_the_probe_as_built(seed):
    random = np.random.default_rng(seed)
    shifts, turns = random.normal(scale=0.03, size=(4, 3)), random.normal(scale=5, size=4)
    built = [
        nfpr.Element(offset_m=tuple(e.offset_m + shift), polarisation_deg=e.polarisation_deg + turn)
        for e, shift, turn in zip(DRAWN.elements, shifts, turns, strict=True)
    ]
    true_rows = nfpr.Probe(tuple(built)).scan(HULL, FREQUENCY_HZ)
    found = nfpr.ProbeCalibration(np.eye(4) + 0.1 * complex_normal(random, 4, 4), shifts, turns)
    probe, antenna = nfpr.Probe(DRAWN.elements, {FREQUENCY_HZ: found}), random_antenna()
    scan, alone = measure(antenna, ROWS, probe=probe), antenna.readings(true_rows)
    assert scan.readings.reshape(-1, 4) == pytest.approx(alone.reshape(-1, 4) @ found.mixing.T)
    order = random.permutation(len(scan))
    rows = corrected(scan.select(order), probe)
    assert rows.positions_m == pytest.approx(true_rows.positions_m[order])
    assert rows.readings == pytest.approx(alone[order])


@pytest.mark.parametrize(
    "order",
    [np.arange(48), np.arange(48).reshape(-1, 4).T.ravel(), np.delete(np.arange(48), [6, 21, 22])],
    ids=["stop by stop", "channel by channel", "with gaps"],
)
def test_the_acquisitions_of_a_coherent_table_follow_from_its_channels(order):
    table = replace(ROWS, acquisitions=None).select(order)
    assert table.acquisition_numbers.tolist() == (order // 4).tolist()


def test_joined_scans_keep_their_acquisitions_apart():
    joined = replace(nfpr.Scan.join([ROWS, replace(ROWS, acquisitions=None)]), groups=None)
    assert joined.acquisition_numbers.tolist() == (np.arange(96) // 4).tolist()


def test_coupling_needs_whole_acquisitions():
    probe = nfpr.Probe(DRAWN.elements, {FREQUENCY_HZ: nfpr.ProbeCalibration(np.eye(4) + 0.1)})
    with pytest.raises(nfpr.InputError, match=r"row 5 .*one row from each"):
        corrected(ROWS.select(np.arange(48) != 6), probe)
