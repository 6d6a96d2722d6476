"""Coherent near fields, as simulators and ranges export them. They are recognised by content."""

from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.near_fields import (
    asysol,
    cst,
    cst_sphere,
    efe,
    fld,
    hfss_report,
    nec,
    nfd,
    nsi,
    points,
    trx,
)
from nfpr.io.near_fields.common import NearField
from nfpr.io.parsing.text import TextFile
from nfpr.measurement.scan import Scan, coordinate_records
from nfpr.units import LENGTH_UNITS, rounded_frequencies

_READERS = (asysol, trx, efe, fld, nfd, nsi, cst, cst_sphere, hfss_report, nec, points)


class Supplied(NamedTuple):
    """What the user says where a file is silent. ``z_m`` also overrides a plane's distance."""

    frequency_hz: float | None = None
    radius_m: float | None = None
    length_unit: str | None = None
    z_m: float | None = None


def near_field_reader(file: TextFile) -> ModuleType | None:
    """The module, with ``NAME`` and ``read``, of the format that a file's content shows."""
    return next((reader for reader in _READERS if reader.matches(file)), None)


def parse_near_field(file: TextFile) -> NearField:
    """Read any of the formats."""
    if (reader := near_field_reader(file)) is None:
        names = ", ".join(reader.NAME for reader in _READERS)
        raise InputError(f"{file.name}: unknown format. Near fields are read as: {names}.")
    return reader.read(file)


def scan_of(file: TextFile, field: NearField, supplied: Supplied) -> Scan:
    """A file's field as a scan, given what the file leaves open."""
    frequency_hz, radius_m = supplied.frequency_hz, supplied.radius_m
    frequencies_hz = np.broadcast_to(field.frequencies_hz, len(field.values))
    if np.isnan(frequencies_hz).any():
        if frequency_hz is None:
            raise InputError(
                f"{file.name}: the file does not state its frequency. Give it with --frequency "
                "(frequency in a TOML file)."
            )
        frequencies_hz = np.full(len(field.values), frequency_hz)
    positions_m, pointings = _points_m(file, field, supplied), None
    if field.lacks_radius:
        if radius_m is None:
            raise InputError(
                f"{file.name}: the file does not state the sphere's radius. Give it with --radius, "
                f'or in a campaign file:\n[hull]\nshape = "sphere"\nradius = "3m"\n'
                f'[readings]\nnear_field = "{Path(file.name).name}"'
            )
        if not radius_m > 0:
            raise InputError(f"{file.name}: the radius must be positive, not {radius_m:g} m")
        positions_m, pointings = radius_m * positions_m, -positions_m
    solved = ~np.isnan(field.values)
    left_out = f"{file.name}: {np.sum(~solved)} values are NaN, as within metal, and are left out."
    scan = Scan(
        frequencies_hz=rounded_frequencies(frequencies_hz),
        positions_m=positions_m,
        polarisations=field.polarisations,
        readings=np.where(solved, field.values, 0),
        pointings=pointings,
        name=file.name,
        lines=field.lines,
        coordinates=coordinate_records(field.coordinates) if field.coordinates else None,
        checksums={Path(file.name).name: file.sha256},
        notes=tuple(f"{file.name}: {note}" for note in field.notes),
    )
    return scan if solved.all() else replace(scan.select(solved), notes=(*scan.notes, left_out))


def _points_m(file: TextFile, field: NearField, supplied: Supplied) -> Real:
    unit = supplied.length_unit
    if unit is not None and not field.lacks_unit:
        raise InputError(f"{file.name} has a unit of length already, so do not give one")
    if field.lacks_unit and unit not in LENGTH_UNITS:
        raise InputError(
            f"{file.name}: its positions have no unit, and reach "
            f"{np.nanmax(np.abs(field.positions_m)):g}. Give one of {', '.join(LENGTH_UNITS)} "
            "with --length-unit (length_unit in a campaign file or in Python)."
        )
    positions_m = field.positions_m * LENGTH_UNITS[unit or "m"]
    if supplied.z_m is not None and len(np.unique(positions_m[:, 2])) == 1:
        positions_m[:, 2] = supplied.z_m
    if np.isnan(positions_m[:, 2]).any():
        raise InputError(
            f"{file.name}: the file does not state the plane's distance from the antenna. Give it "
            f'in a campaign file:\n[hull]\nshape = "plane"\nz = "100mm"\n'
            f'[readings]\nnear_field = "{Path(file.name).name}"'
        )
    return positions_m
