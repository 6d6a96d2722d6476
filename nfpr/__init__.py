"""Antenna far fields from near-field scans that have no phase reference.

The names in ``__all__`` are the public interface; so is ``nfpr.plots``. Every other module is
private. Each name is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

from nfpr.errors import InputError
from nfpr.version import __version__

_MODULES = {
    "farfield.pattern": ["Pattern"],
    "farfield.table": ["PatternTable"],
    "io.campaign": ["read_campaign"],
    "io.patterns": ["read_patterns", "write_patterns"],
    "io.mesh_file": ["read_mesh"],
    "io.probe_file": ["read_probe"],
    "io.results.result_file": ["read_result"],
    "io.scan_table": ["read_scan", "write_scan"],
    "io.scenarios.reader": ["read_plan_request", "read_scenario", "read_study"],
    "measurement.hull": ["Hull"],
    "measurement.probe": ["Element", "Probe"],
    "measurement.scan": ["Scan"],
    "measurement.response": ["DipoleResponse", "WaveguideResponse"],
    "radiation.mesh": ["MeshSources"],
    "radiation.pattern_response": ["PatternResponse"],
    "radiation.shapes": ["BoxSources", "CylinderSources", "PlaneSources", "SphereSources"],
    "retrieval.interface": ["analyse_phase_problem", "retrieve_phase"],
    "retrieval.solve": ["Retrieval"],
    "simulation.plan": ["make_plan"],
    "transformation.gain": ["gain_by_comparison"],
    "transformation.result": ["Result", "Solution"],
    "transformation.sweep": ["transform"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = ["InputError", "__version__", *sorted(_HOMES)]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("nfpr.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'nfpr' has no attribute {name!r}")
    return getattr(import_module(f"nfpr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
