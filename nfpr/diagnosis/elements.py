"""``find_elements``: the weight of each element of an array, and which of them are faulty."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from nfpr.arrays import Complex, Labels, Mask, Real
from nfpr.constants import wavelength_m, wavenumber
from nfpr.diagnosis.aperture import frame_of
from nfpr.diagnosis.element_fit import USUAL_DEPTH, Fit, Noise, fit_against, fit_alone, over_depths
from nfpr.diagnosis.element_model import ElementModel
from nfpr.diagnosis.layout import Layout
from nfpr.directions import spherical_basis
from nfpr.errors import InputError
from nfpr.measurement.scan import Scan
from nfpr.transformation.mounting import in_the_range_frame
from nfpr.transformation.result import Result, Solution
from nfpr.units import decibels

# The model's readings are smooth, so a sample of the rows holds all that they say.
_LEAST_ROWS, _ROWS_PER_ELEMENT = 2000, 6
# A drive this far below the expected one cannot be trimmed back.
_DEAD_DB = -10.0
# Elements that leave a hundredth of the field's power unexplained, and so much more than the scan's
# own error, are not those of this antenna.
_MISFIT_DB, _ABOVE_THE_ERROR_DB = -20.0, 6.0
# Each part of a complex error has half its power, and 95 % takes two standard deviations.
_COVERAGE = math.sqrt(2)


@dataclass(frozen=True, eq=False, repr=False)
class Elements:
    """The elements of an array in one state and at one frequency.

    Attributes:
        solution: The solution that their weights were fitted to.
        layout: Their positions and intended weights.
        table: One row for each element, with the columns of ``elements.csv``.
        unexplained_db: The relative deviation (RD) of the fitted elements' field from the
            solution's.
        height_m: How far in front of the given layout the elements were found, if they did not fit
            where it puts them.

    Example:
        >>> layout = nfpr.Layout.grid((4, 4), (0.5, 0.5))
        >>> nfpr.find_elements(nfpr.read_result("array"), layout).faults
        {'x2y3': 'dead', 'x4y1': 'phase'}
    """

    solution: Solution
    layout: Layout
    table: pd.DataFrame
    unexplained_db: float
    height_m: float = 0.0

    def __repr__(self) -> str:
        return f"<Elements at {self.solution.name}: {len(self.faults)} of {len(self.table)} faulty>"

    @property
    def faults(self) -> dict[str, str]:
        """The fault of each element that has one, by name."""
        faulty = self.table[self.table["fault"] != ""]
        return dict(zip(faulty["name"], faulty["fault"], strict=True))

    @property
    def undecided(self) -> tuple[str, ...]:
        """The elements that the scan shows to be neither faulty nor within their tolerances."""
        return tuple(self.table["name"][(self.table["fault"] == "") & ~self.table["is_good"]])


def find_elements(
    result: Result,
    layout: Layout,
    *,
    against: Result | None = None,
    frequency_hz: float | str | None = None,
    state: str | None = None,
    tolerance_db: float = 1.5,
    tolerance_deg: float = 15.0,
) -> Elements:
    """Find the excitation of each element of an array, and name the faulty ones.

    The fit allows for mutual coupling, and needs no element pattern. The elements must be alike and
    face one way, so this does not suit a conformal array.

    Args:
        result: The array's transformed scan.
        layout: Where its elements are, in the frame of the scan. If they do not fit there, they are
            sought in front of that place and behind it.
        against: A good unit, measured in the same place. None: the layout says what is intended.
        frequency_hz: The frequency to take, if the result has several.
        state: The beam state to take, if the result has several.
        tolerance_db: The largest amplitude error of a good element.
        tolerance_deg: The largest phase error of a good element.

    Returns:
        Each element's weight and correction, and which elements are faulty, good or undecided.

    Raises:
        InputError: The layout does not fit the scan, or the good unit's result is unreliable.

    Example:
        >>> layout = nfpr.Layout.grid((4, 4), (0.5, 0.5))
        >>> nfpr.find_elements(nfpr.read_result("array"), layout).faults["x2y3"]
        'dead'
    """
    if not (tolerance_db > 0 and tolerance_deg > 0):
        raise InputError("the tolerances must be positive")
    solution = in_the_range_frame(result.at(frequency_hz, state))
    rows = _sample(result.scan.select(result.rows_of(solution)), layout)
    field, good = (
        solution.antenna.readings(rows),
        _counterpart(against, solution) if against else solution,
    )
    good_field = good.antenna.readings(rows) if against else field
    alone = _fitter(good, good_field, layout)
    frame, height_m = frame_of(solution, layout), 0.0

    def fit_at(height_m: float, depth: float = USUAL_DEPTH) -> Fit:
        moved = replace(layout, positions_m=layout.positions_m + height_m * frame[2])
        return alone(ElementModel.of(moved, frame, rows, depth))

    fit = over_depths(partial(fit_at, 0.0), _noise(good_field, good))
    if _misfit_db(fit, good_field) > _allowed_db(good):
        height_m = _best_height_m(
            lambda at_m: _misfit_db(fit_at(at_m), good_field), good, layout, frame
        )
        fit = over_depths(partial(fit_at, height_m), _noise(good_field, good))
        layout = replace(layout, positions_m=layout.positions_m + height_m * frame[2])
    if against:
        _unexplained_db(fit, good_field, good, layout)
        fit = fit_against(field, _noise(field, solution, good), fit)
    unexplained_db = _unexplained_db(fit, field, solution, layout)
    table = _table(layout, fit, tolerance_db, tolerance_deg)
    return Elements(result.at(frequency_hz, state), layout, table, unexplained_db, height_m)


def _best_height_m(
    misfit_db: Callable[[float], float], solution: Solution, layout: Layout, frame: Real
) -> float:
    """The height above the layout that fits best, within half a wavelength of the phase centre."""
    center_m = solution.figures.phase_center_m or solution.sources.center_m
    first_m, length_m = (
        (center_m - layout.positions_m.mean(axis=0)) @ frame[2],
        wavelength_m(solution.frequency_hz),
    )
    bounds = first_m - length_m / 2, first_m + length_m / 2
    return float(minimize_scalar(misfit_db, bounds=bounds, options={"xatol": length_m / 30}).x)


def _misfit_db(fit: Fit, field: Complex) -> float:
    return float(decibels(np.linalg.norm(fit.unexplained) / np.linalg.norm(field)))


def _allowed_db(solution: Solution) -> float:
    return min(max(_MISFIT_DB, solution.estimated_error_db + _ABOVE_THE_ERROR_DB), _MISFIT_DB / 2)


def _counterpart(against: Result, solution: Solution) -> Solution:
    try:
        state = solution.state if against.states and solution.state else None
        good = against.at(solution.frequency_hz, state)
    except InputError as error:
        raise InputError(f"the good unit: {error}") from None
    if good.verdict == "unreliable":
        raise InputError(f"the good unit's result at {good.name} is unreliable")
    return in_the_range_frame(good)


def _sample(scan: Scan, layout: Layout) -> Scan:
    reach_m = np.linalg.norm(scan.positions_m, axis=1).max()
    if (size_m := np.ptp(layout.positions_m, axis=0).max()) > 2 * reach_m:
        raise InputError(
            f"{layout.name} does not fit the scan: it is {size_m:.4g} m across, and the probe "
            f"stayed within {reach_m:.4g} m of the origin. Check its units."
        )
    count = max(_LEAST_ROWS, _ROWS_PER_ELEMENT * len(layout.names))
    return replace(
        scan.select(np.random.default_rng(0).permutation(len(scan))[:count]), channels=None
    )


def _direction(angles_deg: tuple[float, float]) -> Real:
    return spherical_basis(*np.radians(angles_deg))[0]


def _noise(field: Complex, *solutions: Solution) -> Noise:
    share = sum(10 ** (max(solution.estimated_error_db, -60) / 10) for solution in solutions)
    return Noise(share * float(np.vdot(field, field).real), min(solutions[0].rank, len(field)))


def _fitter(solution: Solution, field: Complex, layout: Layout) -> Callable[[ElementModel], Fit]:
    intended, figures = layout.weights, solution.figures
    if layout.phases_deg is None:
        aim = _direction(solution.commanded_deg or (figures.peak_theta_deg, figures.peak_phi_deg))
        paths_m = (layout.positions_m - layout.positions_m.mean(axis=0)) @ aim
        intended = intended * np.exp(-1j * wavenumber(solution.frequency_hz) * paths_m)
    tilts = layout.phases_deg is None and solution.commanded_deg is None
    return partial(
        fit_alone, field=field, noise=_noise(field, solution), intended=intended, tilts=tilts
    )


def _unexplained_db(fit: Fit, field: Complex, solution: Solution, layout: Layout) -> float:
    """The fit's residual in dB. One that is too high raises an ``InputError``."""
    if (level_db := _misfit_db(fit, field)) > _allowed_db(solution):
        raise InputError(
            f"{layout.name} does not fit the scan at {solution.name}: its elements leave "
            f"{100 * 10 ** (level_db / 10):.0f} % of the field's power unexplained. Check their "
            "number, their spacing, its unit, and that they are given in the scan's frame."
        )
    return level_db


