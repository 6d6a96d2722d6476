"""What the geometry of a scan and the antenna's surface add to the findings of a retrieval."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import unit
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import Scan
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.transformation.modelling.extent import Extent
from nfpr.transformation.modelling.facing import Facing
from nfpr.units import decibels


def located(finding: Finding, scan: Scan) -> Finding:
    """A finding of untied parts, with the parts named. Any other stays as it is."""
    if finding.topic is not Topic.UNTIED:
        return finding
    by_polarisation = _follow_the_polarisation(finding.facts["angles"], scan)
    topic = Topic.UNTIED_POLARISATIONS if by_polarisation else Topic.UNTIED
    return replace(finding, topic=topic, facts={})


def _follow_the_polarisation(angles: Real, scan: Scan) -> bool:
    """Whether the polarisation explains four fifths of a turn of the rows' phases."""
    directions, weights = unit(scan.polarisations), np.abs(scan.readings)
    products = (directions[:, :, None] * directions[:, None]).reshape(-1, 9) * weights[:, None]
    left = weights * angles - products @ np.linalg.lstsq(products, weights * angles)[0]
    return bool(np.sum(left**2) < np.sum((weights * angles) ** 2) / 5)


def on_the_surface(extent: Extent, given: Sources | None, facing: Facing) -> Iterator[Finding]:
    """What was found of the antenna, against a given surface."""
    found = facing.users_surface(extent.found)
    facts = {"found": str(found), "center_m": found.center_m, "given": str(given)}
    if given is None:
        way = {"facing": facing.direction if found.is_aperture else None}
        yield Finding(Topic.FOUND_SURFACE, facts={**facts, **way})
    elif extent.outside:
        outside = {"outside_db": float(decibels(extent.outside)) / 2}
        yield Finding(Topic.SMALL_SURFACE, Verdict.MARGINAL, {**facts, **outside})
    elif extent.used is not given:
        yield Finding(Topic.LOOSE_SURFACE, facts=facts)


def on_magnitudes(geometry: ScanGeometry, found: Sources, ambiguity: float) -> Iterator[Finding]:
    """What the geometry of a scan without phase differences leaves open."""
    if not geometry.surfaces.any():
        width_m = 2 * found.reach_m(np.array(found.center_m))
        further_mm = 1e3 * second_surface_m(width_m, geometry.wavelength_m)
        yield Finding(Topic.ONE_SURFACE, Verdict.UNRELIABLE, {"further_mm": further_mm})
    elif geometry.is_planar:
        turn_deg = float(np.degrees(1e-3 / np.ptp(geometry.levels_m)))
        yield Finding(Topic.POINTING_ASSUMED, facts={"turn_deg": turn_deg})
        if set(geometry.crossed.round(1)) == {0, 1}:
            yield Finding(Topic.UNTIED_POLARISATIONS, Verdict.for_error(decibels(ambiguity)))


def second_surface_m(diameter_m: float, wavelength_m: float) -> float:
    """How much further from an antenna its magnitudes should be read a second time.

    The levels there tell of the phases only once the beam has changed its shape. In trials on
    horns, 0.25 to 0.45 width²/λ did that, and a horn's diagonal spans the diameter. Within less
    than a wavelength, the shape of no beam changes.
    """
    return max(diameter_m**2 / wavelength_m / 4, wavelength_m)


def unchecked_convention(is_planar: bool, polarisation: str) -> Finding:
    """A time convention that the scan cannot check. It matters most to an antenna with a hand."""
    topic = Topic.HAND_UNCHECKED if polarisation in ("RHCP", "LHCP") else Topic.UNCHECKED
    return Finding(topic, facts={"is_planar": is_planar})
