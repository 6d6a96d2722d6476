"""Find the probe and the number of stops that reach a wanted accuracy, by simulation."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.simulation.forecast import (
    AMPLE_ROWS_PER_MODE,
    QUICK_TRIALS,
    Forecaster,
    PlanRequest,
    Setup,
)
from nfpr.simulation.ranges import Range
from nfpr.simulation.scenario import Scenario
from nfpr.units import decibels

__all__ = [
    "Option",
    "Plan",
    "PlanRequest",
    "can_be_met",
    "coupling_db",
    "make_plan",
    "usual_layouts",
]

_FEWEST_ROWS_PER_MODE = 0.5
_RESOLUTION = 1.15
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 2.0
_NOTABLY_BETTER_DB = 0.5
# Against NEC-2, a calibrated probe's error lay this far below its strongest coupling, or further.
_BEYOND_CALIBRATION_DB = -27.0
# A scan may take this many times the stops to calibrate itself, before a scan of its own pays.
_WORTH_SELF_CALIBRATING = 2.0


class Option(NamedTuple):
    """A probe with a number of stops, and the RD that is predicted for them."""

    layout: str
    spacing_m: float
    stops: int
    error_db: float


@dataclass(frozen=True, eq=False)
class Plan:
    """The best option, and all others at its number of stops.

    Attributes:
        options: The best has the error that is promised. The others have a quick estimate.
        scenario: The best option, ready to simulate.
        needs_calibration: The probe must be calibrated by a scan of its own, on a sphere.
        on_grid: The best probe on a regular grid, if the stops lie on a spiral and a grid will do.
    """

    request: PlanRequest
    best: Option
    options: list[Option]
    scenario: Scenario
    needs_calibration: bool = False
    on_grid: Option | None = None

    @property
    def reaches_target(self) -> bool:
        """Whether the best option is good enough."""
        return self.best.error_db <= self.request.target_error_db


def usual_layouts(geometry: Range) -> tuple[str, ...]:
    """The layouts to compare by default. A plane may need both polarisations in one group."""
    return ("diagonal", "l-shaped", "square")[: 3 if geometry.shape == "plane" else 2]


def coupling_db(request: PlanRequest, layout: str, spacing_m: float) -> float:
    """The strongest coupling between two elements of a probe."""
    if request.errors.coupling is None:
        return -math.inf
    mixing = request.errors.coupling.mixing(Setup(layout, spacing_m).probe, request.frequency_hz)
    return float(decibels((mixing - np.diag(mixing.diagonal())) / mixing[0, 0]).max())


def can_be_met(request: PlanRequest) -> bool:
    """Whether some probe's coupling leaves room for the target."""
    try:
        return any(_leaves_room(request, setup) for setup in _setups(request))
    except InputError:
        return False


def _leaves_room(request: PlanRequest, setup: Setup) -> bool:
    return _floor_db(request, setup) < request.target_error_db - 3


def make_plan(request: PlanRequest) -> Plan:
    """Search the stops for a likely probe, compare all probes there, and verify the winner."""
    forecaster, setups = Forecaster(request), _setups(request)
    wavelength = wavelength_m(request.frequency_hz)
    setup = min(
        setups,
        key=lambda s: (
            not _leaves_room(request, s),
            -len(s.probe.elements),
            abs(math.log(s.spacing_m / wavelength)),
        ),
    )
    stops = _fewest_stops(forecaster, setup)
    quick_db = {s: _option(forecaster, s, stops, quick=True).error_db for s in setups}
    rival = min(setups, key=quick_db.__getitem__)
    if quick_db[rival] < quick_db[setup] - _NOTABLY_BETTER_DB:
        setup, stops = rival, min(stops, _fewest_stops(forecaster, rival))
    best = _verified(forecaster, setup, stops, request.most_stops)
    reached = best.error_db <= request.target_error_db
    # A plane cannot tell the cables' phases from a tilted beam.
    if request.errors.coupling and reached and request.geometry.shape != "plane":
        most = min(round(_WORTH_SELF_CALIBRATING * best.stops), request.most_stops)
        alone = _verified(forecaster, setup._replace(calibrated=False), best.stops, most)
        if alone.error_db <= request.target_error_db:
            setup, best = setup._replace(calibrated=False), alone

    others = [s for s in setups if s[:2] != setup[:2]]
    options = [best, *(_option(forecaster, s, best.stops, quick=True) for s in others)]
    scenario = request.scenario(setup.probe, request.geometry.hull(best.stops), setup.calibrated)
    needs_calibration = bool(request.errors.coupling and setup.calibrated)
    on_grid = _on_grid(request, setup, best.stops) if reached else None
    return Plan(request, best, options, scenario, needs_calibration, on_grid)


def _setups(request: PlanRequest) -> list[Setup]:
    wires = request.errors.coupling
    setups = [Setup(layout, m) for layout in request.layouts for m in request.spacings_m]
    if not (setups := [setup for setup in setups if wires is None or wires.fits(setup.probe)]):
        raise InputError("the probe's elements would touch at every spacing: allow a wider one")
    return setups


def _floor_db(request: PlanRequest, setup: Setup) -> float:
    """The RD that coupling leaves however many stops there are. No simulation here shows it."""
    return coupling_db(request, setup.layout, setup.spacing_m) + _BEYOND_CALIBRATION_DB


def _option(forecaster: Forecaster, setup: Setup, stops: int, quick: bool = False) -> Option:
    request = forecaster.request
    stops = len(request.geometry.hull(stops))
    found_db = forecaster.error_db(setup, stops, *[QUICK_TRIALS] * quick)
    error_db = 10 * math.log10(10 ** (found_db / 10) + 10 ** (_floor_db(request, setup) / 10))
    return Option(setup.layout, setup.spacing_m, stops, error_db)


def _fewest_stops(forecaster: Forecaster, setup: Setup) -> int:
    """Bisect for the fewest stops with which a few trials reach the target."""
    target_db, most = forecaster.request.target_error_db, forecaster.request.most_stops
    low, high = min(forecaster.stops_for(setup, _FEWEST_ROWS_PER_MODE), most), most
    middle = min(forecaster.stops_for(setup, AMPLE_ROWS_PER_MODE), most)
    while high > _RESOLUTION * low + 1:
        if _option(forecaster, setup, middle, quick=True).error_db <= target_db:
            high = middle
        else:
            low = middle
        middle = round(math.sqrt(low * high))
    return high


def _verified(forecaster: Forecaster, setup: Setup, stops: int, most: int) -> Option:
    """Add stops until the error that can be promised meets the target, or there are ``most``."""
    target_db = forecaster.request.target_error_db
    while True:
        option = _option(forecaster, setup, stops)
        if option.error_db <= target_db or option.stops >= most:
            return option
        growth = np.clip(10 ** ((option.error_db - target_db) / 15), _LEAST_GROWTH, _MOST_GROWTH)
        stops = min(math.ceil(growth * option.stops), most)


def _on_grid(request: PlanRequest, setup: Setup, stops: int) -> Option | None:
    if request.geometry.shape != "sphere" or request.geometry.regular:
        return None
    regular = replace(request, geometry=replace(request.geometry, regular=True))
    # A grid crowds the poles, and so needs more stops than a spiral.
    first, most = (min(round(factor * stops), request.most_stops) for factor in (1.3, 4))
    option = _verified(Forecaster(regular), setup, first, most)
    return option if option.error_db <= request.target_error_db else None
