"""What a file of readings holds, as plain data."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES, non_coordinates
from nfpr.io.campaign.drafting import draft_campaign
from nfpr.io.campaign.stop_tables import is_stop_title, stop_table
from nfpr.io.instruments import instrument_reader, parse_instrument, titled_table
from nfpr.io.instruments.common import Hints, is_axis
from nfpr.io.instruments.titled_table import is_position
from nfpr.io.near_fields import near_field_reader
from nfpr.io.near_fields.common import NearField
from nfpr.io.parsing.asysol import exports_in, is_far_field
from nfpr.io.parsing.header import column_key, find_header, titles_at
from nfpr.io.parsing.table import Table
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Trace, assemble, titled_columns
from nfpr.io.scan_table import is_scan_table, read_scan, states_frequency
from nfpr.io.wide_table import find_wide_header, parse_wide_table
from nfpr.measurement.chart import Chart
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import Survey
from nfpr.radiation.source_spec import SourceSpec
from nfpr.transformation.repair.checks import warnings
from nfpr.transformation.repair.void_rows import void_rows
from nfpr.units import format_frequency, parse_frequency

_NO_FREQUENCY = "The table states no frequency: give --frequency, or frequency in a campaign."


def describe_readings(file: TextFile, hints: Hints, frequency: str | None) -> dict[str, Any]:
    """A near field, a scan table, a table of positions or an instrument's sweep."""
    if reader := near_field_reader(file):
        found = {"format": f"{reader.NAME} near field", **_near_field(reader.read(file), frequency)}
        with suppress(InputError):  # The notes say what the file leaves open.
            checked = describe_scan(read_scan(file.name, frequency_hz=frequency))
            found |= {key: checked[key] for key in ("readings", "notes")}
        return found
    if is_scan_table(file) and not hints.columns:
        return {"format": "scan table", **_scan_table(file, frequency)}
    if find_wide_header(file):
        positions, frequencies_hz, trace = parse_wide_table(file, hints)
        note = f"The table holds {len(positions.lines)} positions ({', '.join(positions.titles)})"
        return _sweep(
            "wide table", frequencies_hz, [trace.select(0)], [f"{note}; this is the first."]
        )
    if (table := _positions_without_frequency(file, hints)) is not None:
        return {"format": "table of positions", **_positions(table)}
    parsed = parse_instrument(file, hints)
    return _sweep(parsed.format, parsed.frequencies_hz, parsed.traces, parsed.notes)


def describe_folder(path: Path) -> dict[str, Any]:
    """The near and far fields of a range's exports, or what a draft finds in other files."""
    if exports := exports_in(path):
        near, far = ([f.name for f in exports if is_far_field(f) == kind] for kind in (0, 1))
        return {"format": "folder of ASYSOL files", "near_fields": near, "far_fields": far}
    if (draft := draft_campaign(path, path)) is None:
        raise InputError(f"{path} holds neither a result nor readings")
    note = f"nfpr init {path} drafts the campaign file."
    if (campaign := path / "campaign.toml").exists():
        return draft.found | {"notes": [f"nfpr inspect {campaign} checks its campaign."]}
    return draft.found | {"open_questions": [*draft.questions.values()], "notes": [note]}


def _near_field(field: NearField, frequency: str | None) -> dict[str, Any]:
    """What an export says, and what a transformation needs besides."""
    sweep_hz = np.unique(field.frequencies_hz)
    if np.isnan(sweep_hz).any():
        sweep_hz = np.array([parse_frequency(frequency)] if frequency else [])
    titles = ("x_m", "y_m", "z_m")
    coordinates = field.coordinates or dict(zip(titles, field.positions_m.T, strict=True))
    notes = ["The file states no frequency: give --frequency."] * (len(sweep_hz) == 0)
    if field.lacks_unit:
        notes.append("The positions have no unit: give --length-unit to nfpr transform.")
    if field.lacks_radius:
        notes.append("The file states no radius: give --radius, or hull.radius in a campaign.")
    return {
        "frequencies_hz": sweep_hz.tolist(),
        "rows": len(field.values),
        "coherence": "fully coherent",
        "coordinates": _ranges(coordinates),
        "notes": [*field.notes, *notes],
    }


