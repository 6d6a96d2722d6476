"""How often nfpr names the fault that a simulated scan has, and whether the directivity's ± holds.

Arguments: the first seed, the number of scans of each kind (default 1000 and 12), and the kinds
(default: all). The checks were developed on seeds below 1000.
"""

import sys
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import FREQUENCY_HZ, WAVELENGTH_M

import nfpr
from nfpr.directions import spherical_basis
from nfpr.measurement.scan import coordinate_records
from nfpr.retrieval.groups import deviation
from nfpr.simulation import antennas
from nfpr.simulation.coupling import Coupling
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.simulation.ranges import Range

ANTENNAS = [
    antennas.Dipole(1.25 * WAVELENGTH_M),
    antennas.Horn(*WAVELENGTH_M * np.array([1.3, 1.0, 2]), position_m=(0, 0, 0.2 * WAVELENGTH_M)),
    antennas.Patch(0.33 * WAVELENGTH_M, 0.4 * WAVELENGTH_M, position_m=(0.3 * WAVELENGTH_M, 0, 0)),
    antennas.Array((3, 3), 0.5 * WAVELENGTH_M, (25, 40), ((1, 2),)),
]
SPHERES = ("grid", "spiral")
CURVED = ("grid", "cylinder", "spiral")
HULLS = ("grid", "cylinder", "spiral", "plane")


class Kind(NamedTuple):
    """What the first reason must hold, the hulls in turn, and the share of coherent scans."""

    words: tuple[str, ...]
    hulls: tuple[str, ...] = HULLS
    coherent: float = 0.0
    coherent_hulls: tuple[str, ...] = HULLS


KINDS = {
    "clean": Kind((), coherent=0.4),
    "clean, real probe": Kind((), SPHERES),
    "spoilt": Kind(("leaves out",), coherent=0.4),
    "dead channel": Kind(("is dead",)),
    # On an open hull, one coherent polarisation is the field of another antenna.
    "dead roll": Kind(("are dead",), coherent=0.4, coherent_hulls=SPHERES),
    "clipped": Kind(("clips",), coherent=0.4),
    "unit": Kind(("unit seems wrong",), coherent=0.4),
    "exchanged": Kind(("cables of elements",)),
    "mirrored": Kind(("mirrored in y",)),
    "axis reversed": Kind(("axis phi", "axis y")),
    "roll reversed": Kind(("axis roll",)),
    "rolls exchanged": Kind(("rolls 0° and 90° are exchanged",)),
    "elevation": Kind(("holds the elevation",), SPHERES, 0.4),
    "conjugated": Kind(("time convention. Switch",)),
    "coherent": Kind(("key coherent",)),
    "drift": Kind(("drift of the level",), coherent=0.4),
    "phase drift": Kind(("drift of the phase",), coherent=1.0),
    "compression": Kind(("compression",), coherent=0.4),
    "radius": Kind(("radius",), CURVED),
}
ALARMS = (
    *("leaves out", "dead", "clips", "fit much better", "Corrected", "shows signs"),
    *("unit seems", "too coarse"),
)


def draw_range(shape, coherent, random):
    """A range, and its stops."""
    if shape in SPHERES:
        geometry = Range(shape="sphere", distance_m=random.uniform(3.5, 6), regular=shape == "grid")
        stops = random.integers(300, 500) if coherent else random.integers(110, 200)
    elif shape == "cylinder":
        geometry = Range(shape=shape, distance_m=random.uniform(1.8, 2.3), extent_m=(5, 5))
        stops = random.integers(300, 400) if coherent else random.integers(130, 200)
    else:
        geometry = Range(shape=shape, distance_m=random.uniform(1.5, 2.2), extent_m=(5.5, 5.5))
        stops = random.integers(200, 300) if coherent else random.integers(130, 200)
    geometry = geometry.scaled(WAVELENGTH_M)
    return geometry, geometry.hull(stops)


