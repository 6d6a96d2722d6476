"""What the package understands of any input file, as plain data."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from nfpr.arrays import Real
from nfpr.io.campaign import read_campaign
from nfpr.io.campaign.acquisitions import COORDINATES, non_coordinates
from nfpr.io.campaign.stop_tables import is_stop_title, stop_table
from nfpr.io.instruments import instrument_reader, parse_instrument, titled_table
from nfpr.io.instruments.common import Hints, is_axis
from nfpr.io.instruments.titled_table import is_position
from nfpr.io.mesh_file import read_mesh
from nfpr.io.near_fields import near_field_reader
from nfpr.io.near_fields.common import NearField
from nfpr.io.parsing.asysol import exports_in, is_far_field
from nfpr.io.parsing.header import column_key, find_header, titles_at
from nfpr.io.parsing.table import Table
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.parsing.traces import Trace, assemble, titled_columns
from nfpr.io.patterns import file_holding, holds_exports, msi, pattern_format, read_patterns
from nfpr.io.patterns.choice import chosen_patterns
from nfpr.io.patterns.description import describe_pattern
from nfpr.io.probe_file import read_probe
from nfpr.io.results.result_file import is_result, read_result
from nfpr.io.results.summary import entries_of
from nfpr.io.scan_table import is_scan_table, read_scan, states_frequency
from nfpr.io.scenarios.reader import read_plan_request, read_scenario, read_study
from nfpr.io.wide_table import find_wide_header, parse_wide_table
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.units import parse_frequency

_NO_FREQUENCY = "The table states no frequency: give --frequency, or frequency in a campaign."
_RESPONSES = {f"{name.title()}Response": name for name in ("waveguide", "dipole", "pattern")}


def describe(path: Path, hints: Hints, frequency: str | None) -> dict[str, Any]:
    """A description that strict JSON can hold."""
    if is_result(path) and not holds_exports(path):
        return {"format": "nfpr result", "frequencies": entries_of(read_result(path))}
    if path.is_dir():
        return _folder(path)
    if path.suffix.lower() in (".stl", ".obj"):
        mesh = read_mesh(path)
        return {"format": "mesh", "triangles": len(mesh.triangles), "size": list(mesh.dimensions_m)}
    file = read_text(file_holding(path))
    if path.suffix.lower() == ".toml":
        return _toml(path, file.text, frequency)
    if (name := pattern_format(file)) == "msi":
        return {"format": "MSI/Planet pattern", **msi.describe(file)}
    if name is not None:
        tables = chosen_patterns(path, frequency) if "," in (frequency or "") else None
        patterns = [describe_pattern(table) for table in tables or read_patterns(path, frequency)]
        sweep_hz = [entry["frequency_hz"] for entry in patterns]
        return {"format": f"{name} pattern", "frequencies_hz": sweep_hz, "patterns": patterns}
    if reader := near_field_reader(file):
        return {"format": f"{reader.NAME} near field", **_near_field(reader.read(file), frequency)}
    if is_scan_table(file) and not hints.columns:
        return {"format": "scan table", **_scan_table(path, file, frequency)}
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


def _folder(path: Path) -> dict[str, Any]:
    near, far = ([f.name for f in exports_in(path) if is_far_field(f) == kind] for kind in (0, 1))
    return {"format": "folder of ASYSOL files", "near_fields": near, "far_fields": far}


def _near_field(field: NearField, frequency: str | None) -> dict[str, Any]:
    """What an export says, and what a transformation needs besides."""
    sweep_hz = np.unique(field.frequencies_hz)
    if np.isnan(sweep_hz).any():
        sweep_hz = np.array([parse_frequency(frequency)] if frequency else [])
    titles = ("x_m", "y_m", "z_m")
    coordinates = field.coordinates or dict(zip(titles, field.positions_m.T, strict=True))
    notes = ["The file states no frequency: give --frequency."] * (len(sweep_hz) == 0)
    if field.lacks_radius:
        notes.append("The file states no radius: give hull.radius and near_field in a campaign.")
    return {
        "frequencies_hz": sweep_hz.tolist(),
        "rows": len(field.values),
        "coherence": "fully coherent",
        "coordinates": _ranges(coordinates),
        "notes": notes,
    }


def _scan_table(path: Path, file: TextFile, frequency: str | None) -> dict[str, Any]:
    if frequency is not None or states_frequency(file):
        return _scan(read_scan(path, frequency_hz=frequency))
    return _scan(read_scan(path, frequency_hz=1.0)) | {
        "frequencies_hz": [],
        "notes": [_NO_FREQUENCY],
    }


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


def _toml(path: Path, text: str, frequency: str | None) -> dict[str, Any]:
    """The keys show which kind of file it is."""

    def has(key: str) -> bool:
        return bool(re.search(rf"^[\s\[]*{key}\b", text, re.MULTILINE))

    if has("readings"):
        campaign = read_campaign(path, frequency_hz=frequency)
        sources = campaign.sources and str(campaign.sources.at(campaign.scan.sweep_hz[0]))
        found = {
            "format": "campaign file",
            "files": len(campaign.scan.checksums),
            "sources": sources,
        }
        return found | _scan(campaign.scan) | (_probe(campaign.probe) if campaign.probe else {})
    if has("target_error_db"):
        return {"format": "plan file", **asdict(read_plan_request(path))}
    if not has("antenna"):
        return {"format": "probe file", **_probe(read_probe(path, frequency))}
    scenario = read_study(path).scenario if has("study") else read_scenario(path)
    return {
        "format": "study file" if has("study") else "simulation file",
        "frequencies_hz": list(scenario.frequencies_hz),
        "antenna": type(scenario.antenna).__name__.lower(),
        "hull": asdict(scenario.geometry),
        "stops": len(scenario.hull),
        "sources": str(scenario.sources),
        **_probe(scenario.probe),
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


def _scan(scan: Scan) -> dict[str, Any]:
    rows = {label.lower(): text for label, text in scan.overview()[2:]}
    return {
        "frequencies_hz": scan.sweep_hz.tolist(),
        "rows": len(scan),
        **rows,
        "notes": [*scan.notes],
    }


def _probe(probe: Probe) -> dict[str, Any]:
    elements = [
        {
            "name": channel,
            "offset_m": list(element.offset_m),
            "polarisation_deg": element.polarisation_deg,
            "response": _RESPONSES.get(type(element.response).__name__, "ideal"),
            "calibrated": element.calibration != 1,
        }
        for channel, element in zip(probe.channels, probe.elements, strict=True)
    ]
    return {"elements": elements}
