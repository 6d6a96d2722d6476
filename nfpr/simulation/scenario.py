"""A virtual measurement: an antenna, a range, a probe and what goes wrong."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.shapes import SphereSources
from nfpr.radiation.sources import Sources
from nfpr.simulation.antennas import Array, VirtualAntenna
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.simulation.ranges import Range

LAYOUTS = {
    "single": lambda _: Probe.single(),
    "diagonal": Probe.diagonal,
    "l-shaped": Probe.l_shaped,
    "square": Probe.square,
}
_MARGIN_WAVELENGTHS = 0.15


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """Everything that a simulation needs.

    Attributes:
        sources: The surface to reconstruct on.
        coherent: The range has a phase reference, so all rows are coherent.
        states: θ and φ that an array is steered to in each state, by name.
    """

    frequencies_hz: tuple[float, ...]
    antenna: VirtualAntenna
    geometry: Range
    hull: Hull
    probe: Probe
    sources: Sources
    errors: RangeErrors = field(default_factory=RangeErrors)
    coherent: bool = False
    seed: int = 0
    states: dict[str, tuple[float, float]] = field(default_factory=dict)

    def antennas(self) -> dict[str | None, VirtualAntenna]:
        """The antenna in each state. Without states it has one, called None."""
        if not self.states:
            return {None: self.antenna}
        if not isinstance(self.antenna, Array):
            raise InputError("only an array can be steered to states")
        return {name: replace(self.antenna, steering_deg=aim) for name, aim in self.states.items()}

    def rows(self, frequency_hz: float) -> Scan:
        """The rows at a frequency, without readings."""
        stops, rolls_deg = self.geometry.rolls(len(self.hull))
        parts = [
            self.probe.rows(hull.select(stops).rolled(rolls_deg), np.full(len(stops), frequency_hz))
            for hull in self.geometry.surfaces(self.hull)
        ]
        rows = Scan.join(parts)
        return replace(rows, groups=None) if self.coherent else rows

    def scans(self) -> list[Scan]:
        """The measured scan in each state and at each frequency. The seed sets the readings."""
        cases = [*itertools.product(self.antennas().items(), self.frequencies_hz)]
        scans = []
        for ((state, antenna), hz), random in zip(
            cases, np.random.default_rng(self.seed).spawn(len(cases)), strict=True
        ):
            scan = measure(antenna.at(hz), self.rows(hz), self.errors, random, self.probe)
            if state is not None:
                aim = antenna.turn.apply(spherical_basis(*np.radians(self.states[state]))[0])
                commanded = {state: tuple(np.degrees(spherical_angles(aim)).round(9).tolist())}
                scan = replace(scan, states=np.full(len(scan), state), commanded_deg=commanded)
            scans.append(scan)
        return scans


def enclosing_sphere(radius_m: float, frequency_hz: float) -> SphereSources:
    """Sources a little outside an antenna of a radius."""
    return SphereSources(
        float(f"{radius_m + _MARGIN_WAVELENGTHS * wavelength_m(frequency_hz):.4g}")
    )


def require_clear(hull: Hull, probe: Probe, sources: Sources) -> None:
    """Refuse a range whose probe would stand inside the source surface."""
    if sources.clearance_m(probe.scan(hull, 1.0).positions_m).min() <= 0:
        raise InputError(f"the probe would be inside the antenna's source surface, {sources}")
