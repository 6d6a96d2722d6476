"""What the package understands of any input file, as plain data."""

import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from nfpr.io.campaign import read_campaign
from nfpr.io.campaign.questions import open_questions
from nfpr.io.describe_readings import describe_folder, describe_readings, describe_scan
from nfpr.io.instruments.common import Hints
from nfpr.io.mesh_file import read_mesh
from nfpr.io.parsing.asysol import exports_in, is_far_field
from nfpr.io.parsing.text import read_text
from nfpr.io.patterns import file_holding, holds_exports, msi, pattern_format, read_patterns
from nfpr.io.patterns.choice import chosen_patterns
from nfpr.io.patterns.description import describe_pattern
from nfpr.io.probe_file import read_probe
from nfpr.io.results.result_file import RESULT_FILE, is_result, read_result
from nfpr.io.results.summary import entries_of
from nfpr.io.scenarios.reader import read_plan_request, read_scenario, read_study
from nfpr.measurement.probe import Probe

_RESPONSES = {f"{name.title()}Response": name for name in ("waveguide", "dipole", "pattern")}


def holds_a_result(path: Path) -> bool:
    """Whether a path is meant as a result, and is no folder of other files."""
    return is_result(path) and (not path.is_dir() or (path / RESULT_FILE).exists())


def holds_readings(path: Path) -> bool:
    """Whether a path is meant as a scan, and not as a result or a pattern."""
    if path.is_dir():
        is_far = holds_exports(path) and any(map(is_far_field, exports_in(path)))
        return not (holds_a_result(path) or is_far)
    return path.is_file() and not is_result(path) and pattern_format(read_text(path)) is None


def describe(path: Path, hints: Hints, frequency: str | None) -> dict[str, Any]:
    """A description that strict JSON can hold."""
    if holds_a_result(path):
        return {"format": "nfpr result", "frequencies": entries_of(read_result(path))}
    if path.is_dir():
        return describe_folder(path)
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
    return describe_readings(file, hints, frequency)


def _toml(path: Path, text: str, frequency: str | None) -> dict[str, Any]:
    """The keys show which kind of file it is."""

    def has(key: str) -> bool:
        return bool(re.search(rf"^[\s\[]*{key}\b", text, re.MULTILINE))

    if questions := open_questions(text.splitlines()):
        return {"format": "draft of a campaign file", "open_questions": questions}
    if has("readings"):
        campaign = read_campaign(path, frequency_hz=frequency)
        sources = campaign.sources and str(campaign.sources.at(campaign.scan.sweep_hz[0]))
        found = {
            "format": "campaign file",
            "files": len(campaign.scan.checksums),
            "sources": sources,
        }
        return (
            found
            | describe_scan(campaign.scan, campaign.sources)
            | (_probe(campaign.probe) if campaign.probe else {})
        )
    if has("target_error_db"):
        request = read_plan_request(path)
        own = {"probe": request.probe and _probe(request.probe)}
        return {"format": "plan file", **asdict(replace(request, probe=None)), **own}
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
