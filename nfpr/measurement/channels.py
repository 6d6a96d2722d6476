"""Match the rows of a scan to the elements of a probe."""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.directions import unit
from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan, places_in

_SQUARE_TOLERANCE = np.sin(np.radians(2))


def matched(scan: Scan, probe: Probe | None) -> Scan:
    """The scan with the channels and the pointings that the probe needs."""
    if probe is None:
        return scan
    first = probe.elements[0]
    alike = all(
        (element.response, element.calibration) == (first.response, first.calibration)
        for element in probe.elements
    )
    if scan.channels is None and (probe.calibrations or not alike):
        scan = replace(
            scan, channels=np.array(probe.channels)[order_in_group(scan, len(probe.elements))]
        )
    if any(e.response for e in probe.elements) or any(c.moves for c in probe.calibrations.values()):
        if scan.pointings is None:
            scan = replace(scan, pointings=_infer_pointings(scan))
        assert scan.pointings is not None
        lengths = np.linalg.norm(scan.pointings, axis=1)
        slant = np.abs(np.sum(scan.pointings * unit(scan.polarisations), axis=1))
        scan.refuse(
            slant >= _SQUARE_TOLERANCE * lengths,
            "the pointing (nx, ny, nz) is not at right angles to the polarisation",
        )
    return scan


def element_numbers(scan: Scan, probe: Probe) -> Integer:
    """The index of the element that took each row of a matched scan."""
    if scan.channels is None or len(probe.elements) == 1:
        return np.zeros(len(scan), dtype=int)
    known = {str(n + 1): n for n in range(len(probe.elements))}
    known |= {name: n for n, name in enumerate(probe.channels)}
    labels, index = np.unique(scan.channels, return_inverse=True)
    numbers = np.array([known.get(label, -1) for label in labels])[index]
    scan.refuse(
        numbers < 0,
        f"the channel {str(scan.channels[np.argmin(numbers)])!r} is not one of the probe's: "
        + ", ".join(probe.channels),
    )
    return numbers


def order_in_group(scan: Scan, size: int | None = None) -> Integer:
    """The place of each row within its group, which stands in for a missing channel column."""
    groups = scan.acquisition_numbers
    sizes = np.bincount(groups)
    size = size or int(np.bincount(sizes).argmax())
    scan.refuse(
        sizes[groups] != size,
        f"the channels must be told apart, and this row's group does not have one row for each "
        f"of {size} elements. Add a channel column.",
    )
    return places_in(groups)


def _infer_pointings(scan: Scan) -> Real:
    """The inward normals, if the rows lie on a plane z = const., a cylinder or a sphere."""
    for axes in ([0, 0, 1], [1, 1, 0], [1, 1, 1]):
        outward = scan.positions_m * axes
        lengths = np.linalg.norm(outward, axis=1)
        slant = np.abs(np.sum(outward * unit(scan.polarisations), axis=1))
        if np.ptp(lengths) < 0.01 * lengths.min() and (slant < _SQUARE_TOLERANCE * lengths).all():
            return -unit(outward)
    raise InputError(
        f"{scan.name}: probe correction must know where each element looks, and the rows lie on "
        "no single plane, cylinder or sphere. Add the columns nx, ny, nz."
    )
