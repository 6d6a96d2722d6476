"""What ``nfpr plan`` says of a plan."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from nfpr.io.scenarios.check_file import SIMULATION_FILE
from nfpr.simulation.plan import Plan
from nfpr.simulation.request import OWN, SINGLE
from nfpr.simulation.two_surfaces import against_magnitudes


def advice(plan: Plan) -> Iterator[str]:
    """The recommended scan, or the best that misses the target."""
    request, best, geometry = plan.request, plan.best, plan.scenario.geometry
    probe = {SINGLE: "a single probe with a phase reference", OWN: "your probe array"}.get(
        best.layout, f"the {best.layout} probe, spacing {1e3 * best.spacing_m:.4g} mm,"
    )
    if not plan.reaches_target:
        subject = "Nothing" if len(plan.ways) == 1 else f"No {plan.ways[0].name}"
        outcome = f"{best.error_db:.1f} dB" if best.error_db < 0 else "too few readings"
        yield (
            f"{subject} reaches {request.target_error_db:g} dB. At best, {probe} at {best.stops} "
            f"stops gives {outcome}. Lower the range's errors, raise most_stops, or raise "
            "target_error_db."
        )
        return
    yield f"Recommended: {probe} at {best.stops} stops. Predicted error {best.error_db:.1f} dB."
    if plan.step_m:
        x_mm, y_mm = (1e3 * size_m for size_m in geometry.extent_m)
        yield (
            f"Scan a plane of {x_mm:.5g} × {y_mm:.5g} mm at a distance of "
            f"{1e3 * geometry.distance_m:.4g} mm, with a step of {1e3 * plan.step_m:.4g} mm."
        )
    if request.valid_angle_deg:
        yield (
            f"The pattern is valid to {math.floor(request.valid_angle_deg)}° from the plane's "
            "normal, for an antenna whose aperture lies in z = 0."
        )
    if best.layout != SINGLE:
        yield from _calibration(plan)
    if geometry.link_every:
        yield (
            f"One stop in {geometry.link_every} takes a further roll of 45°, which ties the phases "
            "of the two polarisations together."
        )
    if geometry.staggered:
        yield (
            "Every other stop adds 45° to its rolls, which ties the phases of the two "
            "polarisations together."
        )
    if grid := plan.on_grid:
        regular = replace(geometry, regular=True)
        step_deg = sorted(set(regular.coordinates(regular.hull(grid.stops))["phi_deg"]))[1]
        yield (
            f"The stops lie on a spiral. A regular θ/φ grid would take about {grid.stops} stops, "
            f"every {step_deg:g}°. To plan for one, set regular = true under [hull]."
        )


def ways(plan: Plan, magnitudes_folder: Path) -> Iterator[str]:
    """The comparison of the ways to measure, if the request asks for one."""
    request, target_db = plan.request, plan.request.target_error_db
    if len(plan.ways) > 1:
        yield "Ways to measure:"
        for way in plan.ways:
            line = f"  {way.name.capitalize() + ':':<16}{way.stops:>6} stops, {way.error_db:.1f} dB"
            line += f", {_duration(way.duration_s)}" if way.duration_s else ""
            yield line + " (may miss the target)" * (way.error_db > target_db)
    timed = [(w.duration_s, w.name) for w in plan.ways if w.duration_s and w.error_db <= target_db]
    if timed:
        yield f"The quickest that reaches the target: {min(timed)[1]}. No calibration is counted."
    if alone := plan.two_surfaces:
        geometry = alone.scenario.geometry
        near_mm, far_mm = (1e3 * distance_m for distance_m in geometry.distances_m)
        step = f"{1e3 * alone.step_m:.3g} mm"
        if geometry.shape == "sphere":
            step = f"{math.degrees(alone.step_m / geometry.distance_m):.3g}°"
        yield (
            f"Magnitudes alone take two {geometry.shape}s, at {near_mm:.4g} and {far_mm:.4g} mm, "
            f"with a step of at most {step}. Their error is a rough estimate: half of the "
            f"simulated antennas reach {alone.median_db:.1f} dB. Try your own with "
            f"{magnitudes_folder / SIMULATION_FILE}, and to measure, fill in power_dbm in the "
            "tables beside it."
        )
        if geometry.shape == "plane":
            yield (
                "They need an antenna with one main beam, and that beam must fall on both planes. "
                "A dipole or an array with grating lobes may give an unreliable result."
            )
    elif request.magnitudes or request.timing:
        yield f"Magnitudes alone are not offered: {against_magnitudes(request)}."


def _calibration(plan: Plan) -> Iterator[str]:
    if plan.needs_calibration:
        yield (
            "A calibration scan is needed: this scan cannot find the probe's cable phases and "
            "coupling itself. Scan any antenna densely on a sphere, run nfpr calibrate, and name "
            "the file that it writes as the campaign's probe."
        )
    elif plan.request.errors.coupling:
        yield "No calibration scan is needed: this scan calibrates the probe itself."
        if (known := plan.if_calibrated) and known.stops < plan.best.stops:
            yield f"With a probe that nfpr calibrate has measured, {known.stops} stops will do."
    else:
        yield (
            "The plan takes the probe as calibrated, with no coupling between its elements. To "
            "allow for that of half-wave dipoles, set coupling = true under [errors]."
        )


def _duration(seconds: float) -> str:
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
