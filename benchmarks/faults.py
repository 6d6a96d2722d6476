"""How often nfpr names the fault that a simulated scan has, and whether the directivity's ± holds.

Arguments: the first seed, the number of scans of each kind (default 1000 and 20), and the kinds
(default: all). The checks were developed on seeds below 1000.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import FREQUENCY_HZ, WAVELENGTH_M

import nfpr
from nfpr.measurement.scan import coordinate_records
from nfpr.retrieval.groups import deviation
from nfpr.simulation import antennas
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.simulation.ranges import Range

ANTENNAS = [
    antennas.Dipole(1.25 * WAVELENGTH_M),
    antennas.Horn(*WAVELENGTH_M * np.array([1.3, 1.0, 2]), position_m=(0, 0, 0.2 * WAVELENGTH_M)),
    antennas.Patch(0.33 * WAVELENGTH_M, 0.4 * WAVELENGTH_M, position_m=(0.3 * WAVELENGTH_M, 0, 0)),
    antennas.Array((3, 3), 0.5 * WAVELENGTH_M, (25, 40), ((1, 2),)),
]
# What the first reason must hold.
KINDS = {
    "clean": None,
    "spoilt": "leaves out",
    "dead channel": "is dead",
    "clipped": "clips",
    "exchanged": "cables of elements",
    "mirrored": "mirrored in y",
    "phi reversed": "axis phi",
    "roll reversed": "axis roll",
    "rolls exchanged": "are exchanged",
    "conjugated": "time convention. Switch",
    "coherent": "key coherent",
    "drift": "drift of the level",
    "phase drift": "drift of the phase",
    "compression": "compression",
    "radius": "radius",
}
ALARMS = ("leaves out", "dead", "clips", "fit much better", "Corrected", "unit seems", "too coarse")


def draw_range(kind, random):
    """A probe, whether the scan is coherent, and a range with its stops."""
    spacing_m = random.uniform(0.6, 1.2) * WAVELENGTH_M
    probe = (nfpr.Probe.l_shaped, nfpr.Probe.square)[random.integers(2)](spacing_m)
    either = kind in ("clean", "spoilt", "clipped", "drift", "compression")
    coherent = kind == "phase drift" or (either and random.random() < 0.4)
    distance_m = random.uniform(3.5, 6) * WAVELENGTH_M
    shape = random.choice(["grid", "spiral"], p=[0.8, 0.2])
    geometry = Range(shape="sphere", distance_m=distance_m, regular=shape == "grid")
    hull = geometry.hull(random.integers(300, 500) if coherent else random.integers(200, 300))
    return nfpr.Probe.single() if coherent else probe, coherent, geometry, hull


def rows_of(probe, geometry, hull, phi_sense=1, rolls=lambda rolls: rolls, scale=1.0):
    """The rows that a positioner takes, if it differs from its description in these ways."""
    axes = geometry.acquisitions(hull)
    theta, phi = np.radians([axes["theta_deg"], phi_sense * axes["phi_deg"]])
    radial, theta_hat, _ = nfpr.directions.spherical_basis(theta, phi)
    stops = nfpr.Hull(scale * geometry.distance_m * radial, -radial, theta_hat)
    rows = probe.rows(stops.rolled(rolls(axes["roll_deg"])), np.full(len(theta), FREQUENCY_HZ))
    return replace(rows, coordinates=np.repeat(coordinate_records(axes), len(probe.elements)))


def garbled(kind, readings, noise, random):
    """Readings with a line for each acquisition, and the acquisitions that were spoilt."""
    readings, spoilt, peak = readings.copy(), [], np.abs(readings).max()
    if kind == "spoilt":
        count = random.integers(1, 0.03 * len(readings) + 1)
        spoilt = random.choice(np.arange(1, len(readings)), count, replace=False)
        for n in spoilt:
            glitch = readings[n].copy()
            glitch[random.integers(len(glitch))] *= 2 * np.exp(2j * np.pi * random.random())
            readings[n] = (1e-4 * readings[n], glitch, readings[n - 1])[random.integers(3)]
    elif kind == "dead channel":
        readings[:, random.integers(readings.shape[1])] = 0
    elif kind == "clipped":
        readings /= np.maximum(np.abs(readings) / peak * random.uniform(1.3, 2), 1)
    elif kind == "exchanged":
        pair = random.choice(readings.shape[1], 2, replace=False)
        readings[:, pair] = readings[:, pair[::-1]]
    elif kind == "conjugated":
        readings = readings.conj()
    elif kind == "compression":  # Rapp's law.
        sharpness, loss = random.uniform(1, 2), 10 ** (random.uniform(0.3, 3) / 10)
        excess = (loss**sharpness - 1) * np.abs(readings / peak) ** (2 * sharpness)
        readings /= (1 + excess) ** (0.5 / sharpness)
    elif kind in ("drift", "phase drift"):  # Warming up.
        size = random.uniform(0.02, 0.12) if kind == "drift" else 1j * random.uniform(0.05, 0.5)
        times = np.linspace(0, random.uniform(0.1, 2), len(readings))[:, None]
        readings *= np.exp(size * np.expm1(-times) / np.expm1(-times[-1]))
    return readings + noise * (random.normal(size=(*readings.shape, 2)) @ [1, 1j]), spoilt


def simulate(kind, seed):
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    virtual = ANTENNAS[random.integers(len(ANTENNAS))]
    antenna = antennas.randomly_turned(virtual, FREQUENCY_HZ, random)
    probe, coherent, geometry, hull = draw_range(kind, random)
    actual = {
        "phi reversed": {"phi_sense": -1},
        "roll reversed": {"rolls": np.negative},
        "rolls exchanged": {"rolls": lambda rolls: 90 - rolls},
        "radius": {"scale": 1 + random.choice([-1, 1]) * random.uniform(0.01, 0.1)},
    }.get(kind, {})
    built = probe
    if kind == "mirrored":
        elements = [
            replace(e, offset_m=np.multiply(e.offset_m, [1, -1, 1])) for e in probe.elements
        ]
        built = nfpr.Probe(tuple(elements))
    rows, taken = rows_of(probe, geometry, hull), rows_of(built, geometry, hull, **actual)
    if coherent:
        rows, taken = replace(rows, groups=None), replace(taken, groups=None)
    ideal = measure(antenna, taken, RangeErrors(), random).readings.reshape(-1, len(probe.elements))
    noise = 10 ** random.uniform(-3.3, -2.2) * np.sqrt(np.mean(np.abs(ideal) ** 2) / 2)
    readings, spoilt = garbled(kind, ideal, noise, random)
    scan = replace(rows, readings=readings.ravel())
    scan = replace(scan, groups=None) if kind == "coherent" else scan
    sources = nfpr.SphereSources(1.15 * virtual.radius_m(FREQUENCY_HZ))
    sources = None if geometry.regular and random.random() < 0.4 else sources
    found = nfpr.transform(scan, sources, probe=probe).at()

    truth, is_reliable = antenna.readings(rows), found.verdict == "reliable"
    error_db = abs(found.figures.directivity_dbi - antenna.pattern().figures.directivity_dbi)
    named = {rejection.rows[0] // readings.shape[1] for rejection in found.rejected}
    outcome = {
        "kind": kind,
        "seed": seed,
        "first reason right": KINDS[kind] in found.reasons[0]
        if KINDS[kind]
        else not any(alarm in reason for alarm in ALARMS for reason in found.reasons),
        "reliable": is_reliable,
        "± holds": is_reliable and error_db <= found.directivity_uncertainty_db,
        "good ones rejected": len(named - set(spoilt)),
    }
    if kind == "spoilt":
        clean = replace(scan, readings=garbled("clean", ideal, noise, random)[0].ravel())
        best = deviation(nfpr.transform(clean, sources, probe=probe).at().readings, truth)
        # One that matters would alone add as much error as all the noise does.
        errors = np.sum((np.abs(readings) - np.abs(ideal))[spoilt] ** 2, axis=1)
        matter = set(spoilt[errors > 2 * noise**2 * ideal.size])
        outcome |= {"matter": len(matter), "named": len(matter & named)}
        outcome["loss_db"] = 20 * np.log10(deviation(found.readings, truth) / best)
    wrong = not outcome["first reason right"] or is_reliable != outcome["± holds"]
    margin = f"{error_db:.3f} dB off, ± {found.directivity_uncertainty_db:.3f}"
    setting = f"{len(scan)} rows, {'coherent, ' * coherent}{found.operator}, {sources}"
    print(f"{kind} {seed} ({setting}): {found.verdict}, {margin}.", flush=True)
    if wrong:
        print(f"    Wrong: {found.reasons[0]}", flush=True)
    return outcome


def main(first=1000, count=20, *kinds):
    seeds = range(int(first), int(first) + int(count))
    table = pd.DataFrame(simulate(kind, seed) for seed in seeds for kind in kinds or KINDS)
    counts = ["first reason right", "reliable", "± holds", "good ones rejected"]
    print(f"Of {count} scans of each kind:\n{table.groupby('kind', sort=False)[counts].sum()}")
    if "loss_db" in table:
        print(f"Spoilt and mattering: {table.matter.sum():.0f}, named: {table.named.sum():.0f}")
        print(f"RD over the clean scan's, in dB: {sorted(table.loss_db.dropna().round(1))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