def draw_antenna(shape, random):
    """An antenna that faces an open hull roughly, and a surface about it or none."""
    virtual = ANTENNAS[random.integers(len(ANTENNAS))]
    radius_m = 1.15 * virtual.radius_m(FREQUENCY_HZ)
    sources = nfpr.SphereSources(radius_m)
    if shape in SPHERES:
        antenna = antennas.randomly_turned(virtual, FREQUENCY_HZ, random)
    else:
        theta_deg = 90 * (shape == "cylinder") + random.uniform(-10, 10)
        turned = replace(virtual, orientation_deg=(theta_deg, *random.uniform(0, 360, 2)))
        antenna = turned.at(FREQUENCY_HZ)
    if shape == "plane" and random.random() < 0.5:
        sources = nfpr.PlaneSources(2 * radius_m, 2 * radius_m)
    return antenna, None if shape != "spiral" and random.random() < 0.4 else sources


def rows_of(probe, stops, axes):
    """The rows at the stops, one for each acquisition, with the positioner's readings."""
    rows = probe.rows(stops.rolled(axes["roll_deg"]), np.full(len(stops), FREQUENCY_HZ))
    return replace(rows, coordinates=np.repeat(coordinate_records(axes), len(probe.elements)))


def taken_rows(kind, probe, stops, axes, distance_m, random):
    """The rows that the range really takes."""
    if kind == "mirrored":
        elements = [
            replace(e, offset_m=np.multiply(e.offset_m, [1, -1, 1])) for e in probe.elements
        ]
        probe = nfpr.Probe(tuple(elements))
    elif kind == "axis reversed":  # That is φ, or the y of a plane.
        stops = nfpr.Hull(*(vectors * [1, -1, 1] for vectors in vars(stops).values()))
    elif kind in ("roll reversed", "rolls exchanged"):
        axes = axes | {"roll_deg": 90 * (kind == "rolls exchanged") - axes["roll_deg"]}
    elif kind == "radius":
        further_m = distance_m * random.choice([-1, 1]) * random.uniform(0.01, 0.1)
        stops = replace(stops, positions_m=stops.positions_m - further_m * stops.pointings)
    return rows_of(probe, stops, axes)


def stated_rows(kind, probe, stops, axes, distance_m, random):
    """The rows as the campaign describes them."""
    if kind == "elevation":
        axes = axes | {"theta_deg": 90 - axes["theta_deg"]}
        radial, theta_hat, _ = spherical_basis(*np.radians([axes["theta_deg"], axes["phi_deg"]]))
        stops = nfpr.Hull(distance_m * radial, -radial, theta_hat)
    elif kind == "unit" and random.random() < 0.5:  # Megahertz for gigahertz.
        rows = rows_of(probe, stops, axes)
        return replace(rows, frequencies_hz=rows.frequencies_hz / 1e3)
    elif kind == "unit":  # Metres for millimetres.
        stops = replace(stops, positions_m=1e3 * stops.positions_m)
    return rows_of(probe, stops, axes)


def garbled(kind, readings, rolls_deg, noise, random):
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
    elif kind == "dead roll":
        readings[rolls_deg == random.choice([0, 90])] = 0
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


def real_probe(probe, random):
    """Wires that couple, on cables of any length."""
    gains, turns = random.uniform([-0.2, -np.pi], [0.2, np.pi], (len(probe.elements), 2)).T
    wires = Coupling(0.47 * WAVELENGTH_M, 0.002 * WAVELENGTH_M)
    return RangeErrors(coupling=wires, channel_factors=tuple(np.exp(gains + 1j * turns)))


