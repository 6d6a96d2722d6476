"""RD and its estimate on measured scans, against the readings with their true phases.

NFPR_REFERENCE_DATA names the data. Arguments: any of ``default``, ``surfaces``, ``held_out``,
``far_fields``, ``starlab`` and ``thinned`` (default all).
"""

import os
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import best_time

import nfpr
from nfpr.directions import spherical_angles
from nfpr.farfield.compare import compare_patterns
from nfpr.retrieval.groups import deviation

CASES = Path(os.environ["NFPR_REFERENCE_DATA"]) / "cases"
# The tightest surface that holds each antenna, and one three times as large.
SURFACES = {
    **{f"lens-horn-x/plane-{n}": ("plane:0.18x0.18", "plane:0.54x0.54") for n in (9, 4, 0)},
    "lens-horn-ka": ("plane:0.11x0.11", "plane:0.33x0.33"),
    "range-horn": ("sphere:0.1", "sphere:0.3"),
    "range-horn-13ghz": ("sphere:0.1", "sphere:0.3"),
    "range-patch": ("sphere:0.25", "sphere:0.75"),
    "reflector-8ghz": ("sphere:0.35", "sphere:1.05"),
}


def show(name, scan, truth, sources=None):
    found = nfpr.transform(scan, sources).at()
    print(
        f"{name}, {sources}: RD {20 * np.log10(deviation(found.readings, truth.readings)):.1f} dB, "
        f"estimate {found.estimated_error_db:.1f} dB, {found.verdict}, "
        f"{found.figures.directivity_dbi:.2f} ± {found.directivity_uncertainty_db:.2f} dBi, "
        f"found {found.extent}",
        flush=True,
    )


def default(surfaces=False):
    for case, both in SURFACES.items():
        truth = nfpr.read_scan(CASES / case / "coherent.csv")
        for name in ("l",) if surfaces else ("coherent", "arch", "l", "l-staggered"):
            if (path := CASES / case / f"{name}.csv").exists():
                for sources in both if surfaces else [None]:
                    show(f"{case}/{name}", nfpr.read_scan(path), truth, sources)


def surfaces():
    default(surfaces=True)


def in_threes(scan, first, second):
    """L-shaped groups on a grid with these indices, each with a random phase.

    Two groups tile a block of three steps along ``first`` by two along ``second``.
    """
    upper = first % 3 + second % 2 > 1
    groups = np.unique(np.c_[first // 3, second // 2, upper], axis=0, return_inverse=True)[1]
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(scan)))
    return replace(scan, groups=groups, readings=scan.readings * phases[groups])


def indices(values):
    return np.unique(values.round(4), return_inverse=True)[1]


def lens_sweep():
    """The scanner's own file of the lens horn, at all its frequencies."""
    with tempfile.TemporaryDirectory() as folder:
        table = (CASES / "lens-horn-x/plane-9/as-saved.txt").as_posix()
        (path := Path(folder) / "campaign.toml").write_text(
            f'[hull]\nshape = "plane"\nz = "185mm"\n'
            f'[readings]\nwide_table = "{table}"\ncoherent = "all"\n'
        )
        return nfpr.read_campaign(path).scan


def held_out():
    """Other frequencies, and other groups: both rolls together, and the long side along θ."""
    sweep = lens_sweep()
    for frequency_hz in sweep.sweep_hz[[0, 7, 23, 30]]:
        truth = sweep.at(frequency_hz)
        x, y, _ = truth.positions_m.T
        show(
            f"lens horn, {frequency_hz / 1e9:g} GHz",
            in_threes(truth, indices(y), indices(x)),
            truth,
        )
    for case in ("range-horn", "range-patch"):
        truth = nfpr.read_scan(CASES / case / "coherent.csv")
        theta, phi = np.rint(np.degrees(spherical_angles(truth.positions_m)))
        show(f"{case}, regrouped", in_threes(truth, indices(theta), indices(phi % 360)), truth)


def thinned():
    """The time of a sphere that has lost rows at random, and with them its FFT."""
    scan = nfpr.read_scan(CASES / "range-horn/coherent.csv")
    some = scan.select(np.sort(np.random.default_rng(0).permutation(len(scan))[:6500]))
    whole_s, some_s = (best_time(partial(nfpr.transform, rows), 2)[0] for rows in (scan, some))
    print(f"6,500 of {len(scan)} rows: {some_s:.1f} s, {some_s / whole_s:.1f}× the full grid")


def far_fields():
    for case in ("range-horn", "range-patch"):
        pattern = nfpr.transform(nfpr.read_scan(CASES / case / "coherent.csv")).pattern
        (theirs,) = nfpr.read_patterns(next((CASES / case).glob("*FF_dir*")))
        scanned = replace(theirs, theta_deg=theirs.theta_deg[1:], values=theirs.values[:, 1:])
        errors_db = [
            compare_patterns(nfpr.PatternTable.of(pattern), t).error_db for t in (scanned, theirs)
        ]
        print(
            f"{case}: largest error {errors_db[0]:.1f} dB, or {errors_db[1]:.1f} dB with the pole, "
            f"which was not scanned; {pattern.figures.directivity_dbi:.2f} dBi"
        )


def starlab():
    """An arch of probes, as coherent and with a random phase for each stop of the turntable."""
    for antenna in ("dipole", "patch"):
        scan = nfpr.read_scan(CASES / f"starlab/{antenna}.trx", frequency_hz="2.45GHz")
        (theirs,) = nfpr.read_patterns(CASES / f"starlab/{antenna}-far-field.trx")
        theta, phi = np.meshgrid(theirs.theta_deg, theirs.phi_deg, indexing="ij")
        weights = np.sqrt(np.abs(np.sin(np.radians(theta)))) * (theta < 157.5)
        stops = indices(scan.coordinates["phi_deg"])
        turns = np.exp(2j * np.pi * np.random.default_rng(0).random(len(scan)))[stops]
        erased = replace(scan, groups=stops, readings=scan.readings * turns)
        for name, rows in {"coherent": scan, "a phase for each stop": erased}.items():
            found = nfpr.transform(rows).at()
            field = found.pattern.at(theta, phi)
            a, b = (np.ravel(weights * v) for v in ([field.e_theta, field.e_phi], theirs.values))
            error_db = 20 * np.log10(deviation(a * np.vdot(a, b) / np.vdot(a, a), b))
            print(
                f"StarLab {antenna}, {name}: pattern RD {error_db:.1f} dB, estimate "
                f"{found.estimated_error_db:.1f} dB, {found.verdict}, "
                f"{found.figures.directivity_dbi:.2f} ± {found.directivity_uncertainty_db:.2f} dBi"
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or (
        "default",
        "surfaces",
        "held_out",
        "far_fields",
        "starlab",
        "thinned",
    ):
        globals()[part]()
