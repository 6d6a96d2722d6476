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
from nfpr.io.near_fields import Supplied, near_field_reader, parse_near_field, scan_of
from nfpr.io.parsing.columns import DEGREES, FREQUENCY_TITLES, VALUE_TITLES, Columns, spellings
from nfpr.io.parsing.header import column_key, find_header, titles_at
from nfpr.io.parsing.table import Table, as_cells
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.row_conditions import conditions_of, optional, state_fields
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

_FRAME = "DataFrame"
_EXPECTED = "the columns frequency_hz, group, x_m, y_m, z_m, px, py, pz, magnitude_db, phase_deg"


def read_scan(
    path: str | PathLike[str] | pd.DataFrame,
    *,
    frequency_hz: float | str | None = None,
    time_convention: TimeConvention = "engineering",
    readings: bool = True,
    radius_m: float | str | None = None,
    length_unit: str | None = None,
) -> Scan:
    """Read a scan table, or the near field that a range or a simulator exported.

    Args:
        path: The CSV file, workbook or export; or a DataFrame with a scan table's columns.
        frequency_hz: Keep this frequency alone, or supply it to a table that has none.
        time_convention: ``physics`` conjugates readings that were taken with exp(−iωt).
        readings: False ignores the value and group columns, and gives readings of zero.
        radius_m: The sphere's radius, for an export that does not state it.
        length_unit: The unit of x, y and z, such as ``mm``, for a table of points that has none.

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
    file = None if isinstance(path, pd.DataFrame) else _file_at(path)
    field = parse_near_field(file) if file and near_field_reader(file) else None
    name = file.name if file else _FRAME
    if radius_m is not None and not (field and field.lacks_radius):
        raise InputError(f"{name} states its positions itself: drop --radius")
    if length_unit is not None and not field:
        raise InputError(f"{name}: a scan table has its units in its titles: drop --length-unit")
    if file is None:
        scan = _parse_frame(path, chosen_hz, readings)
    elif field:
        radius = None if radius_m is None else parse_length(radius_m, chosen_hz)
        scan = scan_of(file, field, Supplied(chosen_hz, radius, length_unit))
    else:
        scan = _parse_table(Columns.read(file, _TITLES, _EXPECTED), chosen_hz, readings)
        scan = replace(scan, checksums={Path(file.name).name: file.sha256})
    scan = in_engineering_convention(scan, time_convention)
    return scan if chosen_hz is None else scan.at(chosen_hz)


def _file_at(path: object) -> TextFile:
    if not isinstance(path, str | PathLike):
        raise InputError(
            f"read_scan takes the name of a file or a DataFrame, not {type(path).__name__}. "
            "Scan.from_grid takes arrays."
        )
    if Path(path).is_dir():
        raise InputError(
            f"{path} is a folder. A campaign file reads one: with the key near_field for a range's "
            "exports, or files for a VNA file at each stop. nfpr init writes one to start from."
        )
    return read_text(path)


def _parse_frame(frame: pd.DataFrame, chosen_hz: float | None, readings: bool) -> Scan:
    if frame.empty:
        raise InputError(f"{_FRAME}: there are no rows")
    frame = frame.reset_index([n for n in frame.index.names if n and n not in frame.columns])
    cells = frame.astype(object).where(frame.notna(), "").map(str).to_numpy(dtype=object)
    rows = np.arange(1, len(frame) + 1)
    table = Table(_FRAME, [*map(str, frame.columns)], cells, rows, ",", row_word="row")
    return _parse_table(Columns(table, _TITLES), chosen_hz, readings)


def _parse_table(columns: Columns, chosen_hz: float | None, readings: bool) -> Scan:
    name, notes = columns.table.name, list[str]()
    rows = len(columns.table.lines)
    columns.refuse_near_miss("frequency", "^freq", "frequency_hz or frequency_ghz")
    if "frequency" in columns:
        frequencies_hz = columns.frequencies_hz()
    elif chosen_hz is None:
        raise InputError(
            f"{name}: the column frequency_hz is missing. Add it, or give --frequency."
        )
    else:
        frequencies_hz = np.full(rows, chosen_hz)
    positions_m, polarisations = _geometry(columns)
    values, has_phase, groups = np.zeros(rows), True, None
    if readings:
        values, has_phase = columns.values()
        columns.refuse_near_miss("group", "^gr[opu]", "group")
        groups = columns.labels("group") if "group" in columns else None
    pointings = channels = None
    if any(f"n{axis}" in columns for axis in "xyz"):
        with optional(notes, "nx, ny and nz"):
            pointings = np.column_stack([columns.numbers(f"n{axis}") for axis in "xyz"])
    if "channel" in columns:
        with optional(notes, "the channels"):
            channels = columns.labels("channel")
    conditions = conditions_of(columns.table, notes)
    return Scan(
        **state_fields(conditions, name, notes),
        frequencies_hz=frequencies_hz,
        positions_m=positions_m,
        polarisations=polarisations,
        readings=values,
        groups=groups,
        has_phase=has_phase,
        pointings=pointings,
        channels=channels,
        coordinates=_coordinates(columns),
        times_s=conditions.get("time"),
        name=name,
        lines=None if name == _FRAME else columns.table.lines,
        notes=tuple(notes),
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
    table = scan.to_dataframe()
    numbers = [table[title].to_numpy() for title in table if title not in ("channel", "state")]
    with (
        staged(Path(path).parent) as folder,
        (folder / Path(path).name).open("w", encoding="utf-8") as out,
    ):
        out.write(",".join(table.columns) + "\n")
        if scan.states is None:
            write_csv_rows(out, numbers, 12, scan.channels)
        else:
            _write_with_states(out, numbers, scan.channels, scan.states)


def _write_with_states(
    out: TextIO, columns: list[np.ndarray], channels: Labels | None, states: Labels
) -> None:
    write_csv_rows(rows := io.StringIO(), columns, 12, channels)
    rows.seek(0)
    cells = zip(csv.reader(rows), as_cells(states).tolist(), strict=True)
    csv.writer(out, lineterminator="\n").writerows([*row, state] for row, state in cells)
