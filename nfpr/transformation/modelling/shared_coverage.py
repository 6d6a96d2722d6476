"""The valid region, found once for neighbouring frequencies.

What it depends on is rounded, always towards a smaller region, and whether or not there is a
sweep. A frequency's region therefore does not depend on which others were solved before it.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nfpr.farfield.region import Region
from nfpr.measurement.scan import Scan
from nfpr.radiation.shapes import SphereSources
from nfpr.radiation.sources import Sources
from nfpr.runtime.sharing import KnownBy
from nfpr.transformation.modelling.coverage import valid_region
from nfpr.transformation.modelling.extent import Extent

_STEPS_PER_OCTAVE = 8
# A sphere that the fit found is rounded in steps that look this small from the nearest row.
_STEP_RAD = np.radians(0.2)


def shared_region(scan: Scan, extent: Extent) -> Region:
    """The valid region of a one-frequency scan."""
    surface = extent.used
    if surface is extent.found and isinstance(surface, SphereSources):
        surface = _rounded_outwards(surface, scan)
    steps = math.ceil(_STEPS_PER_OCTAVE * math.log2(scan.frequencies_hz[0]))
    return _region(
        KnownBy(scan, scan.positions_m, scan.readings if surface.is_aperture else None),
        KnownBy(surface, surface.outline_m(), np.array(surface.center_m)),
        # A higher frequency would find aliases in a plane whose step is half a wavelength.
        float(scan.frequencies_hz[0]) if surface.is_aperture else 2 ** (steps / _STEPS_PER_OCTAVE),
    )


def _rounded_outwards(sphere: SphereSources, scan: Scan) -> SphereSources:
    gap_m = np.linalg.norm(scan.positions_m - sphere.center_m, axis=1).min() - sphere.radius_m
    if gap_m <= 0:
        return sphere
    step_m = 2.0 ** math.floor(math.log2(_STEP_RAD * gap_m))
    x_m, y_m, z_m = (round(length_m / step_m) * step_m for length_m in sphere.center_m)
    radius_m = sphere.radius_m + math.dist(sphere.center_m, (x_m, y_m, z_m))
    return SphereSources(math.ceil(radius_m / step_m) * step_m, center_m=(x_m, y_m, z_m))


@lru_cache(maxsize=4)
def _region(scan: KnownBy[Scan], surface: KnownBy[Sources], frequency_hz: float) -> Region:
    frequencies_hz = np.full(len(scan.value), frequency_hz)
    return valid_region(replace(scan.value, frequencies_hz=frequencies_hz), surface.value)
