"""The scan table: a CSV file with one row for each element, acquisition and frequency."""

import csv
import io
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal, TextIO, get_args

import numpy as np
import pandas as pd

from nfpr.arrays import Labels, Real
from nfpr.directions import spherical_basis
from nfpr.errors import InputError
from nfpr.io.csv_rows import write_csv_rows
from nfpr.io.near_fields import near_field_reader, parse_near_field, scan_of
from nfpr.io.parsing.columns import DEGREES, FREQUENCY_TITLES, VALUE_TITLES, Columns, spellings
from nfpr.io.parsing.header import column_key, find_header, titles_at
from nfpr.io.parsing.table import as_cells
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.row_conditions import conditions_of, state_fields
from nfpr.measurement.scan import Scan, coordinate_records
from nfpr.runtime.staging import staged
from nfpr.units import LENGTH_UNITS, parse_frequency, parse_length

TimeConvention = Literal["engineering", "physics"]
TIME_CONVENTIONS = get_args(TimeConvention)

_TITLES = VALUE_TITLES | FREQUENCY_TITLES
_TITLES |= spellings("group") | spellings("channel")
for _axis in "xyz":
    _TITLES |= spellings(_axis, units=LENGTH_UNITS) | spellings(
        f"p{_axis}", f"p{_axis}", f"p_{_axis}"
    )
    _TITLES |= spellings(f"n{_axis}")
_TITLES |= spellings("r", "r", "radius", units=LENGTH_UNITS)
for _angle in ("theta", "phi", "chi"):
    _TITLES |= spellings(_angle, units=DEGREES)

_EXPECTED = "the columns frequency_hz, group, x_m, y_m, z_m, px, py, pz, magnitude_db, phase_deg"


def read_scan(
    path: str | PathLike[str],
    *,
    frequency_hz: float | str | None = None,
    time_convention: TimeConvention = "engineering",
    readings: bool = True,
    radius_m: float | str | None = None,
) -> Scan:
    """Read a scan table, or a simulator's near field.

    Args:
        path: The CSV file or workbook; or an HFSS, Feko or CST export.
        frequency_hz: Keep this frequency alone, or supply it to a table that has none.
        time_convention: ``physics`` conjugates readings that were taken with exp(−iωt).
        readings: False ignores the value and group columns, and gives readings of zero.
        radius_m: The sphere's radius, for an export that does not state it.

    Returns:
        The scan, in metres and hertz, for exp(+jωt).

    Raises:
        InputError: The file is missing or malformed, or lacks a column or the frequency.

    Example:
        >>> scan = nfpr.read_scan("scan.csv", frequency_hz="10GHz")
        >>> scan.positions_m.shape, scan.readings.shape
        ((420, 3), (420,))
    """
    chosen_hz = None if frequency_hz is None else parse_frequency(frequency_hz)
    if Path(path).is_dir():
        raise InputError(
            f"{path} is a folder. A campaign file reads one: with the key near_field for a range's "
            "exports, or files for a VNA file at each stop. nfpr init writes one to start from."
        )
    file = read_text(path)
    field = parse_near_field(file) if near_field_reader(file) else None
    if radius_m is not None and not (field and field.lacks_radius):
        raise InputError(f"{file.name} states its positions itself: drop --radius")
    if field:
        radius = None if radius_m is None else parse_length(radius_m, chosen_hz)
        scan = scan_of(file, field, chosen_hz, radius)
    else:
        scan = _parse_table(file, chosen_hz, readings)
    scan = in_engineering_convention(scan, time_convention)
    return scan if chosen_hz is None else scan.at(chosen_hz)


def _parse_table(file: TextFile, chosen_hz: float | None, readings: bool) -> Scan:
    columns = Columns.read(file, _TITLES, _EXPECTED)
    rows = len(columns.table.lines)
    columns.refuse_near_miss("frequency", "^freq", "frequency_hz or frequency_ghz")
    if "frequency" in columns:
        frequencies_hz = columns.frequencies_hz()
    elif chosen_hz is None:
        raise InputError(
            f"{file.name}: the column frequency_hz is missing. Add it, or give --frequency."
        )
    else:
        frequencies_hz = np.full(rows, chosen_hz)
    positions_m, polarisations = _geometry(columns)
    values, has_phase, groups = np.zeros(rows), True, None
    if readings:
        values, has_phase = columns.values()
        columns.refuse_near_miss("group", "^gr[opu]", "group")
        groups = columns.labels("group") if "group" in columns else None
    pointings = None
    if any(f"n{axis}" in columns for axis in "xyz"):
        pointings = np.column_stack([columns.numbers(f"n{axis}") for axis in "xyz"])
    conditions = conditions_of(columns.table)
    return Scan(
        **state_fields(conditions, file.name),
        frequencies_hz=frequencies_hz,
        positions_m=positions_m,
        polarisations=polarisations,
        readings=values,
        groups=groups,
        has_phase=has_phase,
        pointings=pointings,
        channels=columns.labels("channel") if "channel" in columns else None,
        coordinates=_coordinates(columns),
        times_s=conditions.get("time"),
        name=file.name,
        lines=columns.table.lines,
        checksums={Path(file.name).name: file.sha256},
    )


