"""What a plan is asked for, and the scans that answer to it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.radiation.shapes import PlaneSources, SphereSources
from nfpr.simulation.antennas import Horn
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.ranges import Range
from nfpr.simulation.scenario import LAYOUTS, Scenario, enclosing_sphere
from nfpr.simulation.timing import Timing

SINGLE, OWN = "single", "file"
# The usual distance of a plane, in the longest wavelength: beyond the reactive near field.
_PLANE_WAVELENGTHS = 3.0
_LINK_EVERY = 4
_CABLES = (1, 1.1 * np.exp(2.4j), 0.9 * np.exp(-1.7j), 1.05 * np.exp(0.9j))


class Setup(NamedTuple):
    """A probe, and whether a scan of its own has calibrated it.

    The layout is one of ``LAYOUTS``, or ``OWN`` for the request's probe array. ``SINGLE`` has a
    phase reference.
    """

    layout: str
    spacing_m: float = 0.0
    calibrated: bool = True


@dataclass(frozen=True, kw_only=True)
class PlanRequest:
    """What a scan must achieve, and what the range offers.

    Read one with ``read_plan_request``, and vary it with ``dataclasses.replace``.

    Attributes:
        frequency_hz: The frequency, or one of a band's.
        antenna_diameter_m: Of the smallest sphere about the origin that holds the antenna.
        geometry: The scan surface. A plane's distance or size of zero is left to the plan.
        errors: The range's noise and other errors. With ``coupling``, the elements of a probe
            array couple, and have unequal cables too.
        target_error_db: The relative error (RD) of the near field that is wanted.
        layouts: The built-in probe arrays to compare.
        spacings_m: The distances between their elements to compare.
        most_stops: The most stops that the plan may take.
        magnitudes: Also plan for one probe that reads magnitudes alone, on two surfaces.
        band_hz: Further frequencies. The plan simulates the lowest and the highest of all.
        probe: The range's own probe. An array takes the place of ``layouts`` and ``spacings_m``.
            Its first element serves wherever a single probe is planned.
        coherent: Plan for a single probe with a phase reference, in place of a probe array.
        valid_angle_deg: For a plane, the angle from its normal up to which the pattern must be
            valid. The antenna is then an aperture in z = 0.
        timing: The speeds of the axes and the time of a sweep. With them, the plan compares the
            duration of each way to measure.

    Example:
        >>> from dataclasses import replace
        >>> request = nfpr.read_plan_request("data/plan.toml")
        >>> replace(request, coherent=True, band_hz=(8e9, 12e9)).frequencies_hz
        (8000000000.0, 10000000000.0, 12000000000.0)
    """

    frequency_hz: float
    antenna_diameter_m: float
    geometry: Range
    errors: RangeErrors
    target_error_db: float
    layouts: tuple[str, ...]
    spacings_m: tuple[float, ...]
    most_stops: int = 100_000
    magnitudes: bool = False
    band_hz: tuple[float, ...] = ()
    probe: Probe | None = None
    coherent: bool = False
    valid_angle_deg: float | None = None
    timing: Timing | None = None

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        """All frequencies, from the lowest."""
        return tuple(sorted({self.frequency_hz, *self.band_hz}))

    def scenario(self, probe: Probe, hull: Hull, calibrated: bool = False) -> Scenario:
        """A simulation on this range, of a horn whose aperture's diagonal spans the diameter.

        Args:
            probe: A probe array, or a single probe, which then has a phase reference.
            hull: The stops.
            calibrated: The coupling between the elements is known to the transformation. If not,
                it is an error of the range, and so are unequal cables.

        Returns:
            The scenario, with rolls that tie the phases of the two polarisations if it needs them.

        Raises:
            InputError: The elements would touch, or are too long for the model of their coupling.
        """
        errors, geometry, is_single = self.errors, self.geometry, len(probe.elements) == 1
        if is_single:
            errors = replace(errors, coupling=None, detector_noise=0.0)
        elif (wires := errors.coupling) and calibrated:
            known = {hz: ProbeCalibration(wires.mixing(probe, hz)) for hz in self.frequencies_hz}
            probe, errors = replace(probe, calibrations=known), replace(errors, coupling=None)
        elif wires:
            cables = np.resize(_CABLES, len(probe.elements))
            errors = replace(errors, channel_factors=tuple(cables.tolist()))
        diameter_m = self.antenna_diameter_m
        facing = (90.0 * (geometry.shape == "cylinder"), 0.0, 0.0)
        return Scenario(
            frequencies_hz=self.frequencies_hz,
            antenna=Horn(0.78 * diameter_m, 0.62 * diameter_m, diameter_m, orientation_deg=facing),
            geometry=geometry if is_single else tied(geometry, probe),
            hull=hull,
            probe=probe,
            sources=sources_of(self),
            errors=errors,
            coherent=is_single,
        )


def band_edges(request: PlanRequest) -> list[PlanRequest]:
    """The request at its highest frequency alone and, if it has a band, at its lowest."""
    lowest, highest = request.frequencies_hz[0], request.frequencies_hz[-1]
    edges = dict.fromkeys((highest, lowest))
    return [replace(request, frequency_hz=hz, band_hz=()) for hz in edges]


def probe_of(request: PlanRequest, setup: Setup) -> Probe:
    """The probe as drawn."""
    if request.probe is None or setup.layout not in (SINGLE, OWN):
        return LAYOUTS[setup.layout](setup.spacing_m)
    own = request.probe.uncalibrated()
    if setup.layout == OWN or len(own.elements) == 1:
        return own
    return Probe((replace(own.elements[0], offset_m=(0.0, 0.0, 0.0)),))


def sources_of(request: PlanRequest) -> SphereSources | PlaneSources:
    """The surface about the antenna that the planned campaign names."""
    if request.valid_angle_deg is None:
        return enclosing_sphere(request.antenna_diameter_m / 2, request.frequencies_hz[-1])
    side_m = float(f"{request.antenna_diameter_m + wavelength_m(request.frequencies_hz[0]):.4g}")
    return PlaneSources(side_m, side_m)


def tied(geometry: Range, probe: Probe) -> Range:
    """The range with a tie between the phases of its two rolls, if it lacks one.

    On a plane, further rolls at some stops can leave a weak seam between the polarisations. In
    ``benchmarks/seams.py``, staggered rolls gain 11 dB for the worst antenna there.
    """
    crossed = len({element.polarisation_deg for element in probe.elements}) > 1
    has_tie = crossed or geometry.link_every or geometry.staggered or geometry.shape == "sphere"
    if has_tie or len(geometry.rolls_deg) != 2:
        return geometry
    if geometry.shape == "plane" and len(probe.elements) > 1:
        return replace(geometry, staggered=True)
    return replace(geometry, link_every=_LINK_EVERY)


def plane_step_m(request: PlanRequest) -> float:
    """Half the shortest wavelength, rounded down to three digits."""
    half_m = wavelength_m(request.frequencies_hz[-1]) / 2
    digits = 2 - math.floor(math.log10(half_m))
    return math.floor(half_m * 10**digits) / 10**digits


def laid_out(request: PlanRequest) -> PlanRequest:
    """The request with its plane's distance, size and valid angle, where the antenna is flat.

    It counts as flat if a valid angle or a coherent scan is asked for, or if the plane cuts the
    sphere about it. The size is then D + 2λ + 2·distance·tan(angle), in whole steps.
    """
    geometry, wanted_deg = request.geometry, request.valid_angle_deg
    if geometry.shape != "plane":
        if wanted_deg is not None:
            raise InputError(f"a valid angle sets the size of a plane, not of a {geometry.shape}")
        return request
    if wanted_deg is not None and not 0 < wanted_deg < 90:
        raise InputError(f"a valid angle lies between 0° and 90°, not at {wanted_deg:g}°")
    if wanted_deg is None and not all(geometry.extent_m):
        raise InputError("give the plane's size, or valid_angle_deg to have it chosen")
    longest_m = wavelength_m(request.frequencies_hz[0])
    distance_m = geometry.distance_m or float(f"{_PLANE_WAVELENGTHS * longest_m:.2g}")
    geometry = replace(geometry, distance_m=distance_m)
    sphere = enclosing_sphere(request.antenna_diameter_m / 2, request.frequencies_hz[-1])
    if wanted_deg is None and not request.coherent and distance_m > sphere.radius_m:
        return replace(request, geometry=geometry)
    if distance_m < 0.99 * longest_m:
        raise InputError(
            f"a plane at {1e3 * distance_m:.4g} mm is in the antenna's reactive near field. Keep "
            f"it at least a wavelength away, which is {1e3 * longest_m:.4g} mm."
        )
    # The valid region is that of the antenna as the scan shows it, with edges a wavelength wide.
    width_m = request.antenna_diameter_m + 2 * longest_m
    needed_m = width_m + 2 * distance_m * math.tan(math.radians(wanted_deg or 1))
    if not all(geometry.extent_m):
        size_m = round(math.ceil(needed_m / (step_m := plane_step_m(request))) * step_m, 12)
        geometry = replace(geometry, extent_m=(size_m, size_m))
    elif min(geometry.extent_m) < needed_m - 1e-9:
        aim = f"A valid angle of {wanted_deg:g}°" if wanted_deg else "Any valid pattern"
        raise InputError(
            f"the plane is too small. {aim} needs at least {1e3 * needed_m:.4g} mm each way, at "
            f"a distance of {1e3 * distance_m:.4g} mm."
        )
    angle_deg = math.degrees(math.atan((min(geometry.extent_m) - width_m) / (2 * distance_m)))
    return replace(request, geometry=geometry, valid_angle_deg=angle_deg)
