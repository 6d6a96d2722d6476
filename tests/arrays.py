"""A small virtual array in two states. A wavelength is a metre."""

from functools import cache

import numpy as np

import nfpr
from nfpr.simulation.antennas import Array
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.ranges import Range
from tests.support import FREQUENCY_HZ

STATES = {"ahead": (0.0, 0.0), "=left/<b>": (20.0, 180.0)}
ARRAY = Array((4, 4), 0.5, failed=((2, 3),), errors=((4, 1, np.exp(0.7j)),))
LAYOUT = nfpr.Layout.grid((4, 4), (0.5, 0.5))


def steered_scan(antenna=ARRAY, states=STATES):
    geometry = Range(shape="sphere", distance_m=4.0)
    scenario = nfpr.Scenario(
        frequencies_hz=(FREQUENCY_HZ,),
        antenna=antenna,
        geometry=geometry,
        hull=geometry.hull(350),
        probe=nfpr.Probe.single(),
        sources=nfpr.SphereSources(1.2),
        errors=RangeErrors(noise_to_signal=1e-3),
        coherent=True,
        states=states,
    )
    return nfpr.Scan.join(scenario.scans())


@cache
def steered_result():
    return nfpr.transform(steered_scan(), "sphere:1.2")
