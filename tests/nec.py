"""Wire antennas, and probes of loaded wires, solved together by NEC-2. A wavelength is a metre."""

import re
import shutil
import subprocess
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

needs_nec = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
_PAIR = r"\s+(\d\.\d+E[-+]\d+)\s+(-?\d+\.\d+)"
_SEGMENTS = 9


class Wire(NamedTuple):
    centre: tuple
    direction: tuple
    length: float
    volts: complex = 0


def yagi(boom, across):
    return [
        Wire(place * np.array(boom), across, length, volts)
        for place, length, volts in [
            (-0.3, 0.49, 0),
            (-0.1, 0.47, 1),
            (0.1, 0.44, 0),
            (0.3, 0.43, 0),
        ]
    ]


def _model(wires, loads=()):
    cards = []
    for tag, wire in enumerate([*wires, *loads], 1):
        half = wire.length / 2 * np.array(wire.direction)
        ends = " ".join(f"{v:.6f}" for v in np.r_[wire.centre - half, wire.centre + half])
        cards.append(f"GW {tag} {_SEGMENTS} {ends} 0.002")
    middle = _SEGMENTS // 2 + 1
    # NEC takes the speed of light as 299.8e6 m/s.
    cards += ["GE 0", "FR 0 1 0 0 299.8 0"]
    cards += [f"LD 4 {len(wires) + n + 1} {middle} {middle} 50 0" for n in range(len(loads))]
    fed = [(tag, complex(wire.volts)) for tag, wire in enumerate(wires, 1) if wire.volts]
    return ["CE", *cards, *(f"EX 0 {tag} {middle} 0 {v.real} {v.imag}" for tag, v in fed)]


def _run(folder, cards):
    (folder / "in.nec").write_text("\n".join([*cards, "EN", ""]))
    subprocess.run(["nec2c", "-iin.nec", "-oout.txt"], cwd=folder, check=True)
    return (folder / "out.txt").read_text()


def _phasors(text, count):
    rows = np.array(re.findall(_PAIR * count + r" *$", text, re.MULTILINE), dtype=float)
    return rows[:, ::2] * np.exp(1j * np.radians(rows[:, 1::2]))


def far_field(folder, wires):
    """Eθ and Eφ on a 5° grid."""
    text = _run(folder, [*_model(wires), "RP 0 37 72 1000 0 0 5 5"])
    return _phasors(text.partition("RADIATION PATTERNS")[2], 2).reshape(72, 37, 2).T


def near_field(folder, wires, points):
    """E at the points."""
    cards = [f"NE 0 1 1 1 {x:.6f} {y:.6f} {z:.6f} 0 0 0" for x, y, z in points]
    return _phasors(_run(folder, _model(wires) + cards).partition("NEAR ELECTRIC")[2], 3)


def wire_probe_scan(folder, wires, rows, size, length=0.47):
    """The rows with the currents in 50 Ω loads. Every ``size`` rows are in the model at once."""
    probes = [Wire(*row, length) for row in zip(rows.positions_m, rows.polarisations, strict=True)]
    cards = []
    for first in range(0, len(rows), size):
        cards += [*_model(wires, probes[first : first + size]), "XQ", "NX"]
    tables = _run(folder, cards[:-1]).split("CURRENTS AND LOCATION")[1:]
    line = r"^(?: +\d+){2}(?: +-?\d+\.\d+){4} +(\S+E\S+) +(\S+E\S+) "
    currents = np.array([re.findall(line, t, re.MULTILINE) for t in tables], dtype=float) @ [1, 1j]
    return replace(rows, readings=currents[:, _SEGMENTS // 2 :: _SEGMENTS][:, -size:].ravel())
