"""Fields from NEC-2 and from real ranges."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nfpr
from tests.support import components, largest_error_db, rd_db


@pytest.mark.parametrize(
    ("case", "limit_db"),
    [("yagi-l-probe", -60), ("helix-diagonal-probe", -52), ("yagi-too-few-samples", -40)],
)
def test_nec_far_fields(reference, case, limit_db):
    folder = reference / "cases" / case
    pattern = nfpr.transform(nfpr.read_scan(folder / "scan.csv"), "sphere:0.165").pattern
    nec = pd.read_csv(folder / "far_field.csv")
    found = pattern.at(nec.theta_deg.to_numpy(), nec.phi_deg.to_numpy())
    true = np.array([nec.e_theta_re + 1j * nec.e_theta_im, nec.e_phi_re + 1j * nec.e_phi_im])
    assert largest_error_db(components(found), true) < limit_db
    peak = nec.directivity_dbi.argmax()
    assert pattern.directivity_dbi(found.magnitude[peak]) == pytest.approx(
        nec.directivity_dbi[peak], abs=0.02
    )


@pytest.mark.parametrize(
    ("case", "sources", "limit_db"),
    [
        ("lens-horn-x/plane-9/l.csv", "plane:0.18x0.18", -39.6),
        ("lens-horn-x/plane-4/l.csv", None, -34.2),
        ("lens-horn-x/plane-0/l.csv", None, -25),
        ("lens-horn-x/plane-0/coherent.csv", "plane:0.18x0.18", -36.8),
        ("reflector-8ghz/coherent.csv", "sphere:0.35", -37.5),
        ("reflector-8ghz/arch.csv", None, -33.9),
        pytest.param("reflector-8ghz/l.csv", None, -32, marks=pytest.mark.slow),
        pytest.param("range-horn/l.csv", None, -34, marks=pytest.mark.slow),
        pytest.param("range-patch/l.csv", None, -27, marks=pytest.mark.slow),
    ],
)
def test_measured_antennas(reference, case, sources, limit_db):
    path = reference / "cases" / case
    solution = nfpr.transform(nfpr.read_scan(path), sources).at()
    error_db = rd_db(solution.readings, nfpr.read_scan(path.with_name("coherent.csv")).readings)
    assert error_db < limit_db
    assert -6 < solution.estimated_error_db - error_db < 8
    assert solution.verdict != "unreliable"


def test_one_plane_predicts_another(reference):
    near, far = (
        nfpr.read_scan(reference / f"cases/lens-horn-x/plane-{n}/coherent.csv") for n in (0, 4)
    )
    assert rd_db(nfpr.transform(near, "plane:0.18x0.18").field(far).readings, far.readings) < -27


@pytest.mark.parametrize("is_coherent", [True, False])
@pytest.mark.parametrize("antenna", ["dipole", "patch"])
def test_an_arch_of_probes_gives_the_range_s_far_field(reference, antenna, is_coherent):
    folder = reference / "cases/starlab"
    scan = nfpr.read_scan(folder / f"{antenna}.trx", frequency_hz="2.45GHz")
    if not is_coherent:
        stops = np.unique(scan.coordinates["phi_deg"], return_inverse=True)[1]
        scan = replace(scan, groups=stops, readings=scan.readings * np.exp(1j * stops**2))
    solution = nfpr.transform(scan).at()
    (table,) = nfpr.read_patterns(folder / f"{antenna}-far-field.trx")
    theta, phi = np.meshgrid(table.theta_deg, table.phi_deg, indexing="ij")
    weights = np.sqrt(np.abs(np.sin(np.radians(theta)))) * (theta < 157.5)
    found, true = weights * components(solution.pattern.at(theta, phi)), weights * table.values
    assert rd_db(found / np.linalg.norm(found), true / np.linalg.norm(true)) < -22
    assert solution.verdict != "reliable"
