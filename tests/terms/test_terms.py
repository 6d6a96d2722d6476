"""Every error term: its Jacobian against finite differences of its correction, and its words."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import nfpr
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.terms import positioner, probe, receiver
from nfpr.terms.base import ErrorTerm, Point
from nfpr.terms.catalogue import applicable_terms, kind_of
from nfpr.terms.model import ErrorModel
from nfpr.transformation.repair.ordering import sort_rows
from nfpr.transformation.wording.reasons import reason
from tests.support import FREQUENCY_HZ, ROOT, coherent, random_antenna

ANTENNA = random_antenna(count=5)
STEP = 1e-6
# The first parameter, and how its size must read. A wavelength is a metre, a neper 8.686 dB.
WORDS = {
    "compression_db": (0.1, "receiver by 0.87 ± 0.03 dB"),
    "leakage_db": (0.01 * 3**0.5, "at -40.0 ± 0.0 dB"),  # In one channel of three.
    "level_drift_db": (-0.1, "level by -0.87 ± 0.03 dB"),
    "phase_drift_deg": (0.1, "phase by +5.7 ± 0.2°"),
    "level_step_db": (0.1, "+0.87 ± 0.00 dB after"),
    "phase_step_deg": (0.1, "+5.7 ± 0.0° after"),
    "port_level_db": (0.1, "by +0.87 ± 0.00 dB"),
    "port_phase_deg": (0.1, "by +5.7 ± 0.0°"),
    "cable_flex_deg": (0.1, "with the roll, by 5.7 ± 0.0°"),
    "surface_level_db": (0.1, "by +0.87 ± 0.00 dB"),
    "surface_phase_deg": (0.1, "by +5.7 ± 0.0°"),
    "surface_distance_m": (0.002, "by +2.0 ± 0.0 mm"),
    "surface_shift_m": (0.002, "by 2.00 ± 0.00 mm"),
    "distance_m": (0.01, "by +10.0 ± 0.4 mm"),
    "axis_gap_m": (0.002, "by +2.00 ± 0.00 mm"),
    "aim_theta_m": (0.002, "+2.00 ± 0.00 mm past the centre, along θ"),
    "aim_phi_m": (0.002, "+2.00 ± 0.00 mm between the probe's axis and the φ axis"),
    "theta_zero_deg": (0.01, "by +0.57 ± 0.00°"),
    "backlash_m": (0.002, "of +2.00 ± 0.00 mm"),
    "unevenness_m": (0.006, "along y scatter by 2 mm"),  # One line of nine.
    "channel_gain_db": (0.1, "gains (up to 0.87 dB)"),
    "channel_phase_deg": (0.1, "phases (up to 5.7°)"),
    "coupling_db": (0.1, "coupling (up to -20 dB)"),
    "probe_echo_db": (0.01, "of -40 dB"),
    "element_shift_m": (0.002, "element 1 (2 mm)"),
    "element_turn_deg": (0.1, "element 1 (+5.7°)"),
}


def back_and_forth(z_m):
    x, y = np.mgrid[-2:2.1:0.5, -2:2.1:0.5]
    y[1::2] *= -1
    points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z_m)])
    hull = nfpr.Hull.through(points, np.tile([0, 0, -1], (x.size, 1)))
    return coherent(nfpr.Probe.single().scan(hull, FREQUENCY_HZ))


@cache
def ranges():
    """An L-probe on a sphere, and one coherent element on two planes: the rows and their terms."""
    l_probe, found = nfpr.Probe.l_shaped(0.8), []
    for rows, its_probe in (
        (l_probe.scan(nfpr.Hull.uniform_sphere(10, 20), FREQUENCY_HZ), l_probe),
        (coherent(nfpr.Scan.join([back_and_forth(2), back_and_forth(3)])), None),
    ):
        geometry, _ = sort_rows(replace(rows, readings=ANTENNA.readings(rows)), its_probe, False)
        halfway = (1 + 1j) * (geometry.relative_times - 0.5)
        terms = [
            term.at_likeliest_time(halfway)
            for term in applicable_terms(geometry, geometry.scan.group_numbers)
        ]
        found.append((geometry.scan, ErrorModel.of(*terms)))
    return found


def instances(key):
    return [(rows, e, term) for rows, e in ranges() for term in e.terms if term.key == key]


def field_at(rows):
    def slope(name, change):
        moved = replace(rows, **{name: getattr(rows, name) + STEP * change})
        return (ANTENNA.readings(moved) - readings) / STEP

    readings = ANTENNA.readings(rows)
    return SimpleNamespace(
        readings=readings,
        gradient=np.column_stack([slope("positions_m", axis) for axis in np.eye(3)]),
        rolled=slope("polarisations", np.cross(rows.polarisations, rows.pointings)),
    )


def as_read(errors, model):
    """The readings that the errors' correction turns into the model's."""
    readings = model
    for _ in range(60):
        readings = readings + 0.7 * (model - errors.corrected(readings, model))
    return readings


def test_every_class_is_offered_tested_and_in_the_manual():
    classes = [c for module in (positioner, probe, receiver) for c in vars(module).values()]
    classes = [c for c in classes if isinstance(c, type) and issubclass(c, ErrorTerm)]
    keys = [c.key for c in classes if "key" in vars(c)]
    terms = [term for _, errors in ranges() for term in errors.terms]
    assert {"level_swing_db", "phase_swing_deg"} < set(keys)  # Other names of a drift.
    keys = [key for key in keys if "swing" not in key]
    assert sorted(keys) == sorted(WORDS) == sorted({term.key for term in terms})
    assert all(kind_of(term.key) is type(term) for term in terms)
    manual = (ROOT / "docs/faults.md").read_text("utf-8")
    assert all(term.of_the_probe or f"`{term.key}`" in manual for term in terms)


@pytest.mark.parametrize(
    "key", ["compression_db", "level_drift_db", "channel_gain_db", "coupling_db"]
)
def test_the_log_jacobian_is_that_of_the_correction(key):
    rows, _, term = next(iter(instances(key)))
    values, readings = 0.5 * term.widths, rows.readings / np.abs(rows.readings).max()
    # The strongest reading sets the scale of a compression, and so stays where it is.
    steps = 1e-7 * np.kron(np.eye(len(rows)), [[1], [1j]])
    steps[:, np.abs(readings).argmax()] = 0
    moved = np.array([term.corrected(values, readings + step, readings) for step in steps])
    jacobian = (moved - term.corrected(values, readings, readings)).view(float) / 1e-7
    used = steps.any(axis=1)
    expected = np.linalg.slogdet(jacobian[np.ix_(used, used)])[1]
    assert term.log_jacobian(values, readings) == pytest.approx(expected, abs=1)


def test_a_drift_that_ends_where_it_began_is_named_by_its_swing():
    term = receiver.PhaseDrift(np.linspace(0, 1, 50))
    values, root = np.radians(20) * np.eye(len(term))[1], 1e-3 * np.eye(len(term))
    size = term.size(values, root)
    assert (size.key, size.value) == ("phase_swing_deg", pytest.approx(20))
    assert "swings by 20.0 ± " in kind_of(size.key).phrase(size)
    assert term.is_distinct(values, root)
    assert not term.is_distinct(values, 300 * root)


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("key", WORDS)
def test_the_jacobian_is_the_slope_of_the_correction(key, share):
    """On an ideal range, and on one with a share of the error's width."""
    random = np.random.default_rng(0)
    for rows, errors, term in instances(key):
        # The channels' factors are corrected before the coupling, and so pass through it.
        beside = errors.all_of(probe.Coupling) if isinstance(term, probe.ChannelGains) else []
        for present in (term, *beside):
            sizes = share * np.minimum(present.widths, 0.3) * random.uniform(0.3, 1, len(present))
            errors = errors.with_values(present, sizes)
        field = field_at(errors.moved(rows))
        model, step = field.readings, np.zeros(len(errors.values))
        step[errors.own(term)] = STEP * random.normal(size=len(term))

        # Correcting by less leaves as much in the readings as more of the error would.
        read = as_read(errors, model)
        less, more = (replace(errors, values=errors.values + sign * step) for sign in (-1, 1))
        change = less.corrected(read, model) - errors.corrected(read, model)
        change += ANTENNA.readings(more.moved(rows)) - model
        stated = term.jacobian(Point(field, errors.split(errors.values))) @ step[errors.own(term)]
        # A factor that all rows share is the antenna's.
        change, stated = (
            v - model * np.vdot(model, v) / np.vdot(model, model) for v in (change, stated)
        )
        # The zero of θ leaves out the radial field, and the echo its own square.
        tolerance = {"theta_zero_deg": 0.06, "probe_echo_db": 0.03 * bool(share)}.get(key) or 2e-3
        assert np.linalg.norm(stated - change) < tolerance * np.linalg.norm(change)


@pytest.mark.parametrize("key", WORDS)
def test_a_size_is_worded_in_its_unit(key):
    (first, words), (*_, term) = WORDS[key], instances(key)[0]
    size = term.size(first * np.eye(len(term))[0], np.zeros((len(term), 1)))
    topics = (Topic.CORRECTED, Topic.SUSPECTED)
    corrected, suspected = (reason(Finding(t, facts={"sizes": (tuple(size),)})) for t in topics)
    assert words in corrected
    assert "{" not in corrected + suspected
    assert term.of_the_probe or (term.cure and term.cure in corrected and term.cure in suspected)


@pytest.mark.parametrize("last", [0, 37, 98])
@pytest.mark.parametrize(("kind", "part"), [(receiver.LevelStep, 1), (receiver.PhaseStep, 1j)])
def test_a_step_finds_its_time_in_shuffled_rows(kind, part, last):
    turns = np.random.default_rng(0).permutation(100)
    jump = part * (turns > last)
    assert kind(turns / 99).at_likeliest_time(jump - jump.mean()).shapes[:, 0] == pytest.approx(
        jump
    )
