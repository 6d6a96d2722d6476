"""Find the probe and the number of stops that reach a wanted accuracy, by simulation."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.simulation.forecast import (
    AMPLE_ROWS_PER_MODE,
    ANTENNAS,
    Forecaster,
    PlanRequest,
    Setup,
    coupling_db,
    floor_db,
)
from nfpr.simulation.ranges import Range
from nfpr.simulation.scenario import Scenario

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
_USUAL_ROWS_PER_MODE = 2.0
# With fewer, self-calibration stops short for one antenna in ten, which nine may well not show.
_CALIBRATING_ROWS_PER_MODE = 6.0
_RESOLUTION = 1.12
_QUICK_ANTENNAS = 2
_NOTABLY_BETTER_DB = 0.5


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
        on_grid: The best probe on a regular grid, by a quick estimate, if the stops lie on a
            spiral and a grid will do.
        if_calibrated: What would do with a calibrated probe, if the scan calibrates it itself.
    """

    request: PlanRequest
    best: Option
    options: list[Option]
    scenario: Scenario
    needs_calibration: bool = False
    on_grid: Option | None = None
    if_calibrated: Option | None = None

    @property
    def reaches_target(self) -> bool:
        """Whether the best option is good enough."""
        return self.best.error_db <= self.request.target_error_db


def usual_layouts(geometry: Range) -> tuple[str, ...]:
    """The layouts to compare by default. A plane may need both polarisations in one group."""
    return ("diagonal", "l-shaped", "square")[: 3 if geometry.shape == "plane" else 2]


def can_be_met(request: PlanRequest) -> bool:
    """Whether some probe's coupling leaves room for the target."""
    try:
        return any(_leaves_room(request, setup) for setup in _setups(request))
    except InputError:
        return False


def _leaves_room(request: PlanRequest, setup: Setup) -> bool:
    return floor_db(request, setup) < request.target_error_db - 3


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
    best = _from_scratch(forecaster, setup)
    quick_db = {s: _option(forecaster, s, best.stops, _QUICK_ANTENNAS).error_db for s in setups}
    rival = min(setups, key=quick_db.__getitem__)
    if quick_db[rival] < quick_db[setup] - _NOTABLY_BETTER_DB:
        other = _from_scratch(forecaster, rival)
        if (other.stops, other.error_db) < (best.stops, best.error_db):
            setup, best = rival, other
    best, if_calibrated = _verified(forecaster, setup, best.stops, request.most_stops), None
    reached = best.error_db <= request.target_error_db
    # A plane cannot tell the cables' phases from a tilted beam.
    if request.errors.coupling and reached and request.geometry.shape != "plane":
        alone = _self_calibrating(forecaster, setup._replace(calibrated=False), best.stops)
        if alone.error_db <= request.target_error_db:
            setup, best, if_calibrated = setup._replace(calibrated=False), alone, best

    others = [s for s in setups if s[:2] != setup[:2]]
    options = [best, *(_option(forecaster, s, best.stops, 1) for s in others)]
    scenario = request.scenario(setup.probe, request.geometry.hull(best.stops), setup.calibrated)
    needs_calibration = bool(request.errors.coupling and setup.calibrated)
    on_grid = _on_grid(forecaster, setup, best.stops) if reached else None
    return Plan(request, best, options, scenario, needs_calibration, on_grid, if_calibrated)


def _setups(request: PlanRequest) -> list[Setup]:
    wires = request.errors.coupling
    setups = [Setup(layout, m) for layout in request.layouts for m in request.spacings_m]
    if not (setups := [setup for setup in setups if wires is None or wires.fits(setup.probe)]):
        raise InputError("the probe's elements would touch at every spacing: allow a wider one")
    return setups


def _option(forecaster: Forecaster, setup: Setup, stops: int, antennas: int) -> Option:
    stops = len(forecaster.request.geometry.hull(stops))
    return Option(setup.layout, setup.spacing_m, stops, forecaster.error_db(setup, stops, antennas))


def _from_scratch(forecaster: Forecaster, setup: Setup) -> Option:
    most = forecaster.request.most_stops
    too_few, first = (
        min(forecaster.stops_for(setup, rows), most)
        for rows in (_FEWEST_ROWS_PER_MODE, _USUAL_ROWS_PER_MODE)
    )
    return _fewest_stops(forecaster, setup, too_few, first, most)


def _fewest_stops(
    forecaster: Forecaster, setup: Setup, too_few: int, first: int, most: int
) -> Option:
    """The fewest stops with which the hardest antennas reach the target, or else the ``most``.

    The steps upwards from the ``first`` grow until one passes. Bisection does the rest.
    """
    target_db, growth = forecaster.request.target_error_db, _RESOLUTION
    best = _option(forecaster, setup, first, _QUICK_ANTENNAS)
    while best.error_db > target_db:
        if best.stops >= most:
            return best
        too_few, stops = best.stops, min(math.ceil(growth * best.stops), most)
        best, growth = _option(forecaster, setup, stops, _QUICK_ANTENNAS), growth**2
    enough = best.stops
    while enough > _RESOLUTION * too_few + 1:
        middle = round(math.sqrt(too_few * enough))
        option = _option(forecaster, setup, middle, _QUICK_ANTENNAS)
        if option.error_db <= target_db:
            best, enough = option, middle
        else:
            too_few = option.stops
    return best


def _verified(forecaster: Forecaster, setup: Setup, stops: int, most: int) -> Option:
    """Add stops until every antenna reaches the target, or there are ``most``."""
    while True:
        option = _option(forecaster, setup, stops, ANTENNAS)
        if option.error_db <= forecaster.request.target_error_db or option.stops >= most:
            return option
        first = min(math.ceil(_RESOLUTION * option.stops), most)
        stops = _fewest_stops(forecaster, setup, option.stops, first, most).stops


def _self_calibrating(forecaster: Forecaster, setup: Setup, stops: int) -> Option:
    """Add to the stops of a calibrated probe, up to as many as a calibration scan would take."""
    ample, least = (
        forecaster.stops_for(setup, rows)
        for rows in (AMPLE_ROWS_PER_MODE, _CALIBRATING_ROWS_PER_MODE)
    )
    most = min(stops + ample, forecaster.request.most_stops)
    return _verified(forecaster, setup, min(max(stops, least), most), most)


def _on_grid(forecaster: Forecaster, setup: Setup, stops: int) -> Option | None:
    request = forecaster.request
    if request.geometry.shape != "sphere" or request.geometry.regular:
        return None
    regular = replace(request, geometry=replace(request.geometry, regular=True))
    # A grid crowds the poles, and so needs more stops than a spiral.
    first, most = (min(round(factor * stops), request.most_stops) for factor in (1.3, 4))
    option = _fewest_stops(Forecaster(regular, forecaster.order), setup, first, first, most)
    return option if option.error_db <= request.target_error_db else None
