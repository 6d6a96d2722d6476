"""Find the probe and the number of stops that reach a wanted accuracy, by simulation."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nfpr.constants import wavelength_m, wavenumber
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.retrieval.assessment.limits import UNRELIABLE_DB
from nfpr.runtime.progress import stage
from nfpr.simulation.antennas import Cloud, Horn, VirtualAntenna
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.ranges import Range
from nfpr.simulation.scenario import LAYOUTS, Scenario, enclosing_sphere
from nfpr.simulation.trials import Trials
from nfpr.units import decibels

# A larger antenna is simulated as a model of this ka, with stops in proportion to its modes.
_LARGEST_SIMULATED = 7.0
_MODEL_MARGIN_DB = 1.0
# Beyond this many rows for each mode, the error falls as one over their square root.
_AMPLE_ROWS_PER_MODE = 8.0
_FEWEST_ROWS_PER_MODE = 0.5
_TRIALS = 2
_HOPELESS_DB = 10.0
_RESOLUTION = 1.08
_SAFETY = 1.12
_NOTABLY_BETTER_DB = 0.5


class Option(NamedTuple):
    """A probe with a number of stops, and the RD that is predicted for them."""

    layout: str
    spacing_m: float
    stops: int
    error_db: float


@dataclass(frozen=True, kw_only=True)
class PlanRequest:
    """What a campaign must achieve, and what it may use.

    Attributes:
        antenna_diameter_m: Of the smallest sphere about the origin that holds the antenna.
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

    def scenario(self, probe: Probe, hull: Hull) -> Scenario:
        """The measurement of a horn whose aperture's diagonal nearly spans the diameter."""
        return Scenario(
            frequencies_hz=(self.frequency_hz,),
            antenna=stand_in(self.antenna_diameter_m),
            geometry=self.geometry,
            hull=hull,
            probe=probe,
            sources=enclosing_sphere(self.antenna_diameter_m / 2, self.frequency_hz),
            errors=self.errors,
        )


@dataclass(frozen=True, eq=False)
class Plan:
    """The best option, and all others at its number of stops.

    Attributes:
        scenario: The best option, ready to simulate.
    """

    request: PlanRequest
    best: Option
    options: list[Option]
    scenario: Scenario

    @property
    def reaches_target(self) -> bool:
        """Whether the best option is good enough."""
        return self.best.error_db <= self.request.target_error_db


def usual_layouts(geometry: Range) -> tuple[str, ...]:
    """The layouts to compare by default. A plane may need both polarisations in one group."""
    return ("diagonal", "l-shaped", "square")[: 3 if geometry.shape == "plane" else 2]


def stand_in(diameter_m: float) -> VirtualAntenna:
    """A horn that fills a sphere, for an antenna of which only the size is known."""
    return Horn(0.78 * diameter_m, 0.62 * diameter_m, diameter_m)


def make_plan(request: PlanRequest) -> Plan:
    """Search the stops for a likely probe, compare all probes there, and search for the winner."""
    predictor = _Predictor(request)
    probes = [(layout, spacing_m) for layout in request.layouts for spacing_m in request.spacings_m]
    wavelength = wavelength_m(request.frequency_hz)
    likely = min(
        probes, key=lambda p: (-len(LAYOUTS[p[0]](1).elements), abs(math.log(p[1] / wavelength)))
    )
    best = predictor.fewest_stops(*likely)
    rival = min(
        (predictor.option(*probe, best.stops) for probe in probes), key=lambda o: o.error_db
    )
    if rival.error_db < best.error_db - _NOTABLY_BETTER_DB:
        best = min(best, predictor.fewest_stops(*rival[:2]), key=lambda o: (o.stops, o.error_db))
    options = sorted(
        (predictor.option(*probe, best.stops) for probe in probes), key=lambda o: o.error_db
    )
    hull = request.geometry.hull(best.stops)
    scenario = request.scenario(LAYOUTS[best.layout](best.spacing_m), hull)
    options = [option._replace(stops=len(hull)) for option in options]
    return Plan(request, best._replace(stops=len(hull)), options, scenario)


