"""The records of ``schema.py`` in HDF5.

A record, a ``sequence`` or a ``mapping`` (of ``keys`` and ``items``) is a group with the attribute
``type``. Its arrays are datasets. Its numbers, text and tuples of these are JSON in the attribute
``values``, where a complex number has ``re`` and ``im``. Its other members are subgroups.
"""

import io
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import EnumType
from pathlib import Path
from typing import Any, get_args

import h5py
import numpy as np

from nfpr.errors import InputError
from nfpr.io.results.migrations import Members, migrated
from nfpr.io.results.schema import FORMAT_VERSION, SCHEMA


def store(record: Any, file: h5py.File, name: str) -> None:
    """Write a record and the format's version. A record that recurs becomes a link."""
    file.attrs["format_version"] = FORMAT_VERSION
    _store(record, file, name, {})


def write_record(record: Any, path: Path, name: str, **attributes: str) -> None:
    """Write a file of one record.

    It is put together in memory, because HDF5 cannot close a file cleanly on a full disk.
    """
    with h5py.File(image := io.BytesIO(), "w") as file:
        file.attrs.update(attributes)
        store(record, file, name)
    path.write_bytes(image.getbuffer())


def load(file: h5py.File, name: str) -> Any:
    """Read what ``store`` wrote, in this version of the format or an earlier one."""
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(f"its format version {version} needs a newer nfpr")
    return _load(file[name], version, {})


def _store(record: Any, parent: h5py.Group, name: str, seen: dict[int, Any]) -> None:
    if id(record) in seen:
        parent[name] = seen[id(record)][0]
        return
    group = parent.create_group(name)
    seen[id(record)] = group, record  # While the record lives, no other can take its id.
    group.attrs["type"], members = _taken_apart(record)
    values = {}
    for key, value in members.items():
        if isinstance(value, np.ndarray):
            is_text = value.dtype.kind in "UO"
            group[key] = np.char.encode(value.astype(str), "utf-8", "replace") if is_text else value
        elif _is_plain(value):
            values[key] = value
        else:
            _store(value, group, key, seen)
    group.attrs["values"] = json.dumps(values, default=_to_json)


def _taken_apart(record: Any) -> tuple[str, Members]:
    if type(record) in (tuple, list):
        return "sequence", {str(number): item for number, item in enumerate(record)}
    if isinstance(record, Mapping):
        return "mapping", {"keys": tuple(record), "items": tuple(record.values())}
    for kind, (cls, names) in SCHEMA.items():
        if type(record) is cls:
            return kind, {name: getattr(record, field) for name, field in names.items()}
    raise TypeError(f"{type(record).__name__} has no entry in the schema of results")


def _is_plain(value: Any) -> bool:
    if type(value) in (tuple, list):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float | complex | np.generic)


def _to_json(number: Any) -> Any:
    return {"re": number.real, "im": number.imag} if isinstance(number, complex) else number.item()


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_from_json, value))
    return complex(value["re"], value["im"]) if isinstance(value, dict) else value


def _load(group: h5py.Group, version: int, seen: dict[Any, Any]) -> Any:
    if group.id not in seen:
        members = {key: _from_json(v) for key, v in json.loads(group.attrs["values"]).items()}
        for key, member in group.items():
            if isinstance(member, h5py.Group):
                members[key] = _load(member, version, seen)
            else:
                is_text = member.dtype.kind == "S"
                members[key] = np.char.decode(member[()], "utf-8") if is_text else member[()]
        seen[group.id] = _put_together(*migrated(version, group.attrs["type"], members))
    return seen[group.id]


def _put_together(kind: str, members: Members) -> Any:
    if kind == "sequence":
        return tuple(members[str(number)] for number in range(len(members)))
    if kind == "mapping":
        return dict(zip(members["keys"], members["items"], strict=True))
    if kind not in SCHEMA:
        raise InputError(f"its {kind} needs a newer nfpr")
    cls, names = SCHEMA[kind]
    # To pass over a member, such as a correction of the probe, could give a wrong field.
    if unknown := sorted(members.keys() - names.keys()):
        raise InputError(f"the {unknown[0]} of its {kind} needs a newer nfpr")
    arguments = {names[name]: value for name, value in members.items()}
    for field in fields(cls) if is_dataclass(cls) else ():
        for option in (field.type, *get_args(field.type)):
            if isinstance(option, EnumType) and arguments.get(field.name) is not None:
                arguments[field.name] = option(arguments[field.name])
    return cls(**arguments)
