"""Coupled elements, against NEC-2 and against physical laws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.simulation.coupling import Coupling
from tests import nec
from tests.support import FREQUENCY_HZ

WIRES = Coupling(0.47, 0.002)
YAGI = nec.yagi((0, 0, 1), (0.8, 0.6, 0))
SKEW = nfpr.Probe((nfpr.Element(), nfpr.Element(offset_m=(0.2, 0.5, 0.1), polarisation_deg=40)))


def error_db(model, truth):
    return 20 * np.log10(np.linalg.norm(model - truth) / np.linalg.norm(truth))


@nec.needs_nec
@pytest.mark.parametrize(
    "probe", [nfpr.Probe.l_shaped(1), nfpr.Probe.l_shaped(0.6), nfpr.Probe.square(0.5), SKEW]
)
def test_mixing_gives_the_currents_of_nec(tmp_path, probe):
    rows, size = probe.scan(nfpr.Hull.uniform_sphere(6, 8), FREQUENCY_HZ), len(probe.elements)
    alone = nec.wire_probe_scan(tmp_path, YAGI, rows, 1).readings.reshape(-1, size)
    together = nec.wire_probe_scan(tmp_path, YAGI, rows, size).readings.reshape(-1, size)
    model = alone @ WIRES.mixing(probe, FREQUENCY_HZ).T
    assert error_db(model, together) < min(error_db(alone, together) - 20, -35)


@nec.needs_nec
def test_a_wire_element_reads_as_in_nec(tmp_path):
    rows = nfpr.Probe.single().scan(nfpr.Hull.plane(6, 6, 3, 1.5), FREQUENCY_HZ)
    currents = nec.wire_probe_scan(tmp_path, YAGI, rows, 1).readings
    wire = nfpr.WireResponse(0.47).dipoles(FREQUENCY_HZ)
    fields = [
        nec.near_field(tmp_path, YAGI, rows.positions_m + x * rows.polarisations)
        for x in wire.offsets_m[:, 0]
    ]
    along = np.sum(fields * rows.polarisations, axis=-1)
    errors = [
        error_db(model * np.vdot(model, currents) / np.vdot(model, model), currents)
        for model in (along[1], wire.electric[:, 0] @ along)
    ]
    assert errors[1] < min(errors[0] - 10, -40)


@settings(max_examples=8)
@given(st.floats(0.55, 3), st.floats(0, 360), st.floats(0, 180))
def test_mixing_is_reciprocal_and_falls_with_distance(distance, bearing_deg, angle_deg):
    x, y = distance * np.cos(np.radians(bearing_deg)), distance * np.sin(np.radians(bearing_deg))
    other = nfpr.Element(offset_m=(x, y, 0), polarisation_deg=angle_deg)
    mixing = WIRES.mixing(nfpr.Probe((nfpr.Element(), other)), FREQUENCY_HZ)
    assert mixing[0, 1] == pytest.approx(mixing[1, 0], abs=1e-4)
    assert abs(mixing[0, 1]) < 0.16 / distance


def test_wires_that_touch_are_refused():
    with pytest.raises(nfpr.InputError, match="touch"):
        WIRES.mixing(nfpr.Probe.l_shaped(0.4), FREQUENCY_HZ)
