"""The error that a probe and a number of stops will give, for antennas of a known size."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nfpr.constants import wavelength_m, wavenumber
from nfpr.errors import InputError
from nfpr.measurement.hull import Hull
from nfpr.measurement.planes import planar_step
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.limits import UNRELIABLE_DB
from nfpr.runtime.progress import current_listener, listening, stage
from nfpr.simulation.antennas import Aperture, Array, Cloud, VirtualAntenna
from nfpr.simulation.ranges import Range
from nfpr.simulation.request import PlanRequest, Setup, band_edges, probe_of
from nfpr.simulation.scenario import Scenario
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
# Half a wavelength, and the rounding of planar_step.
_WIDEST_STEP = 0.501


def largest_simulated_m(frequency_hz: float) -> float:
    """The diameter above which an antenna is simulated as a scale model."""
    return 2 * _LARGEST_SIMULATED / wavenumber(frequency_hz)


def coupling_db(request: PlanRequest, setup: Setup) -> float:
    """The strongest coupling between two elements of a probe, at either edge of the band."""
    wires, probe = request.errors.coupling, probe_of(request, setup)
    if wires is None or len(probe.elements) == 1:
        return -math.inf
    mixings = (wires.mixing(probe, edge.frequency_hz) for edge in band_edges(request))
    return max(float(decibels((m - np.diag(m.diagonal())) / m[0, 0]).max()) for m in mixings)


def floor_db(request: PlanRequest, setup: Setup) -> float:
    """The RD that coupling leaves however many stops there are. No simulation here shows it."""
    return coupling_db(request, setup) + _BEYOND_CALIBRATION_DB


class Forecaster:
    """Transforms simulated scans of several antennas, on a scale model if they are large.

    Attributes:
        order: The antennas' numbers. The one that last did worst comes first.
        model: The request at its highest frequency, and at the size that is simulated.
    """

    def __init__(self, request: PlanRequest, order: Iterable[int] = range(ANTENNAS)) -> None:
        self.request, self.order = request, list(order)
        request, *lower = band_edges(request)
        self._lower = [Forecaster(edge, self.order) for edge in lower]
        size = wavenumber(request.frequency_hz) * request.antenna_diameter_m / 2
        shrink = min(_LARGEST_SIMULATED / size, 1.0)
        self._modes, self._growth = _modes(size), _modes(size) / _modes(shrink * size)
        self._margin_db = _MARGIN_DB + _MODEL_MARGIN_DB * (self._growth > 1)
        errors = request.errors
        if errors.noise_floor_db is not None and request.valid_angle_deg is None:
            # A larger antenna has a higher peak, and so more noise for its power. Close before an
            # aperture it has not: the field there is as wide as the antenna.
            errors = replace(errors, noise_floor_db=errors.noise_floor_db - 20 * math.log10(shrink))
        self.model = replace(
            request,
            antenna_diameter_m=shrink * request.antenna_diameter_m,
            geometry=_model_range(request, shrink),
            errors=errors,
        )
        if request.valid_angle_deg is not None:
            # A plane keeps its step in the model, which leaves that more rows for each mode.
            areas = math.prod(request.geometry.extent_m) / math.prod(self.model.geometry.extent_m)
            self._margin_db += max(10 * math.log10(self._growth / areas), 0)
            self._growth = areas
        self._known: dict[tuple[Setup, int, int], float] = {}

    def stops_for(self, setup: Setup, rows_per_mode: float) -> int:
        """The stops that give so many rows for each mode of the antenna."""
        return math.ceil(rows_per_mode * self._modes / self._rows_each(setup))

    def error_db(self, setup: Setup, stops: int, antennas: int = ANTENNAS) -> float:
        """The RD that nearly every antenna stays below, or the first that misses the target."""
        if self._is_too_coarse(setup, stops):
            return 0.0
        worst_db = self._simulated_db(setup, stops, antennas)
        for lower in self._lower if worst_db <= self.request.target_error_db else ():
            worst_db = max(worst_db, lower.error_db(setup, stops, antennas))
        return worst_db

    def _rows_each(self, setup: Setup) -> int:
        return len(probe_of(self.request, setup).elements) * len(self.request.geometry.rolls_deg)

    def _is_too_coarse(self, setup: Setup, stops: int) -> bool:
        """Whether aliases could narrow the valid angle of a plane."""
        request, hz = self.request, self.model.frequency_hz
        if request.valid_angle_deg is None:
            return False
        scenario = request.scenario(probe_of(request, setup), request.geometry.hull(stops))
        return planar_step(scenario.rows(hz).positions_m[:, :2], hz) > _WIDEST_STEP

    def _simulated_db(self, setup: Setup, stops: int, antennas: int) -> float:
        probe = probe_of(self.request, setup)
        hull, margin_db = self._model_hull(setup, stops)
        floor, found_db = 10 ** (floor_db(self.request, setup) / 10), {}
        with stage(f"Simulating the {setup.layout} probe at {stops} stops"):
            for number in self.order[:antennas]:
                if (key := (setup, len(hull), number)) not in self._known:
                    scenario = self.model.scenario(probe, hull, setup.calibrated)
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
        ample, half_m = (
            self.stops_for(setup, AMPLE_ROWS_PER_MODE),
            wavelength_m(self.model.frequency_hz) / 2,
        )
        if self.request.valid_angle_deg is not None:
            ample = max(ample, round(self._growth * len(self.model.geometry.grid(half_m))))
        simulated = min(counted, ample)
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
        if len(scenario.probe.elements) == 1 and not scenario.coherent:
            scan = replace(scan, readings=np.abs(scan.readings), has_phase=False)
        try:
            # A transformation's advice on its own duration does not apply to a plan.
            with listening(current_listener(), lambda _: None):
                solution = transform(scan, scenario.sources, probe=scenario.probe).at()
        except InputError:  # Too few stops for the antenna.
            return 0.0
        true = scenario.antenna.at(self.model.frequency_hz).readings(scan, scenario.probe)
        # Coupling changes the probe's sensitivity, which only a reference antenna can show.
        true *= np.linalg.norm(solution.readings) / np.linalg.norm(true)
        error_db = float(decibels(deviation(solution.readings, true)))
        # A result that its own verdict would reject is of no use.
        return max(error_db, UNRELIABLE_DB) if solution.verdict == "unreliable" else error_db

    def _antenna(self, scenario: Scenario, number: int) -> VirtualAntenna:
        """Steered arrays, which are the hardest, in turn with horns and clouds of dipoles.

        All fill the size. Where the antenna is flat, round apertures stand in for the clouds.
        """
        random, geometry = np.random.default_rng(number), scenario.geometry
        diameter_m = self.model.antenna_diameter_m
        most = int(diameter_m / 0.7 / wavelength_m(self.model.frequency_hz)) + 2
        columns, rows = most, int(random.integers(max(most - 1, 2), most + 2))
        steering_deg = (random.uniform(0, 40), random.uniform(0, 360))
        array = Array((columns, rows), diameter_m / math.hypot(columns - 1, rows - 1), steering_deg)
        last = Aperture(diameter_m, 0.0) if scenario.sources.is_aperture else Cloud(diameter_m)
        antenna = (array, scenario.antenna, array, last)[number % 4]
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


def _model_range(request: PlanRequest, shrink: float) -> Range:
    """The range of a scale model. The probe stays at least a wavelength from the antenna."""
    geometry, radius_m = request.geometry, request.antenna_diameter_m / 2
    depth_m = radius_m if request.valid_angle_deg is None else 0.0
    real_gap_m = geometry.distance_m - depth_m
    gap_m = max(shrink * real_gap_m, min(real_gap_m, wavelength_m(request.frequency_hz)))
    model = geometry.scaled((shrink * depth_m + gap_m) / geometry.distance_m)
    if request.valid_angle_deg is None:
        return model
    # Only what lies beyond the aperture grows with the distance, so that the valid angle stays.
    x_m, y_m = (m + 2 * radius_m * (shrink - gap_m / real_gap_m) for m in model.extent_m)
    return replace(model, extent_m=(x_m, y_m))


def _modes(size: float) -> float:
    """The modes that matter for an antenna of ka = ``size``."""
    degree = size + 1 + 2 * size ** (1 / 3)
    return 2 * degree * (degree + 2)