def _scan_table(file: TextFile, frequency: str | None) -> dict[str, Any]:
    if frequency is not None or states_frequency(file):
        return describe_scan(read_scan(file.name, frequency_hz=frequency))
    found = describe_scan(read_scan(file.name, frequency_hz=1.0))
    del found["readings"]["step"]
    return found | {"frequencies_hz": [], "notes": [_NO_FREQUENCY]}


def _positions_without_frequency(file: TextFile, hints: Hints) -> Table | None:
    """The table, if it has coordinates and is no sweep."""
    if hints.sweep_hz or instrument_reader(file) is not titled_table:
        return None
    header = find_header(file, is_stop_title)
    titles = [*(titles_at(file, *header)[0] if header else ()), *hints.columns.values()]
    has_places = any(column_key(title) in COORDINATES or is_position(title) for title in titles)
    return stop_table(file, hints) if has_places and not any(map(is_axis, titles)) else None


def _positions(table: Table) -> dict[str, Any]:
    others = [n for n in non_coordinates(table) if not is_position(table.titles[n])]
    columns, unread = titled_columns(table, others)
    places = {t: table.numbers(n) for n, t in enumerate(table.titles) if n not in others}
    traces = assemble(columns, table.name)
    notes = [_NO_FREQUENCY] * bool(traces)
    notes += [f"Not read as traces: {', '.join(table.titles[n] for n in unread)}."] * bool(unread)
    return {
        "frequencies_hz": [],
        "rows": len(table.lines),
        "coordinates": _ranges(places),
        "traces": _traces(traces),
        "notes": notes,
    }


def _ranges(coordinates: dict[str, Real]) -> dict[str, dict[str, float]]:
    return {
        title: {"from": float(values.min()), "to": float(values.max()), "count": len(set(values))}
        for title, values in coordinates.items()
    }


def _sweep(
    name: str, frequencies_hz: Real, traces: list[Trace], notes: list[str]
) -> dict[str, Any]:
    return {
        "format": name,
        "frequencies_hz": frequencies_hz.tolist(),
        "traces": _traces(traces),
        "notes": notes,
    }


def _traces(traces: list[Trace]) -> list[dict[str, Any]]:
    listed = []
    for trace in traces:
        values = trace.values
        parts = {
            "complex": {"re": values.real, "im": values.imag},
            "magnitude only": {"magnitude": values.real},
            "phase only": {"phase_deg": np.degrees(np.angle(values))},
        }[trace.kind]
        listed.append(
            {"name": trace.name, "kind": trace.kind} | {k: v.tolist() for k, v in parts.items()}
        )
    return listed


def _survey(scan: Scan) -> dict[str, str]:
    """At the highest frequency, where the step is coarsest."""
    rows = scan.at(scan.sweep_hz[-1]).by_state()[0][1]
    at = {"at": format_frequency(scan.sweep_hz[-1])} if len(scan.sweep_hz) > 1 else {}
    return at | Survey.of(chart := Chart.of(rows)).texts(chart)


def describe_scan(scan: Scan, sources: SourceSpec | None = None) -> dict[str, Any]:
    """A scan's frequencies, size and coherence, and what seems wrong with it."""
    void, notes = void_rows(scan)
    rows = {label.lower(): text for label, text in scan.overview()[2:]}
    return {
        "frequencies_hz": scan.sweep_hz.tolist(),
        "rows": len(scan),
        **rows,
        "readings": _survey(scan.select(~void)),
        "notes": [*scan.notes, *notes, *warnings(scan.select(~void), sources)],
    }
