"""Fields from NEC-2 and from real ranges."""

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


def test_lens_horn(reference):
    folder = reference / "cases/lens-horn-x/plane-9"
    result = nfpr.transform(nfpr.read_scan(folder / "l.csv"), "plane:0.18x0.18")
    assert rd_db(result.near_field.readings, nfpr.read_scan(folder / "coherent.csv").readings) < -35
