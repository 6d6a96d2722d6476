"""How the records of each earlier format version become those of the next."""

from collections.abc import Callable
from typing import Any

from nfpr.io.results.schema import FORMAT_VERSION

Members = dict[str, Any]

_TYPES_OF_1 = {
    "Antenna": "dipole_antenna",
    "BoxSources": "box_surface",
    "CylinderSources": "cylinder_surface",
    "DipoleResponse": "dipole_response",
    "Dipoles": "dipoles",
    "Element": "probe_element",
    "Figures": "figures",
    "MeshSources": "mesh_surface",
    "Pattern": "pattern",
    "PatternResponse": "pattern_response",
    "PlaneSources": "plane_surface",
    "Probe": "probe",
    "Region": "region",
    "Result": "result",
    "Scan": "scan",
    "Settings": "settings",
    "Solution": "solution",
    "SphereSources": "sphere_surface",
    "WaveguideResponse": "waveguide_response",
    "tuple": "sequence",
}


def _from_1(kind: str, members: Members) -> tuple[str, Members]:
    """Version 1 named a record after its class, and held a mapping as two arrays."""
    if kind == "mapping":
        return kind, {name: tuple(array.tolist()) for name, array in members.items()}
    return _TYPES_OF_1[kind], members


def _unchanged(kind: str, members: Members) -> tuple[str, Members]:
    """Versions 3 and 4 only add members, each with a default."""
    return kind, members


_STEPS: dict[int, Callable[[str, Members], tuple[str, Members]]] = {
    1: _from_1,
    2: _unchanged,
    3: _unchanged,
}


def migrated(version: int, kind: str, members: Members) -> tuple[str, Members]:
    """The type and members of a group, as the current version has them."""
    for step in range(version, FORMAT_VERSION):
        kind, members = _STEPS[step](kind, members)
    return kind, members
