"""Find the probe and the number of stops that reach a wanted accuracy, by simulation."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.spatial.distance import pdist

from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.simulation.forecast import AMPLE_ROWS_PER_MODE, ANTENNAS, Forecaster, floor_db
from nfpr.simulation.ranges import Range
from nfpr.simulation.request import (
    OWN,
    SINGLE,
    PlanRequest,
    Setup,
    laid_out,
    plane_step_m,
    probe_of,
)
from nfpr.simulation.scenario import Scenario
from nfpr.simulation.two_surfaces import TwoSurfaces, against_magnitudes, plan_two_surfaces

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


class Way(NamedTuple):
    """A way to measure, with its stops on all surfaces, its promised RD and its duration."""

    name: str
    stops: int
    error_db: float
    duration_s: float | None


@dataclass(frozen=True, eq=False)
class Plan:
    """The scan that ``make_plan`` recommends, and how the other choices compare with it.

    Attributes:
        request: What was asked for. A plane's ``geometry`` has the ``distance_m`` and the
            ``extent_m`` that were chosen, and ``valid_angle_deg`` is the angle that they give.
        best: The probe's ``layout`` and ``spacing_m``, its ``stops`` and the promised ``error_db``.
            The layout is ``single`` with a phase reference, and ``file`` for the range's own array.
        options: The best, and then a quick estimate for each other probe at the same stops.
        scenario: The best option, ready to simulate. Its ``hull`` holds the stops.
        needs_calibration: The probe array must be calibrated by a scan of its own, on a sphere.
        on_grid: The best probe on a regular grid, by a quick estimate, if the stops lie on a
            spiral and a grid will do.
        if_calibrated: What would do with a calibrated probe, if the scan calibrates it itself.
        two_surfaces: The scan of magnitudes alone, if it was planned: its ``scenario``,
            ``step_m``, ``error_db`` and ``median_db``.
        ways: The planned way to measure and then the others, each with its ``name``, ``stops``,
            ``error_db`` and ``duration_s``. The duration is None without the request's ``timing``.

    Example:
        >>> from dataclasses import replace
        >>> request = nfpr.read_plan_request("data/planar-plan.toml")
        >>> small = replace(request, antenna_diameter_m=0.03, valid_angle_deg=20, band_hz=())
        >>> plan = nfpr.make_plan(replace(small, timing=None))
        >>> print(plan.request.geometry.extent_m, round(plan.step_m, 4), plan.best.stops)
        (0.1496, 0.1496) 0.0136 144
    """

    request: PlanRequest
    best: Option
    options: list[Option]
    scenario: Scenario
    needs_calibration: bool = False
    on_grid: Option | None = None
    if_calibrated: Option | None = None
    two_surfaces: TwoSurfaces | None = None
    ways: tuple[Way, ...] = ()

    @property
    def reaches_target(self) -> bool:
        """Whether the best option is good enough."""
        return self.best.error_db <= self.request.target_error_db

    @property
    def step_m(self) -> float | None:
        """The step of a plane, or the wider of its two. None for any other surface."""
        if (geometry := self.request.geometry).shape != "plane":
            return None
        lines = (len(set(axis)) for axis in self.scenario.hull.positions_m.T[:2])
        return max(m / (count - 1) for m, count in zip(geometry.extent_m, lines, strict=True))


def usual_layouts(geometry: Range) -> tuple[str, ...]:
    """The layouts to compare by default. A plane may need both polarisations in one group."""
    return ("diagonal", "l-shaped", "square")[: 3 if geometry.shape == "plane" else 2]


def can_be_met(request: PlanRequest) -> bool:
    """Whether some probe's coupling leaves room for the target."""
    try:
        return any(_leaves_room(request, setup) for setup in _arrays(request))
    except InputError:
        return False


def _leaves_room(request: PlanRequest, setup: Setup) -> bool:
    return floor_db(request, setup) < request.target_error_db - 3


