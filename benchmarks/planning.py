"""Do plans keep their promise, and how many stops do they waste?

Each plan is tried on an antenna that the planner never saw: a steered array of the stated size.
The same antenna then gets ever fewer stops, down to the last count that still meets the target.
Arguments: the numbers of the requests to run (default all).
"""

import sys
from dataclasses import replace

import numpy as np
from common import FREQUENCY_HZ, WAVELENGTH_M

import nfpr
from nfpr.retrieval.groups import deviation
from nfpr.simulation.antennas import Array
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.plan import PlanRequest, usual_layouts
from nfpr.simulation.ranges import Range

# The antenna's diameter, the range (both in wavelengths), the noise, and the target in dB.
REQUESTS = [
    (1.0, Range(shape="sphere", distance_m=3), 1e-3, -50),
    (1.5, Range(shape="sphere", distance_m=4), 1e-2, -35),
    (1.5, Range(shape="sphere", distance_m=3), 1e-2, -45),
    (2.0, Range(shape="sphere", distance_m=5), 1e-4, -60),
    (2.0, Range(shape="sphere", distance_m=4, regular=True), 3e-3, -40),
    (1.2, Range(shape="sphere", distance_m=3, theta_max_deg=120), 1e-3, -45),
    (1.5, Range(shape="plane", distance_m=2, extent_m=(7, 7)), 1e-3, -45),
    (1.5, Range(shape="cylinder", distance_m=2.5, extent_m=(7, 7)), 3e-3, -40),
    (3.0, Range(shape="sphere", distance_m=5), 3e-2, -28),
    (4.0, Range(shape="sphere", distance_m=6), 1e-3, -50),
]


def error_db(scenario, stops):
    scenario = replace(scenario, hull=scenario.geometry.hull(stops))
    (scan,) = scenario.scans()
    found = nfpr.transform(scan, scenario.sources).near_field.readings
    return 20 * np.log10(deviation(found, scenario.antenna.at(FREQUENCY_HZ).readings(scan)))


def try_request(diameter, geometry, noise, target_db):
    request = PlanRequest(
        frequency_hz=FREQUENCY_HZ,
        antenna_diameter_m=diameter * WAVELENGTH_M,
        geometry=geometry.scaled(WAVELENGTH_M),
        errors=RangeErrors(noise_to_signal=noise),
        target_error_db=target_db,
        layouts=usual_layouts(geometry),
        spacings_m=tuple(WAVELENGTH_M * np.array([0.5, 1, 2])),
    )
    plan, count = nfpr.make_plan(request), int(diameter / 0.7) + 2
    facing = {"plane": (0, 0, 0), "cylinder": (90, 0, 0)}.get(geometry.shape, (30, 60, 10))
    spacing_m = request.antenna_diameter_m / np.sqrt(2) / (count - 1)
    antenna = Array((count, count), spacing_m, (15, 20), orientation_deg=facing)
    scenario = replace(plan.scenario, antenna=antenna, seed=99)
    reached_db, enough = error_db(scenario, plan.best.stops), plan.best.stops
    while error_db(scenario, int(enough / 1.1)) <= target_db:
        enough = int(enough / 1.1)
    enough = len(scenario.geometry.hull(enough))
    print(
        f"{diameter} λ, {geometry.shape}, noise {noise:g}, target {target_db} dB: "
        f"{plan.best.layout} at {plan.best.spacing_m / WAVELENGTH_M:g} λ, {plan.best.stops} stops, "
        f"reached {reached_db:.1f} dB, {plan.best.stops / enough:.2f}× the stops that suffice",
        flush=True,
    )


if __name__ == "__main__":
    for number in map(int, sys.argv[1:]) if sys.argv[1:] else range(len(REQUESTS)):
        try_request(*REQUESTS[number])
