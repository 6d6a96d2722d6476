"""Arrays of coupled dipoles with reflectors, by NEC-2, and their scans. A wavelength is a metre."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import nfpr
from nfpr.simulation.ranges import Range
from tests import nec
from tests.support import FREQUENCY_HZ, complex_normal

FAULTS = (0, 10 ** (3 / 20), 10 ** (-3 / 20), np.exp(1j * np.pi / 6), np.exp(-1j * np.pi / 6))


class Unit(NamedTuple):
    """What NEC gives for one set of feed voltages."""

    scan: nfpr.Scan
    currents: np.ndarray
    input_w: float
    radiated_w: float
    gain_dbi: float


def places(columns, rows, spacing):
    x, y = np.mgrid[:columns, :rows].reshape(2, -1) * spacing
    return np.column_stack([x - x.mean(), y - y.mean(), 0 * x])


def l_probe_rows(shape, positions):
    """A plane that is valid to about 55°, or a sphere, with about five rows for each unknown."""
    width = np.ptp(positions, axis=0).max() + 0.5
    if shape == "plane":
        geometry = Range(shape="plane", distance_m=2.5, extent_m=(width + 7,) * 2, link_every=4)
        hull = geometry.grid(0.5)
    else:
        geometry = Range(shape="sphere", distance_m=width + 2)
        hull = geometry.hull(round(1.6 * (4.5 * width + 4) ** 2))
    stops, rolls_deg = geometry.rolls(len(hull))
    frames = hull.select(stops).rolled(rolls_deg)
    return nfpr.Probe.l_shaped(1.0).rows(frames, np.full(len(stops), FREQUENCY_HZ))


def measured(folder, positions, drives, rows, random, ohms=50.0, noise_db=-50.0, behind=0.25):
    """A ``Unit`` for each line of voltages. Each feed has ``ohms`` in series, which are lossy.

    The readings are NEC's near field in V/m, with noise against the strongest.
    """
    wires = [nec.Wire(place, (1, 0, 0), 0.47) for place in positions]
    wires += [nec.Wire(place - [0, 0, behind], (1, 0, 0), 0.49) for place in positions]
    tags = range(1, len(positions) + 1)
    cards = nec._model(wires) + [f"LD 4 {tag} 5 5 {ohms} 0" for tag in tags]
    points, index = np.unique(rows.positions_m.round(6), axis=0, return_inverse=True)
    for volts in drives:
        # NEC takes a source of no volts for one of 1 V.
        fed = zip(tags, np.where(volts == 0, 1e-9, volts) + 0j, strict=True)
        cards += [f"EX 0 {tag} 5 0 {v.real:.6e} {v.imag:.6e}" for tag, v in fed]
        cards += ["RP 0 1 1 1000 0 0 0 0"]
        cards += [f"NE 0 1 1 1 {x:.6f} {y:.6f} {z:.6f} 0 0 0" for x, y, z in points]
    units = []
    for text in nec._run(folder, cards).split("ANTENNA INPUT PARAMETERS")[1:]:
        feeds = np.array([line.split()[4:6] for line in text.splitlines()[3:][: len(tags)]], float)
        field = nec._phasors(text.partition("NEAR ELECTRIC")[2], 3)[index]
        readings = np.sum(field * rows.polarisations, axis=1)
        noise = 10 ** (noise_db / 20) * np.abs(readings).max() / np.sqrt(2)
        readings += noise * complex_normal(random, len(rows))
        readings *= np.exp(2j * np.pi * random.random(len(rows)))[rows.group_numbers]
        powers = (float(re.search(rf"{n} POWER *= *(\S+)", text)[1]) for n in ("INPUT", "RADIATED"))
        on_axis = re.search(r"^ +0\.00 +0\.00 +\S+ +\S+ +(\S+)", text, re.MULTILINE)
        scan = replace(rows, readings=readings)
        units.append(Unit(scan, feeds @ [1, 1j], *powers, float(on_axis[1])))
    return units


def with_faults(volts, count, random):
    """The voltages with some of ``FAULTS``, and a good unit's scatter of 0.2 dB and 1.3°."""
    factors = 1 + 0.023 * complex_normal(random, len(volts))
    faulty = random.choice(len(volts), count, replace=False)
    factors[faulty] = random.choice(FAULTS, count)
    return volts * factors, faulty