def make_plan(request: PlanRequest) -> Plan:
    """Find by simulation the probe and the fewest stops that reach a wanted accuracy.

    This takes seconds for a single probe, and may take minutes for probe arrays and magnitudes.

    Args:
        request: The antenna's size, the frequencies, the range and the target.

    Returns:
        The plan. If no scan within ``most_stops`` is good enough, ``reaches_target`` is False.

    Raises:
        InputError: The plane is too near or too small for the valid angle, or the elements of
            every probe array would touch.

    Example:
        >>> from dataclasses import replace
        >>> request = nfpr.read_plan_request("data/plan.toml")
        >>> plan = nfpr.make_plan(replace(request, antenna_diameter_m=0.02, coherent=True))
        >>> print(plan.best.layout, plan.reaches_target)
        single True
    """
    request = laid_out(request)
    plans = [_search(request, [Setup(SINGLE)] if request.coherent else _arrays(request))]
    if request.timing:
        plans.append(_search(request, _arrays(request) if request.coherent else [Setup(SINGLE)]))
    scans = {
        "coherent probe" if plan.scenario.coherent else "probe array": (
            plan.scenario,
            plan.best.error_db,
        )
        for plan in plans
    }
    alone = None
    if (request.magnitudes or request.timing) and not against_magnitudes(request):
        alone = plan_two_surfaces(request)
        scans["magnitudes"] = alone.scenario, alone.error_db
    ways = [
        Way(
            name,
            len(scenario.hull) * len(scenario.geometry.distances_m),
            error_db,
            request.timing.duration_s(scenario) if request.timing else None,
        )
        for name, (scenario, error_db) in scans.items()
    ]
    return replace(plans[0], two_surfaces=alone, ways=tuple(ways))


def _search(request: PlanRequest, setups: list[Setup]) -> Plan:
    """Search the stops for a likely probe, compare all probes there, and verify the winner."""
    forecaster = Forecaster(request)
    wavelength = wavelength_m(request.frequency_hz)
    setup = min(
        setups,
        key=lambda s: (
            not _leaves_room(request, s),
            -len(probe_of(request, s).elements),
            abs(math.log(s.spacing_m / wavelength or 1)),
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
    couples = request.errors.coupling is not None and setup.layout != SINGLE
    # A plane cannot tell the cables' phases from a tilted beam.
    if couples and reached and request.geometry.shape != "plane":
        alone = _self_calibrating(forecaster, setup._replace(calibrated=False), best.stops)
        if alone.error_db <= request.target_error_db:
            setup, best, if_calibrated = setup._replace(calibrated=False), alone, best

    others = [s for s in setups if s[:2] != setup[:2]]
    options = [best, *(_option(forecaster, s, best.stops, 1) for s in others)]
    probe, hull = probe_of(request, setup), request.geometry.hull(best.stops)
    scenario = request.scenario(probe, hull, setup.calibrated)
    needs_calibration = couples and setup.calibrated
    on_grid = _on_grid(forecaster, setup, best.stops) if reached else None
    return Plan(request, best, options, scenario, needs_calibration, on_grid, if_calibrated)


def _arrays(request: PlanRequest) -> list[Setup]:
    if request.probe and len(request.probe.elements) > 1:
        offsets_m = [element.offset_m for element in request.probe.elements]
        return [Setup(OWN, float(pdist(offsets_m).min()))]
    wires = request.errors.coupling
    setups = [Setup(layout, m) for layout in request.layouts for m in request.spacings_m]
    if not (setups := [s for s in setups if wires is None or wires.fits(probe_of(request, s))]):
        raise InputError("the probe's elements would touch at every spacing: allow a wider one")
    return setups


def _option(forecaster: Forecaster, setup: Setup, stops: int, antennas: int) -> Option:
    stops = len(forecaster.request.geometry.hull(stops))
    return Option(setup.layout, setup.spacing_m, stops, forecaster.error_db(setup, stops, antennas))


def _from_scratch(forecaster: Forecaster, setup: Setup) -> Option:
    request, most = forecaster.request, forecaster.request.most_stops
    if setup.layout == SINGLE:  # It takes no fewer stops than the classical sampling rules do.
        usual = forecaster.stops_for(setup, _USUAL_ROWS_PER_MODE)
        if request.valid_angle_deg is not None:
            usual = len(request.geometry.grid(plane_step_m(request)))
        return _fewest_stops(forecaster, setup, min(usual, most), min(usual, most), most)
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
