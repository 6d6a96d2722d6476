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


def weight_errors(elements, currents):
    """How far each weight is from its feed current, in dB and degrees, but for a common factor."""
    table = elements.table
    weights = 10 ** (table["amplitude_db"] / 20) * np.exp(1j * np.radians(table["phase_deg"]))
    ratios = weights.to_numpy() / currents
    logs = np.log(ratios / ratios.mean())
    return 20 / np.log(10) * (logs - logs.mean()).real, np.degrees((logs - logs.mean()).imag)


def in_dbm(unit, offered_w, probe_gain_dbi=6.0, cable_loss_db=2.0):
    """The result of the scan that a probe reads in √mW, if the unit takes ``offered_w``."""
    area_m2 = 10 ** ((probe_gain_dbi - cable_loss_db) / 10) / (4 * np.pi)
    scale = np.sqrt(1e3 * area_m2 / (2 * 376.73) * offered_w / unit.input_w)
    return nfpr.transform(replace(unit.scan, readings=scale * unit.scan.readings))


def level_errors_db(folder, positions, shape, random):
    """Each level of a lossy array that reflects a tenth of 1 W, less NEC's, by both standards."""
    rows, few = l_probe_rows(shape, positions), places(2, 2, 0.6)
    (unit,) = measured(folder, positions, [np.ones(len(positions))], rows, random, noise_db=-60)
    (known,) = measured(folder, few, [np.ones(4)], rows, random, ohms=0, noise_db=-60)
    result, reference = in_dbm(unit, 0.9), in_dbm(known, 1.0)
    efficiency_db, loss_db = 10 * np.log10([unit.radiated_w / unit.input_w, 1 / 0.9])
    true = {
        "gain_dbi": unit.gain_dbi - loss_db,
        "ieee_gain_dbi": unit.gain_dbi,
        "radiation_efficiency_db": efficiency_db,
        "total_efficiency_db": efficiency_db - loss_db,
        "eirp_dbm": 30 + unit.gain_dbi - loss_db,
        "trp_dbm": 30 + efficiency_db - loss_db,
    }
    ways = {
        "probe": {"probe_gain_dbi": 6.0, "cable_loss_db": 2.0},
        "reference": {
            "reference": reference,
            "reference_gain_dbi": known.gain_dbi,
            "reference_power_dbm": 30.0,
        },
    }
    errors = {}
    for way, given in ways.items():
        standards = nfpr.Standards(**given, input_power_dbm=30.0, s11_db=-10.0)
        solution = nfpr.absolute_levels(result, standards).at()
        found = {"gain_dbi": solution.gain_dbi} | {k: v for k, (v, _) in solution.levels.items()}
        errors |= {(way, key): found[key] - value for key, value in true.items()}
    return errors
