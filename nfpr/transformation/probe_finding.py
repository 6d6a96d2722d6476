"""``calibrate``: find a probe once, from a generous scan of any antenna."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.measurement.probe_layout import find_probe_layout
from nfpr.measurement.response import WireResponse
from nfpr.measurement.scan import Scan
from nfpr.radiation.source_spec import SourceSpec
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Topic, Verdict
from nfpr.terms.probe import ProbeEcho
from nfpr.transformation.result import Result
from nfpr.transformation.sweep import transform
from nfpr.units import format_frequency

# A probe that is open by this RD in the scan that found it would do worse in a sparser one.
_WORST_ERROR_DB = -25.0
_RESONANT = 0.47  # wavelengths
_AS_GOOD_DB = 1.0


def calibrate(
    scan: Scan,
    sources: str | Sources | SourceSpec | None = None,
    *,
    probe: Probe | None = None,
    scheduler: str | None = None,
) -> Probe:
    """Calibrate a probe array from a scan that it took.

    A frequency at which the scan does not determine the probe is left out, with a warning.

    Args:
        scan: A scan of any antenna, best on a sphere and at two rolls.
        sources: A surface around the antenna, as in ``transform``.
        probe: The probe as designed. Any calibration in it is replaced. None: take its geometry
            from the scan's rows.
        scheduler: The address of a Dask scheduler, as in ``transform``.

    Returns:
        The probe, with its channel gains, coupling and element positions at each frequency.

    Raises:
        InputError: The scan is not that of a rigid probe array, or determines it at no frequency.
    """
    found, failures = found_probe(calibrating_transform(scan, sources, probe, scheduler))
    for failure in failures:
        warnings.warn(failure, stacklevel=2)
    return found


def calibrating_transform(
    scan: Scan,
    sources: str | Sources | SourceSpec | None,
    probe: Probe | None,
    scheduler: str | None,
) -> Result:
    """The result whose solutions hold the whole of the probe's calibration.

    An element's length hardly shows on a sphere, and matters on a plane. If the elements couple
    and no response is given, half-wave wires are therefore tried too. Points would send no echo
    back to the antenna, so where there is one, wires need only fit about as well.
    """
    scan = max((rows for _, rows in scan.by_state()), key=len)
    run = partial(transform, sources=sources, self_calibrate=True, scheduler=scheduler)
    result = run(scan, probe=probe and probe.uncalibrated())
    array = find_probe_layout(
        result.scan.at(scan.sweep_hz[0]), result.settings.probe, required=True
    )
    assert array is not None
    found = [solution.calibration for solution in result.solutions if solution.calibration]
    is_bare = array.has_frames and not any(e.response for e in array.probe.elements)
    length_m = _RESONANT * wavelength_m(float(np.median(scan.sweep_hz)))
    if not (is_bare and any(c.couples for c in found)):
        return result
    wire = WireResponse(float(f"{length_m:.3g}"))
    wires = Probe(tuple(replace(element, response=wire) for element in array.probe.elements))
    try:
        other = run(replace(scan, pointings=_pointings(result)), probe=wires)
    except InputError:  # The sweep is too wide for one wire, or the rows do not suit it.
        return result
    findings = [finding for solution in result.solutions for finding in solution.findings]
    sizes = [size for f in findings if f.topic is Topic.CALIBRATED for size in f.facts["sizes"]]
    echoes = any(key == ProbeEcho.key for key, *_ in sizes)
    return other if _residual_db(other) < _residual_db(result) + _AS_GOOD_DB * echoes else result


def _pointings(result: Result) -> Real | None:
    scan = result.scan
    pointings = np.empty((len(scan), 3))
    for frequency_hz in scan.sweep_hz:
        array = find_probe_layout(scan.at(frequency_hz), result.settings.probe, required=True)
        if array is None or array.scan.pointings is None:
            return None
        pointings[scan.frequencies_hz == frequency_hz] = array.scan.pointings
    return pointings


def _residual_db(result: Result) -> float:
    return float(np.mean([solution.residual_db for solution in result.solutions]))


def found_probe(result: Result) -> tuple[Probe, list[str]]:
    """The calibrated probe of such a result, and why each frequency that it lacks is left out."""
    calibrations, causes = {}, dict(result.failures)
    for solution in result.solutions:
        if solution.calibration is None:
            causes[solution.frequency_hz] = f"no probe explains the scan. {solution.reasons[0]}"
        elif (
            solution.verdict == Verdict.UNRELIABLE
            or solution.budget.get("probe", -np.inf) > _WORST_ERROR_DB
        ):
            causes[solution.frequency_hz] = solution.reasons[0]
        else:
            calibrations[solution.frequency_hz] = solution.calibration
    failures = [f"no calibration at {format_frequency(hz)}: {causes[hz]}" for hz in sorted(causes)]
    if not calibrations:
        raise InputError(f"{result.scan.name} gives {failures[0]}")
    array = find_probe_layout(
        result.scan.at(min(calibrations)), result.settings.probe, required=True
    )
    assert array is not None
    return replace(array.probe, calibrations=calibrations), failures
