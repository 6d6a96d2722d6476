"""The package's dataclasses in HDF5.

Each record is a group with the attribute ``type``. Its arrays are datasets, its records are
subgroups, and its other values are JSON in the attribute ``values``. The names are those of the
classes and their fields, so renaming one changes the format; ``tests/io/format-1`` guards that.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import h5py
import numpy as np

from nfpr.farfield.figures import Figures
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.measurement.probe import Element, Probe
from nfpr.measurement.response import DipoleResponse, WaveguideResponse
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.mesh import MeshSources
from nfpr.radiation.pattern_response import PatternResponse
from nfpr.radiation.shapes import BoxSources, CylinderSources, PlaneSources, SphereSources
from nfpr.retrieval.assessment.verdict import Verdict
from nfpr.simulation.trials import Outcomes
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.settings import Settings

_RECORDS: dict[str, type] = {
    record.__name__: record
    for record in (
        *(Antenna, Dipoles, Figures, Outcomes, Pattern, Region, Result, Scan, Settings, Solution),
        *(BoxSources, CylinderSources, MeshSources, PlaneSources, SphereSources),
        *(DipoleResponse, Element, PatternResponse, Probe, WaveguideResponse),
    )
}


def store(record: Any, parent: h5py.Group, name: str, seen: dict[int, Any] | None = None) -> None:
    """Write a record, a tuple of records or a mapping. One that recurs becomes a link."""
    seen = {} if seen is None else seen
    if id(record) in seen:
        parent[name] = seen[id(record)]
        return
    group = seen[id(record)] = parent.create_group(name)
    members: dict[str, Any]
    if isinstance(record, tuple):
        kind, members = "tuple", {str(number): item for number, item in enumerate(record)}
    elif isinstance(record, Mapping):
        kind, members = (
            "mapping",
            {"keys": np.array([*record]), "items": np.array([*record.values()])},
        )
    else:
        kind = type(record).__name__
        members = {
            field.name: getattr(record, field.name) for field in fields(record) if field.init
        }
    values = {}
    for key, value in members.items():
        is_records = isinstance(value, tuple) and any(map(is_dataclass, value))
        if is_records or is_dataclass(value) or isinstance(value, Mapping):
            store(value, group, key, seen)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "UO":
            group[key] = np.char.encode(value.astype(str), "utf-8", "replace")
        elif isinstance(value, np.ndarray | complex):
            group[key] = value
        else:
            values[key] = value
    group.attrs["type"] = kind
    group.attrs["values"] = json.dumps(values, default=lambda number: number.tolist())


def load(group: h5py.Group, seen: dict[Any, Any] | None = None) -> Any:
    """Read what ``store`` wrote."""
    seen = {} if seen is None else seen
    if group.id in seen:
        return seen[group.id]
    members: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in json.loads(group.attrs["values"]).items()
    }
    for key, member in group.items():
        if isinstance(member, h5py.Group):
            members[key] = load(member, seen)
        else:
            is_text = member.dtype.kind == "S"
            members[key] = np.char.decode(member[()], "utf-8") if is_text else member[()]
    if isinstance(members.get("verdict"), str):
        members["verdict"] = Verdict(members["verdict"])
    if (kind := group.attrs["type"]) == "tuple":
        seen[group.id] = tuple(members[str(number)] for number in range(len(members)))
    elif kind == "mapping":
        seen[group.id] = dict(zip(members["keys"].tolist(), members["items"].tolist(), strict=True))
    else:
        seen[group.id] = _RECORDS[kind](**members)
    return seen[group.id]
