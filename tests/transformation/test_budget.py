"""Tolerances, the 18 terms and the removal of echoes, against errors that are really applied."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nfpr
from nfpr.measurement.gating import gated
from nfpr.terms import positioner, probe, receiver
from nfpr.terms.base import ErrorTerm
from nfpr.transformation.effects import Sample
from nfpr.transformation.judging.limits import judge
from nfpr.transformation.judging.newell import PLACES
from nfpr.transformation.mode_filter import filtered
from tests.support import FREQUENCY_HZ, SOURCES, dipole_antenna, random_antenna


def test_a_phase_between_the_passes_is_named_and_bounded():
    sites = [[x, y, 0] for x in (-0.5, 0, 0.5) for y in (-0.5, 0, 0.5)]
    x, y = np.mgrid[-4:4.1:0.5, -4:4.1:0.5].reshape(2, -1)
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=np.tile(np.c_[x, y, 0 * x + 2], (2, 1)),
        polarisations=np.repeat(np.eye(3)[:2], len(x), axis=0),
        readings=np.zeros(2 * len(x)),
    )
    readings = sum(
        dipole_antenna(sites, axis, np.full(9, feed), "huygens").readings(rows)
        for axis, feed in (([1, 0, 0], 1), ([0, 1, 0], -1j))
    )
    # Without noise, even the faint trace that the phase leaves in the residual would show it.
    noise = np.random.default_rng(0).normal(size=(len(rows), 2)) @ [1, 1j]
    readings += 1e-3 * np.abs(readings).max() * noise
    scan = replace(rows, readings=readings * np.exp(0.35j * rows.polarisations[:, 1]))
    usual, wide = (
        nfpr.transform(scan, tolerances=nfpr.Tolerances(pass_phase_deg=d)) for d in (2, 25)
    )
    limits = [nfpr.Limit("axial_ratio_db", most=1)]
    first, second = (judge(limits, r.solutions, {})[0].worst for r in (usual, wide))
    assert first.outcome == "failed"
    assert "between the two passes" in first.cause
    assert second.outcome == "too close to call"
    assert wide.at().estimated_error_db == usual.at().estimated_error_db
    assert wide.verdict == usual.verdict


def test_an_error_of_phase_or_scale_leaves_the_directivity():
    fields = np.outer([1, 0.8, 0.1], [1, 0, 0]).astype(complex)
    sample = Sample(np.eye(3)[[2, 2, 2]], fields, np.array([False, True, True]), 0.1)
    assert sample.effect(1j * np.array([[[0.1], [0.2], [-0.3]]]) * fields) == pytest.approx([0] * 6)
    scaled = sample.effect(0.01 * fields[None])
    assert scaled[:3] == pytest.approx([0, 20 * np.log10(1.01), 0])


def test_every_error_term_has_its_place():
    classes = (c for module in (positioner, probe, receiver) for c in vars(module).values())
    terms = (c for c in classes if isinstance(c, type) and issubclass(c, ErrorTerm))
    assert {c.key for c in terms if "key" in vars(c)} <= {*PLACES}


def test_the_terms_reach_the_summary_in_a_new_folder(run, scan_file):
    campaign = (
        f'sources.surface = "{SOURCES}"\nreadings.scan_table = "scan.csv"\ntolerances.warp = '
    )
    Path("a.toml").write_text(campaign + '"20mm"')
    Path("a-results").write_text("mine")
    assert run("transform", "a.toml", "--no-plots", "--pattern-step", "30").status == 0
    (entry,) = json.loads(Path("a-results-2/summary.json").read_text())["frequencies"]
    *terms, total = entry["budget_terms"]
    assert [term["number"] for term in terms] == [*range(1, 19), None]
    assert [terms[n]["status"] for n in (8, 10, 18)] == ["not applicable", "assumed", "estimated"]
    in_power = np.linalg.norm([term["directivity_db"] or 0 for term in terms])
    assert in_power == pytest.approx(total["directivity_db"])
    assert in_power == pytest.approx(entry["directivity_uncertainty_db"])
    assert entry["tolerances"]["warp_m"]["value"] == 0.02
    Path("a.toml").write_text(campaign + "-1.0")
    assert "key tolerances" in run("transform", "a.toml").err


def test_the_mode_filter_follows_the_antenna_and_warns_of_cutting_it():
    true = dipole_antenna([[1.5, 0, 0]], [1, 0, 0], [1]).pattern()
    pattern, finding = filtered(true, 2, np.zeros(3))
    assert finding.topic == "filtered"
    assert pattern.figures.directivity_dbi == pytest.approx(1.76, abs=0.01)
    assert filtered(random_antenna().pattern(), 1, np.zeros(3))[1].topic == "filter_cuts"


@pytest.mark.parametrize("placing", ["auto", "-0.6ns,0.6ns"])
def test_the_gate_removes_a_late_echo(placing):
    hz, x = np.mgrid[8e9:12e9:41j, -0.3:0.3:15j].reshape(2, -1)
    direct = np.exp(-2j * np.pi * hz * (np.hypot(x, 0.2) / 299792458 + 13e-9))
    echo = 0.1 * np.exp(-2j * np.pi * hz * (np.hypot(x - 0.5, 1) / 299792458 + 13e-9))
    scan = nfpr.Scan(
        frequencies_hz=hz,
        positions_m=np.c_[x, 0 * x, 0 * x + 0.2],
        polarisations=np.tile([1, 0, 0], (len(x), 1)),
        readings=direct + echo,
    )
    found, gate, _ = gated(scan, placing)
    assert np.linalg.norm(found.readings - direct) < 0.2 * np.linalg.norm(echo)
    assert gate.removed_db == pytest.approx(-20, abs=1)
    with pytest.raises(nfpr.InputError, match="fully coherent"):
        gated(replace(scan, groups=np.arange(len(x))), placing)


def direct_wave(sweep_hz):
    hz, x = (grid.ravel() for grid in np.meshgrid(sweep_hz, np.linspace(-0.3, 0.3, 15)))
    return nfpr.Scan(
        frequencies_hz=hz,
        positions_m=np.c_[x, 0 * x, 0 * x + 0.2],
        polarisations=np.tile([1, 0, 0], (len(x), 1)),
        readings=(hz / 1e10) ** 4 * np.exp(-2j * np.pi * hz * np.hypot(x, 0.2) / 299792458),
    )


def test_the_gate_refuses_uneven_steps():
    with pytest.raises(
        nfpr.InputError, match="equal steps of frequency, and these run from 100 MHz"
    ):
        gated(direct_wave(np.r_[8e9:9e9:11j, 11e9:12e9:11j]), "auto")


def test_the_gate_says_how_much_it_cuts_from_the_direct_path():
    scan = direct_wave(np.linspace(8e9, 12e9, 41))
    assert max(gated(scan, "-0.8ns,0.8ns")[2].values()) < -100
    found, _, cuts_db = gated(scan, "-0.1ns,0.1ns")
    lost = np.abs(found.at(8e9).readings / scan.at(8e9).readings - 1).mean()
    assert cuts_db[8e9] == pytest.approx(20 * np.log10(lost), abs=2)
    assert cuts_db[8e9] > -30
