"""The simulation file with which a plan can be checked, on its horn or on any other antenna."""

from pathlib import Path
from typing import Any

import numpy as np

from nfpr.io.parsing.toml_file import write_toml
from nfpr.io.probe_writer import write_probe
from nfpr.simulation.antennas import Horn
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.plan import Plan
from nfpr.simulation.request import OWN
from nfpr.simulation.scenario import Scenario
from nfpr.simulation.two_surfaces import TwoSurfaces
from nfpr.units import decibels

SIMULATION_FILE, SIMULATED_PROBE_FILE = "simulation.toml", "simulation_probe.toml"


def write_check(plan: Plan, folder: Path) -> None:
    """Write the file and, unless a built-in layout describes the probe, a probe file."""
    scenario, probe = plan.scenario, {"layout": plan.best.layout, "spacing": plan.best.spacing_m}
    keys = {"coherent": True} if scenario.coherent else {}
    if scenario.probe.calibrations or scenario.coherent or plan.best.layout == OWN:
        probe = _probe_file(scenario, folder)
    _write(scenario, {"stops": len(scenario.hull)}, {**keys, "probe": probe}, folder)


def write_two_surface_check(plan: TwoSurfaces, folder: Path) -> None:
    """Write the file for magnitudes alone."""
    keys = {"form": "magnitudes", "probe": _probe_file(plan.scenario, folder)}
    _write(plan.scenario, {"step": plan.step_m}, keys, folder)


def _probe_file(scenario: Scenario, folder: Path) -> dict[str, Any]:
    write_probe(scenario.probe, folder / SIMULATED_PROBE_FILE)
    return {"file": SIMULATED_PROBE_FILE}


def _write(
    scenario: Scenario, sampling: dict[str, Any], keys: dict[str, Any], folder: Path
) -> None:
    horn, geometry, sweep_hz = scenario.antenna, scenario.geometry, scenario.frequencies_hz
    assert isinstance(horn, Horn)
    distance = geometry.distances_m if geometry.second_m else geometry.distance_m
    shapes: dict[str, dict[str, Any]] = {
        "sphere": {"theta_max_deg": float(geometry.theta_max_deg), "regular": geometry.regular},
        "cylinder": {"height": geometry.extent_m[0]},
        "plane": {"size": list(geometry.extent_m)},
    }
    content = {
        "frequency": list(sweep_hz) if len(sweep_hz) > 1 else sweep_hz[0],
        "antenna": {
            "type": "horn",
            "width": horn.width_m,
            "height": horn.height_m,
            "flare_length": horn.flare_length_m,
            "orientation_deg": list(horn.orientation_deg),
        },
        "hull": {
            "shape": geometry.shape,
            "z" if geometry.shape == "plane" else "radius": distance,
            **shapes[geometry.shape],
            **sampling,
            "rolls_deg": list(geometry.rolls_deg),
            "link_every": geometry.link_every,
            "staggered": geometry.staggered,
            "passes": geometry.passes,
            "roll_by_roll": geometry.roll_by_roll,
        },
        **keys,
        "sources": {"surface": str(scenario.sources)},
        "errors": _errors(scenario.errors),
    }
    write_toml(content, folder / SIMULATION_FILE, "The planned scan, of a horn of the stated size")


def _errors(errors: RangeErrors) -> dict[str, Any]:
    same = ("noise_to_signal", "detector_noise", "drift_db", "drift_deg")
    section = {name: value for name in same if (value := getattr(errors, name))}
    wires = errors.coupling
    others = {
        "noise_floor_db": errors.noise_floor_db,
        "position_error": errors.position_error_m or None,
        "echo_db": errors.echo_db,
        "echo_position": errors.echo_position_m,
        "channel_offsets": [
            {
                "magnitude_db": float(decibels(factor)),
                "phase_deg": float(np.angle(factor, deg=True)),
            }
            for factor in errors.channel_factors
        ]
        or None,
        "coupling": wires
        and {"length": wires.length_m, "radius": wires.radius_m, "load_ohm": wires.load_ohm},
    }
    return section | {name: value for name, value in others.items() if value is not None}
