"""Put a probe's calibration into the rows of a scan, and take it out again.

Every scan here has one frequency, and is matched to the probe.
"""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.measurement.channels import element_numbers
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan

# A tracker that logs each element may scatter this much about a rigid shape.
RIGID_WAVELENGTHS = 0.05


def corrected(scan: Scan, probe: Probe | None) -> Scan:
    """The rows where the elements truly are, with what equal, isolated elements would read."""
    if probe is None:
        return scan
    unmixing = np.linalg.inv(probe.calibration_at(scan.frequencies_hz[0]).mixing)
    return replace(placed(scan, probe), readings=mixed(scan, probe, unmixing, scan.readings))


def placed(scan: Scan, probe: Probe | None) -> Scan:
    """The rows where the elements truly are."""
    if probe is None or not (found := probe.calibration_at(scan.frequencies_hz[0])).moves:
        return scan
    numbers = element_numbers(scan, probe)
    return moved(scan, probe, found.shifts_m[numbers], np.radians(found.turns_deg)[numbers])


def moved(scan: Scan, probe: Probe, shifts_m: Real, turns_rad: Real) -> Scan:
    """Each row shifted in the probe's frame, and turned about its pointing."""
    assert scan.pointings is not None
    outward = -unit(scan.pointings)

    def turned(vectors: Real, angles_rad: Real) -> Real:
        angles = np.reshape(angles_rad, (-1, 1))
        return np.cos(angles) * vectors + np.sin(angles) * np.cross(outward, vectors)

    stated_rad = np.radians([element.polarisation_deg for element in probe.elements])
    x_axes = turned(unit(scan.polarisations), -stated_rad[element_numbers(scan, probe)])
    frames = np.stack([x_axes, np.cross(outward, x_axes), outward], axis=1)
    return replace(
        scan,
        positions_m=scan.positions_m + np.sum(shifts_m[..., None] * frames, axis=1),
        polarisations=turned(scan.polarisations, turns_rad),
    )


def mixed(scan: Scan, probe: Probe, matrix: Complex, readings: Complex) -> Complex:
    """The readings of each acquisition, times a C × C matrix."""
    numbers = element_numbers(scan, probe)
    if not (matrix - np.diag(matrix.diagonal())).any():
        return readings * matrix.diagonal()[numbers]
    rows = acquisition_rows(scan, numbers, len(matrix))
    acquisitions = scan.acquisition_numbers
    scan.refuse(
        misshapen(scan, rows)[acquisitions],
        f"the probe's elements couple, so each acquisition needs one row from each of the "
        f"{len(matrix)}, at their usual spacing. This row's acquisition lacks a row or has another "
        "shape: complete it, or remove all its rows.",
    )
    return np.sum(matrix[numbers] * readings[rows[acquisitions]], axis=1)


def acquisition_rows(scan: Scan, numbers: Integer, size: int) -> Integer:
    """The row of each acquisition and element, given the element of each row. −1: there is none."""
    acquisitions = scan.acquisition_numbers
    rows = np.full((acquisitions.max() + 1, size), -1)
    rows[acquisitions, numbers] = np.arange(len(scan))
    return rows


def misshapen(scan: Scan, rows: Integer) -> Mask:
    """The acquisitions that miss a row, have one too many, or do not have the usual shape."""
    broken = (rows < 0).any(axis=1) | (np.bincount(scan.acquisition_numbers) != rows.shape[1])
    if broken.all():
        return broken
    places = scan.positions_m[rows]
    spans = np.linalg.norm(places - np.roll(places, 1, axis=1), axis=2)
    errors = np.abs(spans - np.median(spans[~broken], axis=0)).max(axis=1)
    return broken | (errors > RIGID_WAVELENGTHS * wavelength_m(scan.frequencies_hz[0]))
