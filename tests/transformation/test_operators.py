from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.radiation.rings import find_rings
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.modelling.operators import plan_operator
from tests.support import FREQUENCY_HZ, SOURCES, random_antenna, rd_db

PROBE = nfpr.Probe.l_shaped(0.8)
SPHERE = PROBE.scan(nfpr.Hull.regular_sphere(2.5, 18), FREQUENCY_HZ)
CYLINDER = PROBE.scan(nfpr.Hull.cylinder(2.0, 6, 0.5, 20), FREQUENCY_HZ)


def shuffled(scan, missing=0):
    return scan.select(np.random.default_rng(0).permutation(len(scan))[missing:])


def as_a_lab_has_it(scan):
    """No channels or pointings, four decimals, and some polarisations reversed."""
    signs = np.random.default_rng(1).choice([-1, 1], (len(scan), 1))
    return replace(
        scan,
        positions_m=scan.positions_m.round(4),
        polarisations=signs * scan.polarisations.round(3),
        channels=None,
        pointings=None,
    )


@pytest.mark.parametrize(("scan", "steps"), [(SPHERE, 20), (CYLINDER, 18)])
@pytest.mark.parametrize("missing", [0, 15])
def test_rings_are_found_in_any_order_with_rounding_and_gaps(scan, steps, missing):
    rows = as_a_lab_has_it(shuffled(scan, missing))
    rings = find_rings(rows, symmetric=True)
    assert rings.steps == steps
    assert len(scan) <= len(rings.grid) < 1.1 * len(scan)
    assert rings.grid.positions_m[rings.slots] == pytest.approx(rows.positions_m, abs=2e-4)


def test_irregular_rows_have_no_rings():
    jitter = 0.01 * np.random.default_rng(0).normal(size=(len(SPHERE), 3))
    assert find_rings(replace(SPHERE, positions_m=SPHERE.positions_m + jitter), True) is None
    assert find_rings(PROBE.scan(nfpr.Hull.uniform_sphere(2.5, 200), FREQUENCY_HZ), True) is None


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.slow
def test_all_operators_give_the_same_answer(grouped):
    rows = shuffled(SPHERE if grouped else replace(SPHERE, groups=None), 10)
    scan = measure(random_antenna(), rows, 1e-3)
    dense = nfpr.transform(scan, SOURCES, operator="dense").at()
    for name, limit_db in (("streamed", -120), ("fft", -70), ("iterative", -62)):
        other = nfpr.transform(scan, SOURCES, operator=name).at()
        assert rd_db(other.readings, dense.readings) < limit_db, name
        assert other.estimated_error_db == pytest.approx(dense.estimated_error_db, abs=5), name


def test_a_roll_of_180_degrees_is_no_change_of_sign_for_an_element_off_its_axis():
    response = nfpr.DipoleResponse([[0, 0.05, 0]], [[1, 0, 0]], [[0, 0, 0]])
    probe = nfpr.Probe((nfpr.Element(response=response),))
    rows = probe.scan(nfpr.Hull.regular_sphere(2.5, 15), FREQUENCY_HZ, [0, 90, 180, 270])
    scan = measure(random_antenna(), replace(rows, groups=None), 1e-3, probe=probe)
    found = nfpr.transform(scan, SOURCES, probe=probe, operator="fft").at()
    assert rd_db(found.readings, random_antenna().readings(rows, probe)) < -62


@pytest.mark.parametrize("operator", ["dense", pytest.param("iterative", marks=pytest.mark.slow)])
def test_a_channel_offset_is_never_reliable_and_wrong(operator):
    rows = nfpr.Probe.diagonal(0.4).scan(nfpr.Hull.uniform_sphere(4.0, 200), FREQUENCY_HZ)
    errors = RangeErrors(noise_to_signal=3e-4, channel_factors=(1, np.exp(0.035j)))
    found = nfpr.transform(measure(random_antenna(), rows, errors), SOURCES, operator=operator).at()
    assert found.estimated_error_db > rd_db(found.readings, random_antenna().readings(rows)) - 6


@pytest.mark.slow
def test_an_iteration_that_is_cut_short_reaches_the_verdict(monkeypatch):
    scan = replace(measure(random_antenna(), replace(SPHERE, groups=None), 1e-3), channels=None)
    assert nfpr.transform(scan, SOURCES, operator="iterative").verdict == "reliable"
    monkeypatch.setattr("nfpr.retrieval.iteration.conjugate_gradients._MOST_ITERATIONS", 3)
    found = nfpr.transform(scan, SOURCES, operator="iterative").at()
    assert found.verdict != "reliable"
    assert "before it had converged" in " ".join(found.reasons)


def test_the_choice_follows_size_grid_and_memory(monkeypatch):
    def chosen(hull, radius_m, kind="huygens"):
        rows = PROBE.scan(hull, FREQUENCY_HZ)
        modeller = Modeller.of(rows, nfpr.SphereSources(radius_m, kind=kind), None)
        return plan_operator(rows, modeller.first(), modeller.rings, 2 * len(hull), "auto").name

    assert chosen(nfpr.Hull.uniform_sphere(8, 200), 0.7) == "dense"
    assert chosen(nfpr.Hull.regular_sphere(8, 4), 5) == "fft"
    monkeypatch.setenv("NFPR_MEMORY_GB", "1.9")
    assert chosen(nfpr.Hull.uniform_sphere(8, 4000), 4) == "iterative"
    assert chosen(nfpr.Hull.uniform_sphere(8, 4000), 4, "electric") == "streamed"
    assert chosen(nfpr.Hull.uniform_sphere(8, 4000), 7) == "iterative"


def test_dipoles_on_a_sphere_fit_a_regular_grid_by_fft():
    scan = measure(random_antenna(), replace(SPHERE, groups=None), 1e-3)
    sources = nfpr.SphereSources(0.7, kind="huygens", count=500)
    found = nfpr.transform(scan, sources, operator="fft").at()
    assert rd_db(found.readings, random_antenna().readings(SPHERE)) < -55