def _table(layout: Layout, fit: Fit, tolerance_db: float, tolerance_deg: float) -> pd.DataFrame:
    ratios = 1 + fit.errors
    errors_db, errors_deg = decibels(ratios), np.angle(ratios, deg=True)
    margins_db, margins_deg = _margins(ratios, fit.error_spreads)
    in_level = np.abs(errors_db) > np.maximum(tolerance_db, margins_db)
    in_phase = np.abs(errors_deg) > np.maximum(tolerance_deg, margins_deg)
    faults = _faults(in_level & (errors_db < _DEAD_DB), in_level, in_phase)
    # The weights are scaled to match the expected drives over the good elements.
    good = (faults == "") | (faults != "").all()
    size = np.linalg.norm(fit.expected[good]) / np.linalg.norm(fit.currents[good])
    weights = (
        size * fit.currents * np.exp(1j * np.angle(np.vdot(fit.currents[good], fit.expected[good])))
    )
    spreads_db, spreads_deg = _margins(fit.currents, fit.current_spreads)
    return pd.DataFrame(
        {
            "name": layout.names,
            **dict(zip(("x_m", "y_m", "z_m"), layout.positions_m.T, strict=True)),
            "amplitude_db": decibels(weights),
            "amplitude_uncertainty_db": spreads_db,
            "phase_deg": np.angle(weights, deg=True),
            "phase_uncertainty_deg": spreads_deg,
            "correction_db": np.where(faults == "dead", np.nan, -errors_db),
            "correction_uncertainty_db": np.where(faults == "dead", np.nan, margins_db),
            "correction_deg": np.where(faults == "dead", np.nan, -errors_deg),
            "correction_uncertainty_deg": np.where(faults == "dead", np.nan, margins_deg),
            "fault": faults,
            "is_good": (abs(errors_db) + margins_db <= tolerance_db)
            & (abs(errors_deg) + margins_deg <= tolerance_deg),
        }
    )


def _margins(values: Complex, spreads: Real) -> tuple[Real, Real]:
    """The ± of a level and of a phase."""
    shares = _COVERAGE * spreads / np.maximum(np.abs(values), 1e-12)
    return decibels(1 + shares), np.where(shares < 1, np.degrees(np.arcsin(shares.clip(0, 1))), 180)


def _faults(is_dead: Mask, in_level: Mask, in_phase: Mask) -> Labels:
    cases = [is_dead, in_level & in_phase, in_level, in_phase]
    return np.select(cases, ["dead", "amplitude and phase", "amplitude", "phase"], "")
