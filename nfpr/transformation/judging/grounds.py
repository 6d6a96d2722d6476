"""What the geometry of a scan and the antenna's surface add to the findings of a retrieval."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from nfpr.directions import unit
from nfpr.measurement.geometry import ScanGeometry
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.limits import RELIABLE_DB
from nfpr.transformation.modelling.extent import Extent
from nfpr.transformation.modelling.facing import Facing
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels

R = TypeVar("R", bound=Reconstruction)


def on_a_cut(geometry: ScanGeometry, radius_m: float) -> Iterator[Finding]:
    """A single cut, which is right if the probe lies in the far field of the antenna's height.

    The scan cannot show that height, so it is taken to be as large as the width.
    """
    if (normal := geometry.cut_normal) is None:
        return
    far_m = 2 * (2 * radius_m) ** 2 / geometry.wavelength_m
    distance_m = float(np.linalg.norm(geometry.scan.positions_m[0]))
    height_m = math.sqrt(distance_m * geometry.wavelength_m / 2)
    facts = {"normal": tuple(normal.tolist()), "height_mm": 1e3 * height_m}
    yield Finding(
        Topic.SINGLE_CUT, Verdict.RELIABLE if distance_m > far_m else Verdict.MARGINAL, facts
    )
    if np.ptp((unit(geometry.scan.polarisations) @ normal) ** 2) < 0.1:
        yield Finding(Topic.ONE_POLARISATION)


def with_an_open_phase(solution: R, open_error: float) -> R:
    """The solution whose errors so far left out the phase between its polarisations."""
    facts = {"error_db": solution.estimated_error_db, "levels_db": solution.pattern_error_db}
    if decibels(open_error) <= RELIABLE_DB:
        at_best, findings = Verdict.RELIABLE, solution.findings
    else:  # The new finding gives the estimate, and says what it holds for.
        at_best = Verdict.MARGINAL
        findings = tuple(
            f
            for f in solution.findings
            if f.topic is not Topic.ERROR or f.at_best != Verdict.RELIABLE
        )

    def wider(error_db: float | None) -> float:
        return float(
            decibels(math.hypot(0 if error_db is None else 10 ** (error_db / 20), open_error))
        )

    return replace(
        solution,
        findings=tuple(f for f in findings if f.topic is not Topic.UNTIED_PASSES),
        estimated_error_db=wider(solution.estimated_error_db),
        pattern_error_db=solution.pattern_error_db and wider(solution.pattern_error_db),
        budget=solution.budget | {"polarisations": wider(None)},
    ).with_findings(Finding(Topic.UNTIED_POLARISATIONS, at_best, facts))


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


def on_magnitudes(geometry: ScanGeometry, found: Sources) -> Iterator[Finding]:
    """What the geometry of a scan without phase differences leaves open."""
    if not geometry.surfaces.any():
        width_m = 2 * found.reach_m(np.array(found.center_m))
        further_mm = 1e3 * second_surface_m(width_m, geometry.wavelength_m)
        yield Finding(Topic.ONE_SURFACE, Verdict.UNRELIABLE, {"further_mm": further_mm})
    elif geometry.is_planar:
        turn_deg = float(np.degrees(1e-3 / np.ptp(geometry.levels_m)))
        yield Finding(Topic.POINTING_ASSUMED, facts={"turn_deg": turn_deg})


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