def is_scan_table(file: TextFile) -> bool:
    """Whether a header names a polarisation and a value, which no instrument's own table does."""
    quantities = _quantities(file)
    has_values = not quantities.isdisjoint(name for name, _ in VALUE_TITLES.values())
    return bool(quantities & {"px", "py", "pz", "chi"}) and (
        has_values or "frequency" in quantities
    )


def states_frequency(file: TextFile) -> bool:
    """Whether a scan table has a column of frequencies."""
    return "frequency" in _quantities(file)


def _quantities(file: TextFile) -> set[str]:
    header = find_header(file, lambda title: column_key(title) in _TITLES)
    keys = map(column_key, titles_at(file, *header)[0] if header else ())
    return {_TITLES[key][0] for key in keys if key in _TITLES}


def in_engineering_convention(scan: Scan, time_convention: str) -> Scan:
    """The scan for exp(+jωt), given the convention that it was taken in."""
    if time_convention not in TIME_CONVENTIONS:
        raise InputError(
            f"unknown time convention {time_convention!r}: choose {', '.join(TIME_CONVENTIONS)}"
        )
    return replace(scan, readings=scan.readings.conj()) if time_convention == "physics" else scan


def _geometry(columns: Columns) -> tuple[Real, Real]:
    """Positions and polarisations, from Cartesian or spherical columns."""
    if any(axis in columns for axis in "xyz") or "theta" not in columns:
        positions_m = np.column_stack([columns.numbers(axis) for axis in "xyz"])
    else:
        radii = columns.numbers("r")
        columns.refuse(radii <= 0, "r", "is not a positive radius")
        positions_m = radii[:, None] * _basis(columns)[0]
    if "chi" in columns and not any(f"p{axis}" in columns for axis in "xyz"):
        _, theta_hat, phi_hat = _basis(columns)
        chi = np.radians(columns.numbers("chi"))[:, None]
        return positions_m, np.cos(chi) * theta_hat + np.sin(chi) * phi_hat
    return positions_m, np.column_stack([columns.numbers(f"p{axis}") for axis in "xyz"])


def _coordinates(columns: Columns) -> np.ndarray | None:
    """The positioner's angles, if they place the rows."""
    if any(axis in columns for axis in "xyz"):
        return None
    angles = (angle for angle in ("theta", "phi", "chi") if angle in columns)
    return coordinate_records({f"{angle}_deg": columns.numbers(angle) for angle in angles})


def _basis(columns: Columns) -> tuple[Real, Real, Real]:
    return spherical_basis(np.radians(columns.numbers("theta")), np.radians(columns.numbers("phi")))


def write_scan(scan: Scan, path: str | PathLike[str]) -> None:
    """Write a scan table. Groups are numbered in order of appearance.

    Args:
        scan: The rows to write.
        path: The CSV file.

    Raises:
        InputError: The file cannot be written.

    Example:
        >>> campaign = nfpr.read_campaign("data/horn-campaign/campaign.toml")
        >>> nfpr.write_scan(campaign.scan, "scan.csv")
    """
    table: dict[str, np.ndarray] = {"frequency_hz": scan.frequencies_hz}
    if scan.groups is not None:
        table["group"] = pd.factorize(scan.groups)[0]
    table |= dict(zip(("x_m", "y_m", "z_m"), scan.positions_m.T, strict=True))
    table |= dict(zip(("px", "py", "pz"), scan.polarisations.T, strict=True))
    with np.errstate(divide="ignore"):
        table["magnitude_db"] = 20 * np.log10(np.abs(scan.readings))
    if scan.has_phase:
        table["phase_deg"] = np.degrees(np.angle(scan.readings))
    if scan.pointings is not None:
        table |= dict(zip(("nx", "ny", "nz"), scan.pointings.T, strict=True))
    if scan.times_s is not None:
        table["time_s"] = scan.times_s
    if scan.states is not None and set(scan.state_names) <= set(scan.commanded_deg):
        angles_deg = np.array([scan.commanded_deg[state] for state in scan.states.tolist()])
        table["commanded_theta_deg"], table["commanded_phi_deg"] = angles_deg.T
    with (
        staged(Path(path).parent) as folder,
        (folder / Path(path).name).open("w", encoding="utf-8") as out,
    ):
        labels = ["channel"] * (scan.channels is not None) + ["state"] * (scan.states is not None)
        out.write(",".join([*table, *labels]) + "\n")
        if scan.states is None:
            write_csv_rows(out, [*table.values()], 12, scan.channels)
        else:
            _write_with_states(out, [*table.values()], scan.channels, scan.states)


def _write_with_states(
    out: TextIO, columns: list[np.ndarray], channels: Labels | None, states: Labels
) -> None:
    write_csv_rows(rows := io.StringIO(), columns, 12, channels)
    rows.seek(0)
    cells = zip(csv.reader(rows), as_cells(states).tolist(), strict=True)
    csv.writer(out, lineterminator="\n").writerows([*row, state] for row, state in cells)
