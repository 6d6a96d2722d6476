"""The set-up that all frequencies and states share, learnt from a few pilots solved first."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.directions import frame_about
from nfpr.measurement.calibration import ProbeCalibration, interpolate_calibration
from nfpr.radiation.modal_antenna import ModalAntenna
from nfpr.radiation.shapes import PlaneSources
from nfpr.retrieval.assessment.findings import Topic, Verdict
from nfpr.retrieval.errors.selection import Likelihood, Selection
from nfpr.retrieval.state import State
from nfpr.terms.base import DB_PER_NEPER, ErrorTerm, Size
from nfpr.terms.model import ErrorModel
from nfpr.terms.positioner import UnevenPlane
from nfpr.terms.probe import ChannelGains, ChannelPhases, Coupling, ElementShift, ElementTurn
from nfpr.transformation.modelling.focus import Focus
from nfpr.transformation.modelling.support import ApertureRectangle, MinimumSphere, SourceSupport
from nfpr.transformation.result import Solution

# Where the pilots lie in a sweep. Unequal gaps resolve the 360° ambiguity of a cable's delay.
PILOT_SHARES = (0.0, 0.13, 0.42, 0.74, 1.0)
# Another beam may illuminate the rim more strongly. So the support grows by the scan's resolution:
# half a wavelength of an aperture, or the degrees for a third of one in radius.
_SPARE_WAVELENGTHS, _SPARE_DEGREES = 0.5, 2


class Pilot(NamedTuple):
    """A solution, and what its scan says of the positioner, in metres and degrees.

    Attributes:
        keys: The positioner's error terms that have one parameter.
        widths: Their standard deviations on a range that has them badly.
        hessian, gradient: Their ``Likelihood``.
    """

    solution: Solution
    keys: tuple[str, ...]
    widths: Real
    hessian: Real
    gradient: Real

    @classmethod
    def of(cls, solution: Solution, state: State) -> Self:
        """The pilot whose solution came from a state."""
        if (diagnosis := state.diagnosis) is None:
            return cls(solution, (), np.zeros(0), np.zeros((0, 0)), np.zeros(0))
        counts = Counter(term.key for term in state.errors.terms)
        terms = [t for t in state.errors.terms if t.is_mechanical and len(t) == counts[t.key] == 1]
        units, (hessian, gradient) = np.array([t.unit for t in terms]), diagnosis.evidence_of(terms)
        widths = units * [term.widths[0] for term in terms]
        keys = tuple(term.key for term in terms)
        return cls(solution, keys, widths, hessian / np.outer(units, units), gradient / units)


@dataclass(frozen=True, eq=False)
class Setup:
    """The set-up at one frequency. The prior and the noise depend on the beam, and are no part.

    Attributes:
        is_trusted: Most pilots are reliable, so a solution may start from the next four members.
        facing: The direction in which the aperture faces.
        support: Where the antenna is.
        calibration: What is to be corrected of the probe.
        is_unchecked: The scan cannot check the time convention.
        mechanical: The positioner's errors, which are the same at every frequency.
        held: The keys of the terms that no single frequency may correct on its own.
    """

    is_trusted: bool
    facing: tuple[float, float, float]
    support: SourceSupport | None = None
    calibration: ProbeCalibration | None = None
    is_unchecked: bool = False
    mechanical: tuple[Size, ...] = ()
    held: frozenset[str] = frozenset()

    def first_values(self, errors: ErrorModel) -> ErrorModel | None:
        """Error terms at the calibration. None: there is none for their channels."""
        known, gains = self.calibration, errors.all_of(ChannelGains)
        if known is None or [len(term) for term in gains] != [len(known.mixing)]:
            return None
        cables = known.mixing.diagonal()
        coupling = (known.mixing / cables[:, None])[~np.eye(len(cables), dtype=bool)]
        values: dict[type[ErrorTerm], Real] = {
            ChannelGains: DB_PER_NEPER * np.log(np.abs(cables))[None],
            ChannelPhases: np.angle(cables, deg=True)[None],
            Coupling: coupling.view(float)[None],
            ElementShift: known.shifts_m,
            ElementTurn: known.turns_deg,
        }
        for kind, parts in values.items():
            # From the last: the first element has no shift if the others are placed against it.
            for term, part in zip(errors.all_of(kind)[::-1], parts[::-1], strict=False):
                errors = errors.with_values(term, part / term.unit)
        return errors

    def with_mechanical(self, errors: ErrorModel) -> ErrorModel:
        """Error terms with the positioner's errors at their sizes."""
        sizes = {size.key: size.value for size in self.mechanical}
        for term in (term for term in errors.terms if term.key in sizes):
            errors = errors.with_values(term, np.array([sizes[term.key] / term.unit]))
        return errors