class Case:
    """A seeded scan with one kind of fault."""

    def __init__(self, kind, seed):
        random = np.random.default_rng([seed, zlib.crc32(kind.encode())])
        self.shape = KINDS[kind].hulls[seed % len(KINDS[kind].hulls)]
        coherent = random.random() < KINDS[kind].coherent
        coherent &= self.shape in KINDS[kind].coherent_hulls
        layout = (nfpr.Probe.l_shaped, nfpr.Probe.square)[random.integers(2)]
        probe = layout(random.uniform(0.6, 1.2) * WAVELENGTH_M)
        self.probe = probe = nfpr.Probe.single() if coherent else probe
        geometry, hull = draw_range(self.shape, coherent, random)
        if len(probe.elements) == 3 and self.shape not in SPHERES:
            geometry = replace(geometry, link_every=4)
        self.antenna, self.sources = draw_antenna(self.shape, random)
        stops, axes = hull.select(geometry.rolls(len(hull))[0]), geometry.acquisitions(hull)
        rows, taken = (
            replace(made, groups=None) if coherent else made
            for make in (stated_rows, taken_rows)
            for made in [make(kind, probe, stops, axes, geometry.distance_m, random)]
        )
        errors = real_probe(probe, random) if kind == "clean, real probe" else RangeErrors()
        ideal = measure(self.antenna, taken, errors, random, probe).readings.reshape(len(stops), -1)
        noise = 10 ** random.uniform(-3.3, -2.2) * np.sqrt(np.mean(np.abs(ideal) ** 2) / 2)
        readings, self.spoilt = garbled(kind, ideal, axes["roll_deg"], noise, random)
        self.scan = replace(rows, readings=readings.ravel())
        self.scan = replace(self.scan, groups=None) if kind == "coherent" else self.scan
        self.clean = replace(rows, readings=garbled("clean", ideal, None, noise, random)[0].ravel())
        # One that matters would alone add as much error as all the noise does.
        powers = np.sum(np.abs(readings - ideal) ** 2, axis=1)
        self.matter = {n for n in self.spoilt if powers[n] > 2 * noise**2 * ideal.size}
        self.setting = (
            f"{self.shape}, {len(rows)} rows, {len(probe.elements)} elements, {self.sources}"
        )

    def transform(self, scan):
        return nfpr.transform(scan, self.sources, probe=self.probe).at()


def simulate(kind, seed):
    case, words = Case(kind, seed), KINDS[kind].words
    outcome = {"kind": kind, "hull": case.shape, "scans": 1}
    try:
        found = case.transform(case.scan)
    except nfpr.InputError as error:
        print(f"{kind} {seed} ({case.setting}): refused. {error}", flush=True)
        return outcome | {"first reason right": kind == "unit" and "unit" in str(error)}
    is_reliable = found.verdict == "reliable"
    margin_db = found.directivity_uncertainty_db or np.inf
    error_db = abs(found.figures.directivity_dbi - case.antenna.pattern().figures.directivity_dbi)
    size = len(case.probe.elements)
    named = {rejection.rows[0] // size for rejection in found.rejected}
    outcome |= {
        "first reason right": any(word in found.reasons[0] for word in words)
        if words
        else not any(alarm in reason for alarm in ALARMS for reason in found.reasons),
        "reliable": is_reliable,
        "± holds": is_reliable and error_db <= margin_db,
        "acquisitions": len(case.scan) // size,
        "good ones rejected": len(named - set(case.spoilt)),
    }
    line = f"{kind} {seed} ({case.setting}): {found.verdict}, {error_db:.3f} dB off"
    line += f", ± {margin_db:.3f}, residual {found.residual_db:.0f} dB"
    if kind == "spoilt":
        truth = case.antenna.readings(case.scan)
        errors = (deviation(s.readings, truth) for s in (found, case.transform(case.clean)))
        outcome |= {"matter": len(case.matter), "named": len(case.matter & named)}
        outcome["loss_db"] = 20 * np.log10(np.divide(*errors))
        line += ", {named} of {matter} named, {loss_db:.1f} dB lost".format(**outcome)
    print(line + f", {outcome['good ones rejected']} good ones rejected" * bool(named), flush=True)
    if not outcome["first reason right"] or is_reliable != outcome["± holds"]:
        print(f"    Wrong: {found.reasons[0]}", flush=True)
    return outcome


def main(first=1000, count=12, *kinds):
    seeds = range(int(first), int(first) + int(count))
    table = pd.DataFrame(simulate(kind, seed) for seed in seeds for kind in kinds or KINDS)
    counts = table.drop(columns=["kind", "hull", "loss_db"], errors="ignore").astype(float)
    for key in ("kind", "hull"):
        print(counts.groupby(table[key], sort=False).sum().astype(int).to_string())
    if "loss_db" in table:
        print(f"RD over the clean scan's, in dB: {sorted(table.loss_db.dropna().round(1))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
