"""Drift, compression and misalignment: estimated along with the probe, and corrected."""

from dataclasses import dataclass, field, replace

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.measurement.scan import Scan
from nfpr.retrieval.calibration.explanation import RangeFaults, range_faults
from nfpr.retrieval.calibration.parameters import OF_THE_POSITIONER, Channels
from nfpr.retrieval.calibration.slow import without_slow_faults
from nfpr.runtime.progress import stage
from nfpr.transformation.modelling.models import is_planar
from nfpr.transformation.repair.alignment import realigned
from nfpr.transformation.repair.fitted import Fitted, Fitter
from nfpr.transformation.repair.stops import LARGEST_PROBE

_MOST_STEPS = 8
# Beyond this residual the fit is too far from the truth to be linearised about.
_HOPELESS_RESIDUAL = 0.25
# A real fault is no cubic. This share of what was corrected counts as error.
_MISSHAPEN = 0.02
# Steps that end with more than this share of the correction open have found no answer.
_NEARLY_SETTLED = 0.2
_CLEAR_ON_A_PLANE, _CLEAR_FALL = 2.0, 0.6


@dataclass(frozen=True)
class SlowFaults:
    """What was corrected.

    Attributes:
        values: The coefficients of each kind of fault.
        spreads: The standard deviation of the first of each.
        error: The RD that is left of them.
        undetermined: The kinds that the scan shows without giving their size.
    """

    values: dict[str, Real] = field(default_factory=dict)
    spreads: dict[str, float] = field(default_factory=dict)
    error: float = 0.0
    undetermined: tuple[str, ...] = ()

    @property
    def moves_rows(self) -> bool:
        """Whether the probe was elsewhere than stated."""
        return bool(self.values.keys() & OF_THE_POSITIONER)

    def sizes(self, frequency_hz: float) -> dict[str, tuple[float, float]]:
        """Each fault and its ± at about 95 %, by a name that ends in its unit."""
        units = {
            "drift": ("level_drift_db", 20 / np.log(10)),
            "phase drift": ("phase_drift_deg", 180 / np.pi),
            "compression": ("compression_db", 20 / np.log(10)),
            "distance": ("distance_m", wavelength_m(frequency_hz)),
            "axis gap": ("axis_gap_m", wavelength_m(frequency_hz)),
            "theta zero": ("theta_zero_deg", 180 / np.pi),
            "aim in theta": ("aim_theta_m", wavelength_m(frequency_hz)),
            "aim in phi": ("aim_phi_m", wavelength_m(frequency_hz)),
        }
        return {
            name: (
                float(factor * self.values[kind][0]),
                float(2 * factor * np.hypot(self.spreads[kind], _MISSHAPEN * self.values[kind][0])),
            )
            for kind, (name, factor) in units.items()
            if kind in self.values
        }


def without_slow(fitted: Fitted, fit: Fitter) -> tuple[Fitted, SlowFaults]:
    """The fit of the corrected scan, by Gauss-Newton steps, if the scan shows a slow fault."""
    stated, channels, calibration = fitted, _channels(fitted), fitted.found.calibration
    if fitted.observations.groups.are_single or fitted.residual > _HOPELESS_RESIDUAL:
        return fitted, SlowFaults()
    # Self-calibration has weighed these faults already.
    if channels is fitted.request.channels and calibration and not calibration.rivals:
        return fitted, SlowFaults()
    with stage("Looking for drift and compression") as advance:
        first = found = _look(fitted, {})
        # On a plane, another antenna could give nearly the same readings with no fault.
        if not found.values or (found.explained < _CLEAR_ON_A_PLANE and is_planar(fitted.scan)):
            return fitted, SlowFaults()
        for _ in range(_MOST_STEPS):
            values, estimate = found.values, fitted.found.estimate
            estimate.problem.release()
            fitted = fit(_corrected(stated, values, channels.count), estimate.group_phases)
            found = _look(fitted, values)
            advance()
            if found.has_settled or not found.values:
                break
    if not _is_determined(found, stated, fitted):
        return stated, SlowFaults(error=first.corrected_error, undetermined=tuple(first.values))
    error = float(np.hypot(found.open_error, _MISSHAPEN * found.corrected_error))
    spreads = {kind: found.spreads.get(kind, 0.0) for kind in values}
    return fitted, SlowFaults(values, spreads, error)


def _is_determined(last: RangeFaults, stated: Fitted, fitted: Fitted) -> bool:
    """One element that scans a smooth beam coherently reads just another beam if it compresses.

    Only a clear fall of the residual then shows that the right curve was found.
    """
    if not last.values:
        return False
    could_hide = "compression" in last.values and len(fitted.observations.groups) == 1
    if could_hide and fitted.residual > _CLEAR_FALL * stated.residual:
        return False
    return last.has_settled or last.open_error < _NEARLY_SETTLED * last.corrected_error


def _channels(fitted: Fitted) -> Channels:
    """An arch counts as one channel here, since its own faults are too many to weigh again."""
    channels = fitted.request.channels
    if channels is not None and channels.count <= LARGEST_PROBE:
        return channels
    return Channels(np.zeros(len(fitted.scan), dtype=int))


def _look(fitted: Fitted, corrected: dict[str, Real]) -> RangeFaults:
    channels, calibration = _channels(fitted), fitted.found.calibration
    probe = calibration.values if calibration and channels is fitted.request.channels else None
    observations = fitted.observations.groups.observations
    return range_faults(fitted.found.estimate, channels, observations, probe, corrected)


def _corrected(stated: Fitted, values: dict[str, Real], at_once: int) -> Scan:
    scan = stated.scan
    if sizes := {kind: values[kind][0] for kind in values if kind in OF_THE_POSITIONER}:
        assert stated.array is not None
        scan = replace(realigned(stated.array, sizes), channels=scan.channels)
    return replace(scan, readings=without_slow_faults(scan.readings, at_once, values))
