"""The stops of a scan, as the positioner knows them."""

import numpy as np

from nfpr.arrays import Integer
from nfpr.measurement.scan import Scan

# More elements than this make an arch, whose channels fail one at a time.
LARGEST_PROBE = 8


def roll_axis(scan: Scan) -> str | None:
    """The title of the coordinate that turns the probe, if the scan has one."""
    if scan.coordinates is None:
        return None
    names = [
        name for name in ("chi_deg", "roll_deg") if name in (scan.coordinates.dtype.names or ())
    ]
    return names[0] if names and np.isfinite(scan.coordinates[names[0]]).all() else None


def shots(scan: Scan) -> Integer:
    """Numbers for the rows that stand or fall together: a probe's acquisition, or else one row."""
    numbers = scan.acquisition_numbers
    return numbers if np.bincount(numbers).max() <= LARGEST_PROBE else np.arange(len(scan))
