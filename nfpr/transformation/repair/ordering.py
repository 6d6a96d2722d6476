"""One order for the rows of a scan, so that the order of a table changes nothing but its times."""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Integer
from nfpr.measurement.geometry import ScanGeometry, times_of
from nfpr.measurement.probe import Probe
from nfpr.measurement.probe_layout import find_probe_layout
from nfpr.measurement.scan import Scan


def sort_rows(scan: Scan, probe: Probe | None, needs_array: bool) -> tuple[ScanGeometry, Integer]:
    """The geometry of a one-frequency scan, its rows sorted by place, and where each came from.

    What the table's order says, of time, channels and acquisitions, is written into the rows first.
    """
    array = find_probe_layout(scan, probe, needs_array)
    if array and (probe is None or len(probe.elements) in (1, len(array.probe.elements))):
        scan = array.scan
    scan = replace(scan, times_s=times_of(scan, array), acquisitions=scan.acquisition_numbers)
    # The steps of this grid fall between round numbers, so that rounding rarely crosses one.
    size_m = np.abs(scan.positions_m).max() + 1e-300
    keys = np.floor(np.hstack([scan.polarisations, scan.positions_m / size_m]) * 9973 + 0.3183)
    order = np.lexsort((np.abs(scan.readings), *keys.T))
    scan = scan.select(order)
    if scan.groups is not None:
        scan = replace(scan, groups=_by_appearance(scan.group_numbers))
    scan = replace(scan, acquisitions=_by_appearance(scan.acquisition_numbers))
    if array is not None:
        rows = None if array.rows is None else np.argsort(order)[array.rows]
        rows = None if rows is None else rows[np.argsort(rows.min(axis=1))]
        own = array.scan.select(order)
        own = replace(scan, channels=own.channels, pointings=own.pointings)
        array = replace(array, scan=own, numbers=array.numbers[order], rows=rows)
    return ScanGeometry(scan, array), order


def _by_appearance(numbers: Integer) -> Integer:
    return np.argsort(np.argsort(np.unique(numbers, return_index=True)[1]))[numbers]
