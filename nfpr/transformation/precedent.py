"""What the lead state of a scan tells the further ones at its frequency."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.directions import frame_about
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.radiation.modal_antenna import ModalAntenna
from nfpr.radiation.shapes import PlaneSources
from nfpr.retrieval.assessment.findings import Topic, Verdict
from nfpr.terms.base import DB_PER_NEPER, ErrorTerm
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import ChannelGains, ChannelPhases, Coupling, ElementShift, ElementTurn
from nfpr.transformation.modelling.focus import Focus
from nfpr.transformation.modelling.support import ApertureRectangle, MinimumSphere, SourceSupport
from nfpr.transformation.result import Solution

# Another beam lights the rim more strongly. So the support grows by what a scan resolves: one
# wavelength of an aperture, or the degrees that go with a third of one in radius.
_SPARE_WAVELENGTHS, _SPARE_DEGREES = 1.0, 2


@dataclass(frozen=True, eq=False)
class Precedent:
    """What does not depend on the beam. The prior and the noise do, so each state learns its own.

    It follows from the lead's solution alone, which is all that a resumed run has.

    Attributes:
        facing: The direction in which the aperture faces.
        support: Where the antenna is.
        calibration: What was corrected of the probe.
        is_unchecked: The scan cannot check the time convention.
    """

    facing: tuple[float, float, float]
    support: SourceSupport | None
    calibration: ProbeCalibration | None
    is_unchecked: bool

    @classmethod
    def of(cls, lead: Solution) -> Self | None:
        """None, unless the lead is reliable and rests on measured phases."""
        if lead.verdict != Verdict.RELIABLE or lead.method == "magnitude-only":
            return None
        x, y, z = map(float, lead.pattern.facing)
        is_unchecked = any(
            f.topic in (Topic.UNCHECKED, Topic.HAND_UNCHECKED) for f in lead.findings
        )
        return cls((x, y, z), _support_of(lead), lead.calibration, is_unchecked)

    def start(self, errors: ErrorModel) -> ErrorModel | None:
        """A state's error terms at the lead's calibration. None: there is none for its channels."""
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


def _support_of(solution: Solution) -> SourceSupport | None:
    """What holds the sources but for their error at each edge, in the frame that faces +z.

    None: they lie on a surface that the user chose.
    """
    antenna, extent = solution.antenna, solution.extent
    left_out = 10 ** (solution.estimated_error_db / 10)
    if isinstance(antenna, ModalAntenna):
        assert extent is not None
        modes = antenna.modes
        from_the_top = np.cumsum(np.sum(np.abs(modes.coefficients) ** 2, axis=(0, 2))[:0:-1])
        degree = int(np.sum(from_the_top > left_out * from_the_top[-1])) + _SPARE_DEGREES
        return MinimumSphere(
            modes.center_m, extent.reach_m(modes.center_m), min(degree, modes.degree)
        )
    if not isinstance(extent, PlaneSources):
        return None
    points_m = antenna.dipoles.positions_m @ frame_about(np.array(solution.pattern.facing)).T
    powers = np.sum(np.abs(antenna.coefficients.reshape(len(points_m), -1)) ** 2, axis=1)
    shares = [left_out, 1 - left_out]
    low_m, high_m = np.quantile(points_m[:, :2], shares, 0, weights=powers, method="inverted_cdf")
    spare_m = _SPARE_WAVELENGTHS * wavelength_m(solution.frequency_hz)
    focus = Focus(float(points_m[0, 2]), extent.kind, False, False, points_m[:, :2], powers)
    return ApertureRectangle(focus, low_m - spare_m, high_m + spare_m)
