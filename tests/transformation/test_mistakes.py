"""Mistakes together with unknown cables, on an antenna that has a hand to lose."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.retrieval.assessment.findings import Topic
from nfpr.transformation.repair.checks import suspicions
from tests import nec
from tests.support import (
    FREQUENCY_HZ,
    complex_normal,
    components,
    dipole_antenna,
    largest_error_db,
)
from tests.transformation.test_faults import PROBE, STOPS, campaign

SITES = np.array([[x, y, 0] for x in (-0.25, 0.25) for y in (-0.25, 0.25)])
FEEDS = np.exp(-2j * np.pi * SITES @ [0.25, 0.15, 0]) * [1, 0.8, 0.9, 0.6]
RHCP, CABLES = (1, -1j), np.array([1, 0.85 * np.exp(2.2j), 1.1 * np.exp(3j)])


def read(rows, polarisation=RHCP, noise=1e-3):
    readings = sum(
        dipole_antenna(SITES, axis, FEEDS * part, "huygens").readings(rows)
        for axis, part in zip(np.eye(3), polarisation, strict=False)
    )
    drawn = complex_normal(np.random.default_rng(0), len(rows))
    return readings + noise * np.abs(readings).max() * drawn


def solved(folder, true_stops=STOPS, radius=3, garbled=lambda readings: readings):
    hull = f'shape = "sphere"\nradius = {radius}'
    filler = complex_normal(np.random.default_rng(0), 3 * len(STOPS))
    rows = nfpr.read_campaign(campaign(folder, filler, true_stops, hull)).scan
    readings = garbled(read(rows).reshape(-1, 3) * CABLES)
    scan = nfpr.read_campaign(campaign(folder, readings, hull=hull)).scan
    return nfpr.transform(scan, "sphere:0.45", probe=PROBE).at()


@pytest.mark.slow
def test_unequal_cables_alone_are_no_mistake(tmp_path):
    solution = solved(tmp_path)
    assert (solution.verdict, solution.figures.polarisation) == ("reliable", "RHCP")
    assert [*solution.channel_factors.values()] == pytest.approx(CABLES, abs=0.01)
    assert not solution.corrections


@pytest.mark.parametrize(
    ("axes", "phrases"),
    [
        ({"phi_deg": -STOPS.phi_deg}, ["axis phi runs", "positive step"]),
        ({"roll_deg": 0}, ["did not roll"]),
        ({"roll_deg": STOPS.roll_deg + 180}, ["upside down", "axis theta runs", "from behind"]),
        (
            {"phi_deg": -STOPS.phi_deg, "roll_deg": -STOPS.roll_deg},
            ["both run the other way", "mirrored in y", "opposite hands", "from behind"],
        ),
    ],
)
def test_each_explanation_is_named_with_its_check(tmp_path, axes, phrases):
    first = solved(tmp_path, STOPS.assign(**axes)).reasons[0]
    assert all(phrase in first for phrase in phrases), first


@pytest.mark.slow
def test_the_time_convention_is_named_close_by_and_left_open_far_away(tmp_path):
    assert solved(tmp_path, garbled=np.conj).findings[0].topic is Topic.MISTAKE
    assert solved(tmp_path, radius=15).findings[0].topic is Topic.HAND_UNCHECKED
    assert "adapter" in " ".join(solved(tmp_path, radius=15, garbled=np.conj).reasons)


@pytest.mark.parametrize("noise", [1e-4, 5e-3])
def test_a_pass_that_repeats_the_first_is_told_from_a_slant_and_a_hand(noise):
    def topics(readings):
        return [found.topic for found in suspicions(replace(rows, readings=readings), None)]

    rows = nfpr.Probe.single().scan(nfpr.Hull.plane(6, 6, 2, 0.5), FREQUENCY_HZ)
    rows = replace(rows, groups=None)
    unrolled = replace(rows, polarisations=np.tile([1.0, 0, 0], (len(rows), 1)))
    drifted = np.exp((0.02 + 0.03j) * np.abs(rows.polarisations[:, 1]))
    assert topics(read(unrolled, (1, 0), noise) * drifted) == [Topic.SAME_PASS_TWICE]
    assert not topics(read(rows, RHCP, noise))
    assert not topics(read(rows, (1, 1), noise))


@nec.needs_nec
def test_a_helix_on_a_coupled_diagonal_probe(tmp_path):
    def wire(start, end, volts=0):
        length = np.linalg.norm(end - start)
        return nec.Wire((start + end) / 2, (end - start) / length, length, volts)

    turns = np.arange(9) * np.pi / 2
    corners = np.c_[0.175 * np.cos(turns), 0.175 * np.sin(turns), 0.035 * turns - 0.15]
    foot = corners[0] - [0, 0, 0.1]
    helix = [wire(foot, corners[0], 1), *map(wire, corners, corners[1:])]
    helix += [wire(foot, foot + sign * 0.3 * axis) for axis in np.eye(3)[:2] for sign in (1, -1)]
    rows = nfpr.Probe.diagonal(0.6).scan(nfpr.Hull.uniform_sphere(4, 120), FREQUENCY_HZ)
    scan = nec.wire_probe_scan(tmp_path, helix, rows, 2)
    readings = scan.readings / np.abs(scan.readings).max() * np.resize(CABLES[:2], len(scan))
    readings += 1e-3 * complex_normal(np.random.default_rng(0), len(scan))
    result = nfpr.transform(replace(scan, readings=readings * np.exp(1j * scan.groups**2)))
    found, true = components(result.pattern.on_grid(5)), nec.far_field(tmp_path, helix)
    assert largest_error_db(found * np.linalg.norm(true) / np.linalg.norm(found), true) < -35
    assert result.verdict != "unreliable"
