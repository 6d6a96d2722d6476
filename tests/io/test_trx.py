"""MVG's text format, written here from a dipole's closed form."""

import numpy as np
import pytest

import nfpr
from nfpr.directions import spherical_basis
from nfpr.io.frequency_tables import read_certificate

PHI, THETA = np.meshgrid(np.arange(8) * np.pi / 8, np.arange(-7, 8) * np.pi / 8, indexing="ij")
_, THETA_HAT, PHI_HAT = spherical_basis(THETA.ravel(), PHI.ravel())
MOMENT = np.array([1, 0.5j, 0.2])
AXES = f"7 8 0 {PHI.max()} LIN", f"7 15 {THETA.min()} {THETA.max()} LIN"


def text(keys, axes, layers, first, second):
    head = ["TRXV5", len(axes), 4, 0, len(keys), *keys, *(x for pair in axes.items() for x in pair)]
    head += [
        line for name in layers for line in (f"{name} Real Part\n13", f"{name} Imaginary Part\n14")
    ]
    rows = [f"{a.real} {a.imag} {b.real} {b.imag}" for a, b in zip(first, second, strict=True)]
    return "\r\r\n".join(map(str, head + rows))


SCAN = text(
    ["double ArchRadius=0.45"],
    {"Frequency": "5 1 2.45e9 2.45e9 LIN", "Azimuth": AXES[0], "Elevation": AXES[1]},
    ["Polar H", "Polar V"],
    PHI_HAT @ MOMENT,
    THETA_HAT @ MOMENT,
)


def test_each_row_of_a_scan_reads_the_field_along_its_polarisation(tmp_path):
    (path := tmp_path / "a.trx").write_text(SCAN, newline="")
    scan = nfpr.read_scan(path)
    assert scan.readings == pytest.approx(scan.polarisations @ MOMENT, abs=1e-6)
    assert np.linalg.norm(scan.positions_m, axis=1) == pytest.approx(np.full(240, 0.45))
    assert scan.sweep_hz == pytest.approx([2.45e9])


def test_a_far_field_is_unfolded_and_its_phi_component_reversed(tmp_path):
    signs = np.where(THETA.ravel() < 0, -1, 1)
    pair = -signs * (PHI_HAT @ MOMENT), signs * (THETA_HAT @ MOMENT)
    content = text([], {"Phi": AXES[0], "Theta": AXES[1]}, ["E(Phi).", "E(Theta)."], *pair)
    (path := tmp_path / "a.trx").write_text(content, newline="")
    (table,) = nfpr.read_patterns(path)
    angles = np.radians(np.meshgrid(table.theta_deg, table.phi_deg, indexing="ij"))
    true = np.array(spherical_basis(*angles)[1:]) @ MOMENT
    assert table.values / np.linalg.norm(table.values) == pytest.approx(
        true / np.linalg.norm(true), abs=1e-6
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SCAN[:-500], "cut short"),
        (SCAN + "\n1 2 3 4", "more follows than the header announced"),
        (SCAN.replace("2.45e9 LIN", "2.45e9 LOG"), "line 8: an axis needs"),
        (SCAN.replace("0.45", "wide", 1), "ArchRadius=wide is no length"),
        (SCAN.replace(f"{PHI.max()} LIN", "157.5 LIN"), "elevation in radians"),
        (SCAN.replace("Polar V Real", "Polar V Level"), "the real and the imaginary part"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, content, message):
    (path := tmp_path / "a.trx").write_text(content, newline="")
    with pytest.raises(nfpr.InputError, match=message):
        nfpr.read_scan(path)


def export(axes, layers, first, second):
    titles = [*axes, *(f"{name}. {part} part" for name in layers for part in ("Real", "Imaginary"))]
    rows = np.column_stack(
        [PHI.ravel(), THETA.ravel(), first.real, first.imag, second.real, second.imag]
    )
    lines = ["\t".join(map(str, row)) for row in [titles, *rows]]
    return "2\nFrequency=2450(MHz)\n\n" + "\n".join(lines)


def test_satenv_exports_give_what_their_trx_files_give(tmp_path):
    pair = PHI_HAT @ MOMENT, THETA_HAT @ MOMENT
    (path := tmp_path / "a.txt").write_text(export(["Azimuth", "Elevation"], ["EH", "EV"], *pair))
    scan = nfpr.read_scan(path, radius_m=0.45)
    assert scan.readings == pytest.approx(scan.polarisations @ MOMENT, abs=1e-6)
    path.write_text(content := export(["Phi", "Theta"], ["E(Phi)", "E(Theta)"], *pair))
    native = text([], {"Phi": AXES[0], "Theta": AXES[1]}, ["E(Phi).", "E(Theta)."], *pair)
    (tmp_path / "a.trx").write_text(native, newline="")
    (table,), (same,) = nfpr.read_patterns(path), nfpr.read_patterns(tmp_path / "a.trx")
    assert (table.frequency_hz, table.values) == (2.45e9, pytest.approx(same.values))
    path.write_text(content.rpartition("\n")[0])
    with pytest.raises(nfpr.InputError, match="119 rows, and its axes give 120"):
        nfpr.read_patterns(path)


def test_satenv_gives_an_efficiency_as_a_ratio(tmp_path):
    (path := tmp_path / "a.txt").write_text("1\nFrequency\tEfficiency\n2400000000\t0.5\n")
    assert read_certificate(path) == {"efficiency": {2.4e9: pytest.approx(-3.0103)}}


def test_an_arch_is_coherent_or_has_a_phase_for_each_turntable_stop(tmp_path):
    (tmp_path / "a.trx").write_text(SCAN, newline="")

    def groups(key):
        (tmp_path / "c.toml").write_text(f'[readings]\nnear_field = "a.trx"\n{key}')
        return np.bincount(nfpr.read_campaign(tmp_path / "c.toml").scan.group_numbers).tolist()

    assert groups("") == groups('coherent = "all"') == [240]
    assert groups('coherent = "phi_deg"') == [30] * 8
    with pytest.raises(nfpr.InputError, match="say phi_deg"):
        groups('coherent = "stop"')
