"""When each row was read and on which surface, and the one order in which rows are solved."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.terms.catalogue import applicable_terms
from nfpr.transformation.repair.ordering import sort_rows
from tests.support import FREQUENCY_HZ, coherent, small_scan

SCAN = small_scan(stops=40)
ROWS = np.arange(len(SCAN))
TURNS, CHANNELS = np.divmod(ROWS, 3)
RANDOM = np.random.default_rng(0)
SHUFFLED = RANDOM.permutation(ROWS)
# Orders of a table that say nothing of time.
TIMELESS = {
    "shuffled": SHUFFLED,
    "shuffled acquisitions": np.argsort(RANDOM.permutation(80)[TURNS], kind="stable"),
    "by channel, and no further": SHUFFLED[np.argsort(CHANNELS[SHUFFLED], kind="stable")],
    "by channel, then by level": np.lexsort((np.abs(SCAN.readings), CHANNELS)),
}


def progress_of(scan, order):
    """Each row's share of the scan's time, in the order of ``scan``, from a table in ``order``."""
    geometry, origins = sort_rows(scan.select(order), None, False)
    return (
        None
        if geometry.relative_times is None
        else geometry.relative_times[np.argsort(order[origins])]
    )


@pytest.mark.parametrize(
    "order", [ROWS, np.lexsort((TURNS, CHANNELS))], ids=["as read", "by channel"]
)
def test_an_order_that_every_channel_keeps_stands_for_time(order):
    assert progress_of(SCAN, order) == pytest.approx(TURNS / 79)


@pytest.mark.parametrize("name", TIMELESS)
def test_without_an_order_in_time_no_drift_and_no_step_is_sought(name):
    geometry, _ = sort_rows(SCAN.select(TIMELESS[name]), None, False)
    assert geometry.relative_times is None
    keys = [term.key for term in applicable_terms(geometry, geometry.scan.group_numbers)]
    assert "channel_gain_db" in keys
    assert not any("drift" in key or "step" in key for key in keys)


@pytest.mark.parametrize("name", TIMELESS)
def test_stated_times_hold_in_any_order(name):
    timed = replace(SCAN, times_s=1000.0 + TURNS**2)
    assert progress_of(timed, TIMELESS[name]) == pytest.approx((TURNS / 79) ** 2)


def test_equal_times_say_that_the_order_is_unknown():
    assert progress_of(replace(SCAN, times_s=np.zeros(len(SCAN))), ROWS) is None


@pytest.mark.parametrize("name", TIMELESS)
def test_every_order_of_a_table_gives_the_same_rows(name):
    table = SCAN.select(TIMELESS[name])
    (first, _), (other, origins) = (sort_rows(scan, None, False) for scan in (SCAN, table))
    assert np.array_equal(other.scan.readings, table.readings[origins])
    for field in ("readings", "positions_m", "groups", "acquisitions"):
        assert np.array_equal(getattr(other.scan, field), getattr(first.scan, field))


@pytest.mark.parametrize(
    ("make", "is_planar"),
    [
        (lambda distance: nfpr.Hull.plane(4, 4, distance, 0.5), True),
        (lambda distance: nfpr.Hull.uniform_sphere(distance, 40), False),
        (lambda distance: nfpr.Hull.cylinder(distance, 4, 1, 30), False),
    ],
    ids=["planes", "spheres", "cylinders"],
)
def test_surfaces_count_from_the_nearest_and_rolls_from_the_first(make, is_planar):
    passes = [
        nfpr.Probe.single().scan(make(distance), FREQUENCY_HZ, [roll])
        for distance in (3, 2)
        for roll in (0, 90)
    ]
    geometry, origins = sort_rows(coherent(nfpr.Scan.join(passes)), None, False)
    number = origins // len(passes[0])
    assert geometry.is_planar == is_planar
    assert np.array_equal(geometry.surfaces, number < 2)
    assert geometry.levels_m == pytest.approx(3 - number // 2)
    assert geometry.crossed == pytest.approx(number % 2, abs=1e-9)
