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
    """A virtual measurement: an antenna, a range, a probe and the errors of that range.

    Read one with ``read_scenario``, and vary it with ``dataclasses.replace``.

    Attributes:
        frequencies_hz: The frequencies of the sweep.
        antenna: The antenna under test. ``antenna.at(frequency_hz).pattern()`` is its true pattern.
        geometry: The scan surface, and the probe's rolls at each stop.
        hull: The stops, in the order of travel.
        probe: The probe or the probe array.
        sources: A surface around the antenna, to give to ``transform``.
        errors: The noise, position errors, drift, echo and coupling. By default there are none.
        coherent: The range has a phase reference. If not, each acquisition gets a random phase.
        seed: The same seed gives the same readings.
        states: θ and φ in degrees that an array is steered to in each beam state, by name.

    Example:
        >>> from dataclasses import replace
        >>> scenario = nfpr.read_scenario("data/simulation.toml")
        >>> (scan,) = replace(scenario, frequencies_hz=(10e9,), seed=1).scans()
        >>> print(nfpr.transform(scan, probe=scenario.probe).verdict)
        reliable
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
        """The antenna as it is steered in each beam state.

        Returns:
            The antennas by the states' names. Without states there is one, under None.

        Raises:
            InputError: There are states, and the antenna is not an array.
        """
        if not self.states:
            return {None: self.antenna}
        if not isinstance(self.antenna, Array):
            raise InputError("only an array can be steered to states")
        return {name: replace(self.antenna, steering_deg=aim) for name, aim in self.states.items()}

    def rows(self, frequency_hz: float) -> Scan:
        """Where each reading is taken, and with which polarisation.

        Args:
            frequency_hz: The frequency to give the rows.

        Returns:
            A scan whose readings are zero, with a row for each surface, stop, roll and element.
        """
        stops, rolls_deg = self.geometry.rolls(len(self.hull))
        parts = [
            self.probe.rows(hull.select(stops).rolled(rolls_deg), np.full(len(stops), frequency_hz))
            for hull in self.geometry.surfaces(self.hull)
        ]
        rows = Scan.join(parts)
        return replace(rows, groups=None) if self.coherent else rows

    def scans(self) -> list[Scan]:
        """Simulate the readings, with the errors of the range.

        Returns:
            A scan for each beam state and, within it, each frequency. ``Scan.join`` makes them one.

        Raises:
            InputError: The antenna cannot be steered to the states, or its file or the probe's
                calibration lacks one of the frequencies.
        """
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
