"""The set-up of ``nfpr demo``: the horn measurement of Kornprobst et al."""

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.retrieval.groups import deviation, unit_magnitude
from nfpr.simulation.antennas import paper_horn
from nfpr.simulation.measure import measure
from nfpr.transformation.result import Result
from nfpr.units import decibels

FREQUENCY_HZ = 10e9


def simulate(probe: Probe | None) -> tuple[Antenna, Scan]:
    """A horn and its scan: 500 stops on a sphere of radius 4 λ, noise at −60 dB."""
    wavelength = wavelength_m(FREQUENCY_HZ)
    hull = Hull.uniform_sphere(4 * wavelength, 500)
    rows = (probe or Probe.l_shaped(wavelength)).scan(hull, FREQUENCY_HZ)
    antenna = paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ)
    return antenna, measure(antenna, rows, 1e-3)


def errors_db(truth: Antenna, result: Result) -> tuple[float, float, float]:
    """The near-field RD, the largest pattern error against the peak, the directivity's error."""
    near = deviation(result.near_field.readings, truth.readings(result.scan))
    pattern = truth.pattern()
    found, true = (
        np.array([g.e_theta, g.e_phi]) for g in (result.pattern.on_grid(1), pattern.on_grid(1))
    )
    error = np.linalg.norm(found * unit_magnitude(np.vdot(found, true)) - true, axis=0)
    far = error.max() / np.linalg.norm(true, axis=0).max()
    directivity_db = result.figures.directivity_dbi - pattern.figures.directivity_dbi
    return float(decibels(near)), float(decibels(far)), directivity_db