def learn_setups(pilots: Sequence[Pilot], sweep_hz: Real, corrects: bool) -> dict[float, Setup]:
    """The set-up at each frequency, from pilots in rising order. Empty: they show none."""
    usable = [p for p in pilots if p.solution.verdict != Verdict.UNRELIABLE]
    usable = [pilot for pilot in usable if pilot.solution.method != "magnitude-only"]
    if 2 * len(usable) <= len(pilots):
        return {}
    last = usable[-1].solution
    x, y, z = map(float, last.pattern.facing)
    reliable = [p.solution for p in usable if p.solution.verdict == Verdict.RELIABLE]
    reliable = [s for s in reliable if s.pattern.facing == last.pattern.facing]
    setup = Setup(2 * len(reliable) > len(pilots), (x, y, z))
    if len(pilots) > 1 and corrects:
        uneven = sum(UnevenPlane.key in pilot.solution.corrections for pilot in usable)
        held = {*usable[-1].keys, *[UnevenPlane.key] * (2 * uneven <= len(usable))}
        setup = replace(setup, mechanical=_mechanical_errors(usable), held=frozenset(held))
    if not setup.is_trusted:
        return dict.fromkeys(sweep_hz.tolist(), setup)
    topics = {finding.topic for solution in reliable for finding in solution.findings}
    setup = replace(setup, is_unchecked=bool(topics & {Topic.UNCHECKED, Topic.HAND_UNCHECKED}))
    known = {s.frequency_hz: s.calibration for s in reliable if s.calibration}
    calibrations = interpolate_calibration(known, sweep_hz) if known else [None] * len(sweep_hz)
    supports = {solution.frequency_hz: _support_of(solution) for solution in reliable}
    return {
        hz: replace(setup, support=_support_at(hz, supports), calibration=calibration)
        for hz, calibration in zip(sweep_hz.tolist(), calibrations, strict=True)
    }


def _mechanical_errors(pilots: list[Pilot]) -> tuple[Size, ...]:
    """The positioner's errors, chosen from the product of the pilots' likelihoods."""
    _, keys, widths, *_ = pilots[-1]
    if not keys:
        return ()
    alike = [pilot for pilot in pilots if pilot.keys == keys]
    hessian, gradient = (
        np.sum([p.hessian for p in alike], 0),
        np.sum([p.gradient for p in alike], 0),
    )
    numbers, odds = np.arange(len(keys)), np.full(len(keys), ErrorTerm.log_odds_against)
    selection = Selection(Likelihood(hessian, gradient), numbers, widths, 0 * widths, odds)
    mean, root, _ = selection.posterior(selection.plausible([0 * numbers, 0 * numbers + 3])[0][0])
    sizes = map(Size, keys, mean.tolist(), (2 * np.linalg.norm(root, axis=1)).tolist())
    return tuple(size for size in sizes if abs(size.value) > size.margin)


def _support_at(hz: float, supports: dict[float, SourceSupport | None]) -> SourceSupport | None:
    """The support of all the pilots' sources, with the nearest pilot's first guess of the prior."""
    nearest = supports[min(supports, key=lambda other: abs(other - hz))]
    last = supports[max(supports)]
    if isinstance(last, MinimumSphere):
        degrees = {at: s.degree for at, s in supports.items() if isinstance(s, MinimumSphere)}
        return last._replace(degree=math.ceil(np.interp(hz, [*degrees], [*degrees.values()])))
    if not (isinstance(last, ApertureRectangle) and isinstance(nearest, ApertureRectangle)):
        return None
    corners_m = [(s.low_m, s.high_m) for s in supports.values() if isinstance(s, ApertureRectangle)]
    focus = nearest.focus._replace(height_m=last.focus.height_m, kind=last.focus.kind)
    whole = ApertureRectangle(focus, np.min(corners_m, (0, 1)), np.max(corners_m, (0, 1)))
    return whole.grown(_SPARE_WAVELENGTHS * wavelength_m(hz))


def _support_of(solution: Solution) -> SourceSupport | None:
    """The support of the sources, in the frame that faces +z. None: they lie on another surface."""
    antenna, extent = solution.antenna, solution.extent
    left_out = 10 ** (solution.estimated_error_db / 10)
    if isinstance(antenna, ModalAntenna):
        assert extent is not None
        modes = antenna.modes
        from_the_top = np.cumsum(np.sum(np.abs(modes.coefficients) ** 2, axis=(0, 2))[:0:-1])
        degree = int(np.sum(from_the_top > left_out * from_the_top[-1])) + _SPARE_DEGREES
        radius_m = extent.reach_m(modes.center_m)
        return MinimumSphere(modes.center_m, radius_m, min(degree, modes.degree))
    if not isinstance(extent, PlaneSources):
        return None
    points_m = antenna.dipoles.positions_m @ frame_about(np.array(solution.pattern.facing)).T
    powers = np.sum(np.abs(antenna.coefficients.reshape(len(points_m), -1)) ** 2, axis=1)
    shares = [left_out, 1 - left_out]
    low_m, high_m = np.quantile(points_m[:, :2], shares, 0, weights=powers, method="inverted_cdf")
    focus = Focus(float(points_m[0, 2]), extent.kind, False, False, points_m[:, :2], powers)
    return ApertureRectangle(focus, low_m, high_m)