class _Predictor:
    """Predicts the worst RD of a few trials, on a scale model if the antenna is large."""

    def __init__(self, request: PlanRequest) -> None:
        self._request = request
        size = wavenumber(request.frequency_hz) * request.antenna_diameter_m / 2
        shrink = min(_LARGEST_SIMULATED / size, 1.0)
        # The model keeps the probe's distance from the antenna's surface to at least a wavelength.
        distance_m, radius_m = request.geometry.distance_m, request.antenna_diameter_m / 2
        gap_m = max(
            shrink * (distance_m - radius_m),
            min(distance_m - radius_m, wavelength_m(request.frequency_hz)),
        )
        self._model = replace(
            request,
            antenna_diameter_m=shrink * request.antenna_diameter_m,
            geometry=request.geometry.scaled((shrink * radius_m + gap_m) / distance_m),
        )
        self._modes, self._growth = _modes(size), _modes(size) / _modes(shrink * size)
        self._known: dict[tuple[str, float, int], float] = {}

    def _stops_for(self, layout: str, rows_per_mode: float) -> int:
        rows_each = len(LAYOUTS[layout](1).elements) * len(self._request.geometry.rolls_deg)
        return math.ceil(rows_per_mode * self._modes / rows_each)

    def option(self, layout: str, spacing_m: float, stops: int) -> Option:
        """The prediction for a number of stops."""
        simulated = min(stops, self._stops_for(layout, _AMPLE_ROWS_PER_MODE))
        hull = self._model.geometry.hull(max(round(simulated / self._growth), 2))
        if (key := (layout, spacing_m, len(hull))) not in self._known:
            scenario = self._model.scenario(LAYOUTS[layout](spacing_m), hull)
            with stage(f"Simulating the {layout} probe at {stops} stops"):
                self._known[key] = self._worst_error_db(scenario)
        error_db = self._known[key] + _MODEL_MARGIN_DB * (self._growth > 1)
        # Only noise and position errors average out; the others stay.
        errors = self._request.errors
        averages = not (errors.channel_factors or errors.drift_db or errors.echo_db is not None)
        return Option(
            layout, spacing_m, stops, error_db - averages * 10 * math.log10(stops / simulated)
        )

    def _worst_error_db(self, scenario: Scenario) -> float:
        """Of a directive antenna, and of one that excites every mode that its size allows."""
        geometry, noises = scenario.geometry, (scenario.errors.noise_to_signal,)
        closed = geometry.shape == "sphere" and geometry.theta_max_deg >= 180
        # Before an open hull, the horn faces the probe as it would be mounted.
        horn = replace(
            scenario.antenna, orientation_deg=(90 * (geometry.shape == "cylinder"), 0, 0)
        )
        worst_db = -np.inf
        for antenna, turned in ((Cloud(self._model.antenna_diameter_m), True), (horn, closed)):
            found = Trials(
                replace(scenario, antenna=antenna), range(_TRIALS), noises, turned=turned
            ).run()
            # A result that its own verdict would reject is of no use.
            rejected_db = UNRELIABLE_DB if (found.verdict == "unreliable").any() else -np.inf
            worst_db = max(worst_db, float(decibels(found.rd.max())), rejected_db)
            if worst_db > self._request.target_error_db + _HOPELESS_DB:
                break
        return worst_db

    def fewest_stops(self, layout: str, spacing_m: float) -> Option:
        """Bisect for the fewest stops that reach the target, and add a margin."""
        target_db, most = self._request.target_error_db, self._request.most_stops
        low, high = min(self._stops_for(layout, _FEWEST_ROWS_PER_MODE), most), most
        ample = min(self._stops_for(layout, _AMPLE_ROWS_PER_MODE), most)
        if self.option(layout, spacing_m, ample).error_db <= target_db:
            high = ample
        else:
            low = ample
        while high > _RESOLUTION * low + 1:
            middle = round(math.sqrt(low * high))
            if self.option(layout, spacing_m, middle).error_db <= target_db:
                high = middle
            else:
                low = middle
        safer = self.option(layout, spacing_m, min(math.ceil(_SAFETY * high), most))
        return safer if safer.error_db <= target_db else self.option(layout, spacing_m, high)


def _modes(size: float) -> float:
    """The modes that matter for an antenna of ka = ``size``."""
    degree = size + 1 + 2 * size ** (1 / 3)
    return 2 * degree * (degree + 2)
