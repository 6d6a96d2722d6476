"""Check a scan against its sources, and place the dipoles."""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.sources import Sources
from nfpr.runtime.memory import require_memory
from nfpr.units import format_frequency

_UNIT_HINT = "Lengths are metres unless they carry a unit, as in sphere:160mm."
_BYTES_PER_SITE = 1000
_WIDEST_IN_SCANS = 5
_CHEAP_SOURCES = 2000
_MOST_SOURCES_PER_ROW = 6
# Two polarisations at one point are as far apart as this share of the scan's width.
_POLARISATION_DISTANCE = 0.3


def require_outside(scan: Scan, sources: Sources) -> float:
    """The distance from the surface to the nearest row, which must lie outside it."""
    clearances = sources.clearance_m(scan.positions_m)
    inside = clearances <= 1e-9 * max(sources.dimensions_m)
    position = ", ".join(f"{length:.4g}" for length in scan.positions_m[np.argmax(inside)])
    place = "behind" if sources.is_aperture else "inside"
    scan.refuse(
        inside,
        f"the probe at ({position}) m is on or {place} the source surface {sources}. "
        f"The surface must enclose the antenna and no probe. {_UNIT_HINT}",
    )
    return float(clearances.min())


def require_probe_outside(scan: Scan, sources: Sources, probe: Probe | None) -> None:
    """Refuse real elements that reach the source surface, or that fail at this frequency."""
    for element in probe.elements if probe else ():
        if element.response is not None:
            offsets_m = element.response.dipoles(scan.frequencies_hz[0]).offsets_m
            reach_m = max(offsets_m[:, 2].max(), 0)
            scan.refuse(
                sources.clearance_m(scan.positions_m) <= reach_m,
                f"the probe element reaches {reach_m:.3g} m ahead, into the sources {sources}",
            )


def source_spacing_m(scan: Scan, sources: Sources) -> float:
    """The spacing of the sources for a one-frequency scan, if the set-up is plausible."""
    frequency_hz = scan.frequencies_hz[0]
    wavelength = wavelength_m(frequency_hz)
    nearest_m, size_m = require_outside(scan, sources), max(sources.dimensions_m)
    if np.abs(scan.positions_m - sources.center_m).max() < 1e-3 * wavelength:
        raise InputError(
            f"{scan.name}: at {format_frequency(frequency_hz)} the whole scan is smaller than "
            "a thousandth of a wavelength. Check the units of the frequency and the positions."
        )
    if size_m < wavelength / 20 and size_m < nearest_m / 20:
        raise InputError(
            f"the source surface {sources} is only {size_m / wavelength:.2g} wavelengths in size, "
            f"with the nearest probe {nearest_m:.3g} m away. {_UNIT_HINT} For an antenna that "
            "really is this small, use sphere:0.05lambda."
        )
    if size_m > _WIDEST_IN_SCANS * np.ptp(scan.positions_m, axis=0).max():
        raise InputError(
            f"the source surface {sources} is far beyond what the {len(scan)} rows of {scan.name} "
            f"can determine: it is many times as wide as they are. {_UNIT_HINT}"
        )
    count = 2 * sources.area_m2 / sources.spacing_m(frequency_hz) ** 2
    task = f"The source surface {sources}, with {count:.3g} sources,"
    require_memory(count * _BYTES_PER_SITE, task, _UNIT_HINT)
    return sources.spacing_m(frequency_hz, nearest_m)


def most_sources(scan: Scan) -> int:
    """Beyond this many dipoles, a given surface probably has the wrong unit."""
    return _MOST_SOURCES_PER_ROW * len(scan) + _CHEAP_SOURCES


def require_determinable(scan: Scan, sources: Sources, spacing_m: float, is_given: bool) -> None:
    """Refuse a surface with far more dipoles than the scan has rows."""
    count, frequency = round(2 * sources.area_m2 / spacing_m**2), scan.frequencies_hz[0]
    if is_given and count > most_sources(scan):
        raise InputError(
            f"The source surface {sources}, with {count} sources, is far beyond what the "
            f"{len(scan)} rows of {scan.name} at {format_frequency(frequency)} can "
            f"determine. {_UNIT_HINT}"
        )
    # Two polarisations at a step of five wavelengths would have so many.
    if count > 200 * len(scan) + _CHEAP_SOURCES:
        step = np.sqrt(sources.area_m2 / len(scan)) / wavelength_m(frequency)
        raise InputError(
            f"{scan.name}: at {format_frequency(frequency)} the rows lie {step:.2g} wavelengths "
            "apart. Check the units of the frequency and the positions."
        )


def has_one_polarisation(scan: Scan) -> bool:
    """Whether all rows read one component, which lies more along an aperture than across it."""
    polarisations = unit(scan.polarisations)
    parallel = np.abs(polarisations @ polarisations[0]).min() > 1 - 1e-6
    return bool(parallel and np.hypot(*polarisations[0, :2]) > 0.5)


def in_the_measured_polarisations(scan: Scan, dipoles: Dipoles) -> Dipoles:
    """An aperture that was measured in one polarisation gets that polarisation alone."""
    if not has_one_polarisation(scan):
        return dipoles
    # A magnetic source lies along n × t, so t is the electric polarisation for every kind.
    along = unit(scan.polarisations[0] * [1, 1, 0])
    tangents = np.tile([along, np.cross([0, 0, 1], along)], (len(dipoles.positions_m), 1, 1))
    return replace(dipoles, tangents=tangents, per_site=1)


def places(scan: Scan) -> Real:
    """Coordinates in which rows that see related fields lie near each other."""
    directions, width_m = unit(scan.polarisations), np.ptp(scan.positions_m, axis=0).max()
    products = (directions[:, :, None] * directions[:, None]).reshape(-1, 9)
    return np.hstack([scan.positions_m, _POLARISATION_DISTANCE * width_m * products])
