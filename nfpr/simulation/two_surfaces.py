"""A plan for one probe that reads magnitudes alone, on two surfaces."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.simulation.forecast import Forecaster, largest_simulated_m
from nfpr.simulation.request import SINGLE, PlanRequest, Setup, band_edges, probe_of, tied
from nfpr.simulation.scenario import Scenario
from nfpr.transformation.judging.grounds import second_surface_m


class TwoSurfaces(NamedTuple):
    """The scan, and what simulation says of it.

    Attributes:
        step_m: Between the stops, along the nearer surface.
        error_db: The RD that is promised, on the terms of a probe array's plan.
        median_db: The RD of a typical antenna, at the band's edge that sets the promise.
    """

    scenario: Scenario
    step_m: float
    error_db: float
    median_db: float


def against_magnitudes(request: PlanRequest) -> str | None:
    """Why magnitudes alone are not offered on this range. None if they are."""
    geometry, largest_m = request.geometry, largest_simulated_m(request.frequencies_hz[-1])
    if geometry.shape == "cylinder":
        return "they have not given the right pattern in trials on two cylinders"
    if geometry.shape == "sphere" and geometry.theta_max_deg < 180:
        return "they have been tried only on whole spheres"
    if geometry.shape == "sphere" and request.antenna_diameter_m > largest_m:
        return f"on spheres they are known to work only for antennas up to {1e3 * largest_m:.3g} mm"
    return None


def plan_two_surfaces(request: PlanRequest) -> TwoSurfaces:
    """Lay out the scan, and try it on the antennas that a probe array's plan is tried on."""
    edges = band_edges(request)
    step_m, gap_m = min(map(_step_m, edges)), max(map(_gap_m, edges))
    found_db = []
    for edge in edges:
        # A scale model departs from its own best step and gap as much as this frequency does.
        model = (forecaster := Forecaster(edge)).model
        step, gap = step_m / _step_m(edge), gap_m / _gap_m(edge)
        scenario = _scenario(model, step * _step_m(model), gap * _gap_m(model))
        errors_db, margin_db = forecaster.trials_db(scenario)
        found_db.append((max(errors_db) + margin_db, float(np.median(errors_db))))
        if found_db[-1][0] > request.target_error_db:
            break
    return TwoSurfaces(_scenario(request, step_m, gap_m), step_m, *max(found_db))


def _step_m(request: PlanRequest) -> float:
    """Half a wavelength: on a plane itself, or on a sphere a wavelength outside the antenna."""
    wavelength, geometry = wavelength_m(request.frequency_hz), request.geometry
    spread = geometry.distance_m / (request.antenna_diameter_m / 2 + wavelength)
    return wavelength / 2 * (spread if geometry.shape == "sphere" else 1)


def _gap_m(request: PlanRequest) -> float:
    return second_surface_m(request.antenna_diameter_m, wavelength_m(request.frequency_hz))


def _scenario(request: PlanRequest, step_m: float, gap_m: float) -> Scenario:
    probe, second_m = probe_of(request, Setup(SINGLE)), request.geometry.distance_m + gap_m
    geometry = replace(request.geometry, second_m=math.ceil(1e4 * second_m) / 1e4, regular=True)
    scenario = request.scenario(probe, geometry.grid(step_m))
    return replace(scenario, geometry=tied(geometry, probe), coherent=False)
