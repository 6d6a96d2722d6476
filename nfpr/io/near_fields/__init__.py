"""Coherent near fields, as simulators and ranges export them. They are recognised by content."""

from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from nfpr.errors import InputError
from nfpr.io.near_fields import asysol, cst, cst_sphere, efe, fld, hfss_report, nec, trx
from nfpr.io.near_fields.common import NearField
from nfpr.io.parsing.text import TextFile
from nfpr.measurement.scan import Scan, coordinate_records
from nfpr.units import rounded_frequencies

_READERS = (asysol, trx, efe, fld, cst, cst_sphere, hfss_report, nec)


def near_field_reader(file: TextFile) -> ModuleType | None:
    """The module, with ``NAME`` and ``read``, of the format that a file's content shows."""
    return next((reader for reader in _READERS if reader.matches(file)), None)


def parse_near_field(file: TextFile) -> NearField:
    """Read any of the formats."""
    if (reader := near_field_reader(file)) is None:
        names = ", ".join(reader.NAME for reader in _READERS)
        raise InputError(f"{file.name}: unknown format. Near fields are read as: {names}.")
    return reader.read(file)


def scan_of(
    file: TextFile, field: NearField, frequency_hz: float | None, radius_m: float | None
) -> Scan:
    """A file's field as a scan, given what the file leaves open."""
    frequencies_hz = np.broadcast_to(field.frequencies_hz, len(field.values))
    if np.isnan(frequencies_hz).any():
        if frequency_hz is None:
            raise InputError(
                f"{file.name}: the file does not state its frequency. Give it with --frequency "
                "(frequency in a TOML file)."
            )
        frequencies_hz = np.full(len(field.values), frequency_hz)
    positions_m, pointings = field.positions_m, None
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
