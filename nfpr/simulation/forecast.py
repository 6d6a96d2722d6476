"""The error that a probe and a number of stops will give, for antennas of a known size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nfpr.constants import wavelength_m, wavenumber
from nfpr.errors import InputError
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.limits import UNRELIABLE_DB
from nfpr.runtime.progress import stage
from nfpr.simulation.antennas import Array, Cloud, Horn, VirtualAntenna
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.ranges import Range
from nfpr.simulation.scenario import LAYOUTS, Scenario, enclosing_sphere
from nfpr.transformation.sweep import transform
from nfpr.units import decibels

# A larger antenna is simulated as a model of this ka, with stops in proportion to its modes.
_LARGEST_SIMULATED = 7.0
_MODEL_MARGIN_DB = 1.0
# Beyond this many rows for each mode, the error falls as one over their square root.
AMPLE_ROWS_PER_MODE = 8.0
ANTENNAS = 9
# Another antenna may do worse than the worst of those. Where the error falls steeply with the
# stops, antennas differ most, so the simulation takes fewer stops than the plan as well.
_MARGIN_DB, _SPARE_STOPS = 1.5, 1.1
# Against NEC-2, a calibrated probe's error lay this far below its strongest coupling, or further.
_BEYOND_CALIBRATION_DB = -27.0
_LINK_EVERY = 4
_CABLES = (1, 1.1 * np.exp(2.4j), 0.9 * np.exp(-1.7j), 1.05 * np.exp(0.9j))


@dataclass(frozen=True, kw_only=True)
class PlanRequest:
    """What a campaign must achieve, and what it may use.

    Attributes:
        antenna_diameter_m: Of the smallest sphere about the origin that holds the antenna.
        errors: With ``coupling``, the probe is a real one, and has unequal cables too.
        target_error_db: The RD of the near field that is wanted.
        magnitudes: Also plan for one probe with magnitudes alone, on two surfaces.
    """

    frequency_hz: float
    antenna_diameter_m: float
    geometry: Range
    errors: RangeErrors
    target_error_db: float
    layouts: tuple[str, ...]
    spacings_m: tuple[float, ...]
    most_stops: int = 100_000
    magnitudes: bool = False

    def scenario(self, probe: Probe, hull: Hull, calibrated: bool = False) -> Scenario:
        """The measurement of a horn whose aperture's diagonal nearly spans the diameter.

        A real probe is known to the transformation only if it is ``calibrated``.
        """
        errors, geometry = self.errors, self.geometry
        if errors.coupling and calibrated:
            known = ProbeCalibration(errors.coupling.mixing(probe, self.frequency_hz))
            probe = replace(probe, calibrations={self.frequency_hz: known})
            errors = replace(errors, coupling=None)
        elif errors.coupling:
            errors = replace(errors, channel_factors=_CABLES[: len(probe.elements)])
        crossed = len({element.polarisation_deg for element in probe.elements}) > 1
        if geometry.shape != "sphere" and len(geometry.rolls_deg) == 2 and not crossed:
            geometry = _tied(geometry, probe)
        diameter_m = self.antenna_diameter_m
        facing = (90.0 * (geometry.shape == "cylinder"), 0.0, 0.0)
        return Scenario(
            frequencies_hz=(self.frequency_hz,),
            antenna=Horn(0.78 * diameter_m, 0.62 * diameter_m, diameter_m, orientation_deg=facing),
            geometry=geometry,
            hull=hull,
            probe=probe,
            sources=enclosing_sphere(diameter_m / 2, self.frequency_hz),
            errors=errors,
        )


def _tied(geometry: Range, probe: Probe) -> Range:
    """The range with a tie between its two rolls, unless it has one.

    On a plane, further rolls at some stops can leave a weak seam between the polarisations. In
    ``benchmarks/seams.py``, staggered rolls gain 11 dB for the worst antenna there.
    """
    if geometry.link_every or geometry.staggered:
        return geometry
    if geometry.shape == "plane" and len(probe.elements) > 1:
        return replace(geometry, staggered=True)
    return replace(geometry, link_every=_LINK_EVERY)


class Setup(NamedTuple):
    """A probe, and whether a scan of its own has calibrated it."""

    layout: str
    spacing_m: float
    calibrated: bool = True

    @property
    def probe(self) -> Probe:
        """The probe as drawn."""
        return LAYOUTS[self.layout](self.spacing_m)


def coupling_db(request: PlanRequest, layout: str, spacing_m: float) -> float:
    """The strongest coupling between two elements of a probe."""
    if request.errors.coupling is None:
        return -math.inf
    mixing = request.errors.coupling.mixing(Setup(layout, spacing_m).probe, request.frequency_hz)
    return float(decibels((mixing - np.diag(mixing.diagonal())) / mixing[0, 0]).max())


def floor_db(request: PlanRequest, setup: Setup) -> float:
    """The RD that coupling leaves however many stops there are. No simulation here shows it."""
    return coupling_db(request, setup.layout, setup.spacing_m) + _BEYOND_CALIBRATION_DB


class Forecaster:
    """Transforms simulated scans of several antennas, on a scale model if they are large.

    Attributes:
        order: The antennas' numbers. The one that last did worst comes first.
        model: The request at the size that is simulated.
    """

    def __init__(self, request: PlanRequest, order: Iterable[int] = range(ANTENNAS)) -> None:
        self.request, self.order = request, list(order)
        size = wavenumber(request.frequency_hz) * request.antenna_diameter_m / 2
        shrink = min(_LARGEST_SIMULATED / size, 1.0)
        self._modes, self._growth = _modes(size), _modes(size) / _modes(shrink * size)
        self._margin_db = _MARGIN_DB + _MODEL_MARGIN_DB * (self._growth > 1)
        # The model keeps the probe's distance from the antenna's surface to at least a wavelength.
        distance_m, radius_m = request.geometry.distance_m, request.antenna_diameter_m / 2
        gap_m = max(
            shrink * (distance_m - radius_m),
            min(distance_m - radius_m, wavelength_m(request.frequency_hz)),
        )
        errors = request.errors
        if errors.noise_floor_db is not None:
            # A larger antenna has a higher peak, and so more noise for its power.
            errors = replace(errors, noise_floor_db=errors.noise_floor_db - 20 * math.log10(shrink))
        self.model = replace(
            request,
            antenna_diameter_m=shrink * request.antenna_diameter_m,
            geometry=request.geometry.scaled((shrink * radius_m + gap_m) / distance_m),
            errors=errors,
        )
        self._known: dict[tuple[Setup, int, int], float] = {}

    def stops_for(self, setup: Setup, rows_per_mode: float) -> int:
        """The stops that give so many rows for each mode of the antenna."""
        rows_each = len(setup.probe.elements) * len(self.request.geometry.rolls_deg)
        return math.ceil(rows_per_mode * self._modes / rows_each)

    def error_db(self, setup: Setup, stops: int, antennas: int = ANTENNAS) -> float:
        """The RD that nearly every antenna stays below, or the first that misses the target."""
        hull, margin_db = self._model_hull(setup, stops)
        floor, found_db = 10 ** (floor_db(self.request, setup) / 10), {}
        with stage(f"Simulating the {setup.layout} probe at {stops} stops"):
            for number in self.order[:antennas]:
                if (key := (setup, len(hull), number)) not in self._known:
                    scenario = self.model.scenario(setup.probe, hull, setup.calibrated)
                    self._known[key] = self._trial(scenario, number)
                power = 10 ** ((self._known[key] + margin_db) / 10)
                found_db[number] = 10 * math.log10(power + floor)
                if found_db[number] > self.request.target_error_db:
                    break
        worst = max(found_db, key=found_db.__getitem__)
        self.order.sort(key=lambda number: number != worst)
        return found_db[worst]

    def trials_db(self, scenario: Scenario) -> tuple[list[float], float]:
        """The RD of each antenna in a scenario of the model, and the margin of a promise."""
        with stage("Simulating magnitudes on two surfaces"):
            return [self._trial(scenario, number) for number in self.order], self._margin_db

    def _model_hull(self, setup: Setup, stops: int) -> tuple[Hull, float]:
        """The hull that stands for a plan's stops, and what to add to the errors found on it."""
        counted = stops / _SPARE_STOPS
        simulated = min(counted, self.stops_for(setup, AMPLE_ROWS_PER_MODE))
        hull = self.model.geometry.hull(max(round(simulated / self._growth), 2))
        # A grid rounds the stops up. Only noise and position errors average out; the others stay.
        gain_db = 10 * math.log10(counted / self._growth / len(hull))
        errors = self.request.errors
        if errors.channel_factors or errors.drift_db or errors.echo_db is not None:
            gain_db = min(gain_db, 0)
        return hull, self._margin_db - gain_db

    def _trial(self, scenario: Scenario, number: int) -> float:
        scenario = replace(scenario, antenna=self._antenna(scenario, number), seed=number)
        (scan,) = scenario.scans()
        if len(scenario.probe.elements) == 1:
            scan = replace(scan, readings=np.abs(scan.readings), has_phase=False)
        try:
            solution = transform(scan, scenario.sources, probe=scenario.probe).at()
        except InputError:  # Too few stops for the antenna.
            return 0.0
        true = scenario.antenna.at(self.model.frequency_hz).readings(scan)
        # Coupling changes the probe's sensitivity, which only a reference antenna can show.
        true *= np.linalg.norm(solution.readings) / np.linalg.norm(true)
        error_db = float(decibels(deviation(solution.readings, true)))
        # A result that its own verdict would reject is of no use.
        return max(error_db, UNRELIABLE_DB) if solution.verdict == "unreliable" else error_db

    def _antenna(self, scenario: Scenario, number: int) -> VirtualAntenna:
        """Steered arrays, which are the hardest, in turn with horns and clouds of dipoles.

        All fill the size.
        """
        random, geometry = np.random.default_rng(number), scenario.geometry
        diameter_m = self.model.antenna_diameter_m
        most = int(diameter_m / 0.7 / wavelength_m(self.model.frequency_hz)) + 2
        columns, rows = most, int(random.integers(max(most - 1, 2), most + 2))
        steering_deg = (random.uniform(0, 40), random.uniform(0, 360))
        array = Array((columns, rows), diameter_m / math.hypot(columns - 1, rows - 1), steering_deg)
        antenna = (array, scenario.antenna, array, Cloud(diameter_m))[number % 4]
        # Before an open hull, a beam faces the probe as it would be mounted, at any roll.
        theta_deg, phi_deg, _ = scenario.antenna.orientation_deg
        if isinstance(antenna, Cloud) or (
            geometry.shape == "sphere" and geometry.theta_max_deg >= 180
        ):
            theta_deg, phi_deg = (
                math.degrees(math.acos(random.uniform(-1, 1))),
                random.uniform(0, 360),
            )
        return replace(antenna, orientation_deg=(theta_deg, phi_deg, random.uniform(0, 360)))


def _modes(size: float) -> float:
    """The modes that matter for an antenna of ka = ``size``."""
    degree = size + 1 + 2 * size ** (1 / 3)
    return 2 * degree * (degree + 2)
