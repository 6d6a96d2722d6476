"""Do plans keep their promise?

Each plan is tried on 40 antennas that the planner never saw: arrays, horns, round apertures,
patches and dipoles of random shapes and attitudes within the stated size. Over a band, the antennas
take the frequencies in turn, also those between the edges, which the planner does not simulate.
Arguments: plan files, or the numbers of the requests to run (default all). --runs=N tries each
plan on N antennas, and --first=N starts at another one than 1000. The planner was developed on
those below 1000.
"""

import argparse
from dataclasses import replace

import numpy as np
from common import FREQUENCY_HZ, WAVELENGTH_M

import nfpr
from nfpr.retrieval.groups import deviation
from nfpr.simulation.antennas import Aperture, Array, Dipole, Horn, Patch
from nfpr.simulation.coupling import Coupling
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.plan import usual_layouts
from nfpr.simulation.ranges import Range
from nfpr.simulation.request import PlanRequest, laid_out
from nfpr.simulation.two_surfaces import plan_two_surfaces

# The antenna's diameter, the range (both in wavelengths), the noise, and the target in dB. The
# probe is of coupled wires with unknown cables, unless the target is below −42 dB.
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
# The same, with what else the request says. The guide is WR90 at 11 GHz, to scale.
PLANE, BAND = Range(shape="plane", distance_m=0), (0.75 * FREQUENCY_HZ, 0.87 * FREQUENCY_HZ)
GUIDE = nfpr.WaveguideResponse(0.84 * WAVELENGTH_M, 0.37 * WAVELENGTH_M)
SINGLE, ARRAY = (
    nfpr.Probe(tuple(replace(element, response=GUIDE) for element in probe.elements))
    for probe in (nfpr.Probe.single(), nfpr.Probe.l_shaped(1.2 * WAVELENGTH_M))
)
COHERENT, ALONE = {"coherent": True}, {"magnitudes": True}
REQUESTS += [
    (2.0, PLANE, 1e-2, -40, COHERENT | {"valid_angle_deg": 55}),
    (6.0, PLANE, 3e-3, -45, COHERENT | {"valid_angle_deg": 40, "band_hz": BAND, "probe": SINGLE}),
    (3.0, PLANE, 3e-3, -35, {"valid_angle_deg": 30, "band_hz": BAND, "probe": ARRAY}),
    (2.0, Range(shape="sphere", distance_m=4), 3e-3, -45, COHERENT | {"band_hz": BAND}),
    (1.5, Range(shape="cylinder", distance_m=2.5, extent_m=(7, 7)), 3e-3, -45, COHERENT),
    (4.0, PLANE, 3e-3, -30, ALONE | {"valid_angle_deg": 45}),
    (1.5, Range(shape="sphere", distance_m=3), 3e-3, -30, ALONE),
]
WIRES = Coupling(0.47 * WAVELENGTH_M, 0.002 * WAVELENGTH_M)


def unseen_antenna(request, number):
    random, size_m = np.random.default_rng([7, number]), request.antenna_diameter_m
    counts, angle = random.integers(2, 7, 2), random.uniform(0.4, 1.1)
    steering_deg = (random.uniform(0, 40), random.uniform(0, 360))
    antenna = [
        Array(tuple(counts), size_m / np.linalg.norm(counts - 1), steering_deg),
        Horn(size_m * np.cos(angle), size_m * np.sin(angle), size_m * random.uniform(1, 3)),
        Aperture(size_m, random.uniform(-20, 0)),
        Patch(size_m / 5, size_m / 4, position_m=tuple(size_m * random.uniform(-0.19, 0.19, 3))),
        Dipole(size_m * random.uniform(0.2, 1)),
    ][number % 5]
    geometry, (theta, phi, roll) = request.geometry, random.uniform(0, [180, 360, 360])
    if geometry.shape != "sphere" or geometry.theta_max_deg < 180:
        theta, phi = 90 * (geometry.shape == "cylinder"), 0
    if request.valid_angle_deg:  # The antenna lies in z = 0.
        antenna = replace(antenna, position_m=(*antenna.position_m[:2], 0))
    return replace(antenna, orientation_deg=(theta, phi, roll))


def outcomes(request, scenario, numbers):
    """The RD of each antenna, and the angle from +z up to which its pattern is valid."""
    for number in numbers:
        antenna = unseen_antenna(request, number)
        hz = scenario.frequencies_hz[number % len(scenario.frequencies_hz)]
        (scan,) = replace(
            scenario, antenna=antenna, frequencies_hz=(hz,), seed=100 + number
        ).scans()
        if scenario.geometry.second_m:
            scan = replace(scan, readings=np.abs(scan.readings), has_phase=False)
        solution = nfpr.transform(scan, scenario.sources, probe=scenario.probe).at()
        found, true = solution.readings, antenna.at(hz).readings(scan, scenario.probe)
        error = deviation(found * np.linalg.norm(true) / np.linalg.norm(found), true)
        start, end = solution.pattern.valid_region.theta_range_deg(np.arange(0, 360, 5)) or (0, 0)
        yield 20 * np.log10(error), end * (start == 0)


def try_request(request, numbers):
    request, target_db = laid_out(request), request.target_error_db
    if request.magnitudes:
        scenario, _, promised_db, median_db = plan_two_surfaces(request)
        title = f"magnitudes at 2 × {len(scenario.hull)} stops, promised {promised_db:.1f} dB"
        title += f" with a median of {median_db:.1f} dB"
    else:
        plan = nfpr.make_plan(request)
        scenario, title = plan.scenario, f"{plan.best}, calibration scan {plan.needs_calibration}"
    found_db, angles_deg = np.transpose([*outcomes(request, scenario, numbers)])
    promised_deg = request.valid_angle_deg
    print(
        f"{request.geometry.shape}, target {target_db} dB: {title}; "
        f"{np.sum(found_db <= target_db)} of {len(numbers)} kept it, median "
        f"{np.median(found_db):.1f} dB, worst {found_db.max():.1f} dB"
        + (f"; valid to {angles_deg.min()}°, promised {promised_deg:.1f}°" if promised_deg else ""),
        flush=True,
    )


def numbered_request(number):
    diameter, geometry, noise, target_db, *others = REQUESTS[number]
    wires = WIRES if target_db >= -42 and not others else None
    return PlanRequest(
        frequency_hz=FREQUENCY_HZ,
        antenna_diameter_m=diameter * WAVELENGTH_M,
        geometry=geometry.scaled(WAVELENGTH_M),
        errors=RangeErrors(noise_to_signal=noise, coupling=wires),
        target_error_db=target_db,
        layouts=usual_layouts(geometry),
        spacings_m=tuple(WAVELENGTH_M * np.array([0.5, 1, 2])),
        **dict(*others),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("requests", nargs="*", default=[*map(str, range(len(REQUESTS)))])
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--first", type=int, default=1000)
    given = parser.parse_args()
    for name in given.requests:
        request = numbered_request(int(name)) if name.isdigit() else nfpr.read_plan_request(name)
        try_request(request, range(given.first, given.first + given.runs))
