"""Readings as a range without a phase reference takes them."""

from dataclasses import replace

import numpy as np

from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna


def measure(
    antenna: Antenna,
    rows: Scan,
    noise_to_signal: float = 0.0,
    seed: int = 0,
    probe: Probe | None = None,
) -> Scan:
    """The antenna's readings, with white noise and a random phase for each group.

    ``noise_to_signal`` is ‖noise‖/‖readings‖ over the whole scan.
    """
    random = np.random.default_rng(seed)
    readings = antenna.readings(rows, probe)
    noise = random.normal(size=(len(rows), 2)) @ [1, 1j]
    readings += noise * noise_to_signal * np.linalg.norm(readings) / np.linalg.norm(noise)
    if rows.groups is not None:
        index = np.unique(rows.groups, return_inverse=True)[1]
        readings *= np.exp(2j * np.pi * random.random(index.max() + 1))[index]
    return replace(rows, readings=readings)
