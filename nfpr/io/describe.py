"""What the package understands of any input file, as plain data."""

import math
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from nfpr.arrays import Real
from nfpr.farfield.table import PatternTable
from nfpr.io.campaign import read_campaign
from nfpr.io.instruments import parse_instrument
from nfpr.io.instruments.common import Hints
from nfpr.io.mesh_file import read_mesh
from nfpr.io.parsing.text import read_text
from nfpr.io.parsing.traces import Trace
from nfpr.io.patterns import msi, pattern_format, read_patterns
from nfpr.io.probe_file import read_probe
from nfpr.io.results.result_file import is_result, read_result
from nfpr.io.results.summary import entries_of
from nfpr.io.scan_table import is_scan_table, read_scan
from nfpr.io.scenarios.reader import read_plan_request, read_scenario, read_study
from nfpr.io.wide_table import find_wide_header, parse_wide_table
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan

_RESPONSES = {f"{name.title()}Response": name for name in ("waveguide", "dipole", "pattern")}


def describe(path: Path, hints: Hints, frequency: str | None) -> dict[str, Any]:
    """A description that strict JSON can hold."""
    if is_result(path):
        return {"format": "nfpr result", "frequencies": entries_of(read_result(path))}
    if path.suffix.lower() in (".stl", ".obj"):
        mesh = read_mesh(path)
        return {"format": "mesh", "triangles": len(mesh.triangles), "size": list(mesh.dimensions_m)}
    file = read_text(path)
    if path.suffix.lower() == ".toml":
        return _toml(path, file.text, frequency)
    if (name := pattern_format(file)) == "msi":
        return {"format": "MSI/Planet pattern", **msi.describe(file)}
    if name is not None:
        patterns = [describe_pattern(table) for table in read_patterns(path, frequency)]
        sweep_hz = [entry["frequency_hz"] for entry in patterns]
        return {"format": f"{name} pattern", "frequencies_hz": sweep_hz, "patterns": patterns}
    if is_scan_table(file):
        return {"format": "scan table", **_scan(read_scan(path, frequency_hz=frequency))}
    if find_wide_header(file):
        positions, frequencies_hz, trace = parse_wide_table(file, hints)
        note = f"The table holds {len(positions.lines)} positions ({', '.join(positions.titles)})"
        return _sweep(
            "wide table", frequencies_hz, [trace.select(0)], [f"{note}; this is the first."]
        )
    parsed = parse_instrument(file, hints)
    return _sweep(parsed.format, parsed.frequencies_hz, parsed.traces, parsed.notes)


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


def describe_pattern(table: PatternTable) -> dict[str, Any]:
    """A pattern's grid and figures. Part of a sphere has only a peak, at the file's own level."""
    grid = table.grid
    found: dict[str, Any] = {
        "frequency_hz": None if math.isnan(table.frequency_hz) else table.frequency_hz,
        "theta_count": len(table.theta_deg),
        "phi_count": len(table.phi_deg),
        "covers_sphere": bool(table.covers_sphere),
    }
    if table.covers_sphere:
        return found | asdict(table.pattern().figures)
    peak = grid.magnitude.argmax()
    level_dbi = float(table.directivity_dbi(grid.magnitude.max()))
    return found | {
        "directivity_dbi": None if math.isnan(level_dbi) else level_dbi,
        "peak_theta_deg": grid.theta_deg.flat[peak],
        "peak_phi_deg": grid.phi_deg.flat[peak],
    }


def _sweep(
    name: str, frequencies_hz: Real, traces: list[Trace], notes: list[str]
) -> dict[str, Any]:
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
    return {
        "format": name,
        "frequencies_hz": frequencies_hz.tolist(),
        "traces": listed,
        "notes": notes,
    }


def _scan(scan: Scan) -> dict[str, Any]:
    rows = {label.lower(): text for label, text in scan.overview()[2:]}
    return {"frequencies_hz": scan.sweep_hz.tolist(), "rows": len(scan), **rows}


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
