"""A plan for one probe that reads magnitudes alone, on two surfaces."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.measurement.probe import Probe
from nfpr.simulation.forecast import Forecaster, PlanRequest
from nfpr.simulation.scenario import Scenario
from nfpr.transformation.judging.grounds import second_surface_m


class TwoSurfaces(NamedTuple):
    """The scan, and what simulation says of it.

    Attributes:
        step_m: Between the stops, along the nearer surface.
        error_db: The RD that is promised, on the terms of a probe array's plan.
        median_db: The RD of a typical antenna.
    """

    scenario: Scenario
    step_m: float
    error_db: float
    median_db: float


def plan_two_surfaces(request: PlanRequest) -> TwoSurfaces:
    """Lay out the scan, and try it on the antennas that a probe array's plan is tried on."""
    forecaster = Forecaster(request)
    errors_db, margin_db = forecaster.trials_db(_scenario(forecaster.model))
    return TwoSurfaces(
        _scenario(request),
        _step_m(request),
        max(errors_db) + margin_db,
        float(np.median(errors_db)),
    )


def _step_m(request: PlanRequest) -> float:
    """Half a wavelength: on a plane itself, or else on a sphere a wavelength outside the antenna.

    A cylinder has the plane's step along its axis.
    """
    wavelength, geometry = wavelength_m(request.frequency_hz), request.geometry
    spread = geometry.distance_m / (request.antenna_diameter_m / 2 + wavelength)
    return wavelength / 2 * (spread if geometry.shape == "sphere" else 1)


def _scenario(request: PlanRequest) -> Scenario:
    wavelength, geometry = wavelength_m(request.frequency_hz), request.geometry
    further_m = second_surface_m(request.antenna_diameter_m, wavelength)
    second_m = math.ceil(1e4 * (geometry.distance_m + further_m)) / 1e4
    geometry = replace(geometry, second_m=second_m, regular=True)
    alone = replace(request, geometry=geometry, errors=replace(request.errors, coupling=None))
    return alone.scenario(Probe.single(), geometry.grid(_step_m(request)))
