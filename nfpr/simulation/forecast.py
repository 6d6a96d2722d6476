"""The error that a probe and a number of stops will give, for antennas of a known size."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nfpr.constants import wavelength_m, wavenumber
from nfpr.errors import InputError
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.retrieval.assessment.limits import UNRELIABLE_DB
from nfpr.retrieval.groups import deviation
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
_HOPELESS_DB = 10.0
QUICK_TRIALS, _FULL_TRIALS = 2, 9
# The promise lies this many standard deviations above the mean error in dB. With nine normal
# draws, a further one exceeds that in 2 % of cases (Student's t), which leaves room for antennas
# that are unlike the draws.
_SPREADS = 2.6
_LEAST_SPREAD_DB = 0.8
_LINK_EVERY = 4
_CABLES = (1, 1.1 * np.exp(2.4j), 0.9 * np.exp(-1.7j), 1.05 * np.exp(0.9j))


@dataclass(frozen=True, kw_only=True)
class PlanRequest:
    """What a campaign must achieve, and what it may use.

    Attributes:
        antenna_diameter_m: Of the smallest sphere about the origin that holds the antenna.
        errors: With ``coupling``, the probe is a real one, and has unequal cables too.
        target_error_db: The RD of the near field that is wanted.
    """

    frequency_hz: float
    antenna_diameter_m: float
    geometry: Range
    errors: RangeErrors
    target_error_db: float
    layouts: tuple[str, ...]
    spacings_m: tuple[float, ...]
    most_stops: int = 100_000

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
            geometry = replace(geometry, link_every=geometry.link_every or _LINK_EVERY)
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


class Setup(NamedTuple):
    """A probe, and whether a scan of its own has calibrated it."""

    layout: str
    spacing_m: float
    calibrated: bool = True

    @property
    def probe(self) -> Probe:
        """The probe as drawn."""
        return LAYOUTS[self.layout](self.spacing_m)


class Forecaster:
    """Transforms simulated scans of several antennas, on a scale model if they are large."""

    def __init__(self, request: PlanRequest) -> None:
        self.request = request
        size = wavenumber(request.frequency_hz) * request.antenna_diameter_m / 2
        shrink = min(_LARGEST_SIMULATED / size, 1.0)
        self._modes, self._growth = _modes(size), _modes(size) / _modes(shrink * size)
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
        self._model = replace(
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

    def error_db(self, setup: Setup, stops: int, trials: int = _FULL_TRIALS) -> float:
        """The RD that nearly every antenna stays below. Fewer trials give the worst of them."""
        simulated = min(stops, self.stops_for(setup, AMPLE_ROWS_PER_MODE))
        hull = self._model.geometry.hull(max(round(simulated / self._growth), 2))
        if (on_grid := len(hull) * self._growth) > 1.05 * simulated and self._growth > 1:
            simulated = round(on_grid)
        # Only noise and position errors average out; the others stay.
        errors = self.request.errors
        averages = not (errors.channel_factors or errors.drift_db or errors.echo_db is not None)
        gain_db = 10 * math.log10(stops / simulated)
        margin_db = _MODEL_MARGIN_DB * (self._growth > 1) - (
            gain_db if averages else min(gain_db, 0)
        )
        found_db = []
        with stage(f"Simulating the {setup.layout} probe at {stops} stops"):
            for number in range(trials):
                if (key := (setup, len(hull), number)) not in self._known:
                    self._known[key] = self._trial(setup, hull, number)
                found_db.append(self._known[key] + margin_db)
                if found_db[-1] > self.request.target_error_db + _HOPELESS_DB:
                    break
        if len(found_db) < _FULL_TRIALS:
            return max(found_db)
        spread_db = max(float(np.std(found_db, ddof=1)), _LEAST_SPREAD_DB)
        # Kinds of antenna differ more than their draws do, and no kind is worse than the worst.
        worst_db = max(found_db) + _SPREADS * _LEAST_SPREAD_DB
        return max(min(float(np.mean(found_db)) + _SPREADS * spread_db, worst_db), max(found_db))

    def _trial(self, setup: Setup, hull: Hull, number: int) -> float:
        scenario = self._model.scenario(setup.probe, hull, setup.calibrated)
        scenario = replace(scenario, antenna=self._antenna(scenario, number), seed=number)
        (scan,) = scenario.scans()
        try:
            solution = transform(scan, scenario.sources, probe=scenario.probe).at()
        except InputError:  # Too few stops for the antenna.
            return 0.0
        true = scenario.antenna.at(self._model.frequency_hz).readings(scan)
        # Coupling changes the probe's sensitivity, which only a reference antenna can show.
        true *= np.linalg.norm(solution.readings) / np.linalg.norm(true)
        error_db = float(decibels(deviation(solution.readings, true)))
        # A result that its own verdict would reject is of no use.
        return max(error_db, UNRELIABLE_DB) if solution.verdict == "unreliable" else error_db

    def _antenna(self, scenario: Scenario, number: int) -> VirtualAntenna:
        """In turn a steered array, one that excites every mode, and a horn. All fill the size."""
        random, geometry = np.random.default_rng(number), scenario.geometry
        diameter_m, wavelength = (
            self._model.antenna_diameter_m,
            wavelength_m(self._model.frequency_hz),
        )
        count = int(diameter_m / 0.7 / wavelength) + 2
        steering_deg = (random.uniform(0, 30), random.uniform(0, 360))
        array = Array((count, count), diameter_m / math.sqrt(2) / (count - 1), steering_deg)
        antenna = (array, Cloud(diameter_m), scenario.antenna)[number % 3]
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
