"""Write a virtual campaign as a lab would hold it, or an empty one for a lab to fill."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nfpr.arrays import Complex, Real
from nfpr.io.parsing.toml_file import write_toml
from nfpr.io.probe_writer import write_probe
from nfpr.io.scan_table import write_scan
from nfpr.measurement.scan import Scan
from nfpr.radiation.sources import Sources
from nfpr.simulation.measure import detect
from nfpr.simulation.ranges import Range
from nfpr.simulation.scenario import Scenario
from nfpr.units import decibels

CAMPAIGN_FILE, PROBE_FILE, STOPS_FILE = "campaign.toml", "probe.toml", "stops.csv"
_SURFACE_FILES = ("near.csv", "far.csv")
# A level that power sensors and spectrum analysers both read well. Both show 0.01 dB.
_STRONGEST_DBM = -20.0


def write_readings(
    scenario: Scenario, scans: list[Scan], form: str, folder: Path
) -> dict[str, Any] | list[dict[str, Any]]:
    """Write the readings in a form, and give the campaign's sections that describe them."""
    if form == "magnitudes":
        levels_db = decibels(np.array([scan.readings for scan in scans]))
        return write_surfaces(scenario, folder, levels_db - levels_db.max() + _STRONGEST_DBM)
    if form == "scan-table":
        scan = Scan.join(scans)
        write_scan(replace(scan, groups=None) if scenario.coherent else scan, folder / "scan.csv")
        return {"scan_table": "scan.csv"}
    size = len(scenario.probe.elements)
    readings = np.array([scan.readings.reshape(-1, size) for scan in scans])
    if form == "vna-files":
        section = write_stop_list(scenario, folder)
        _write_vna_files(scenario, readings, section["traces"], folder)
        return section

    stops = (
        pd.DataFrame(scenario.geometry.acquisitions(scenario.hull))
        .rename_axis("stop")
        .reset_index()
    )
    rows = pd.concat([stops.assign(frequency_hz=hz) for hz in scenario.frequencies_hz])
    readings, names = readings.reshape(-1, size), [f"e{number + 1}" for number in range(size)]
    if form == "tables":
        against = [f"{name}_minus_e1" for name in names[1:]]
        differences = np.degrees(np.angle(readings[:, 1:] * readings[:, :1].conj()))
        _write_table(rows, names, "db", decibels(readings), folder / "magnitudes.csv")
        keys = rows[["stop", "frequency_hz"]]
        _write_table(keys, against, "deg", differences, folder / "phase_differences.csv")
        return {
            "table": ["magnitudes.csv", "phase_differences.csv"],
            "traces": names,
            "phase_differences": against,
        }
    sums, quadratures = ([f"e1_plus_{turn}{name}" for name in names[1:]] for turn in ("", "j"))
    powers = detect(readings, scenario.errors.detector_noise, np.random.default_rng(scenario.seed))
    _write_table(
        rows, names + sums + quadratures, "db", decibels(np.hstack(powers)), folder / "powers.csv"
    )
    return {"table": "powers.csv", "traces": names, "sums": sums, "quadrature_sums": quadratures}


def write_surfaces(
    scenario: Scenario, folder: Path, levels_dbm: Real | None = None
) -> list[dict[str, Any]]:
    """Write a table for each surface. Without levels, by frequency and row, a lab fills them in."""
    geometry, sections = scenario.geometry, []
    stops = pd.DataFrame(geometry.acquisitions(scenario.hull))
    rows = pd.concat([stops.assign(frequency_hz=hz) for hz in scenario.frequencies_hz])
    for number, distance_m in enumerate(geometry.distances_m):
        here = slice(number * len(stops), (number + 1) * len(stops))
        table = rows.assign(
            power_dbm=np.nan if levels_dbm is None else levels_dbm[:, here].ravel().round(2)
        )
        table.to_csv(folder / _SURFACE_FILES[number], index=False, float_format="%.12g")
        sections.append({"table": _SURFACE_FILES[number], "hull": _hull(geometry, distance_m)})
    return sections


def write_stop_list(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """Write the positioner's list, which is also the manifest of one VNA file for each row."""
    stops = pd.DataFrame(scenario.geometry.acquisitions(scenario.hull))
    stops.assign(file=_file_names(len(stops))).to_csv(
        folder / STOPS_FILE, index=False, float_format="%.10g"
    )
    traces = [f"S{number + 2}1" for number in range(len(scenario.probe.elements))]
    return {
        "manifest": STOPS_FILE,
        "traces": traces,
        "coherent": "all" if scenario.coherent else "stop",
    }


def write_campaign(
    scenario: Scenario,
    readings: dict[str, Any] | list[dict[str, Any]],
    folder: Path,
    sources: Sources | None,
    probe_file: str | None = None,
) -> None:
    """Write the campaign file and, unless it is to name ``probe_file``, the probe's layout."""
    geometry = scenario.geometry
    content: dict[str, Any] = {"format_version": 1, "probe": probe_file or PROBE_FILE}
    if sources is not None:
        content["sources"] = _sources(sources)
    if isinstance(readings, dict) and "scan_table" not in readings:
        content["hull"] = _hull(geometry, geometry.distance_m)
    write_toml(content | {"readings": readings}, folder / CAMPAIGN_FILE, "A campaign")
    if probe_file is None:
        write_probe(scenario.probe, folder / PROBE_FILE)


def _hull(geometry: Range, distance_m: float) -> dict[str, Any]:
    key = "z" if geometry.shape == "plane" else "radius"
    return {"shape": geometry.shape, key: round(distance_m, 12)}


def _sources(sources: Sources) -> dict[str, Any]:
    section = {"surface": str(sources), "center": list(sources.center_m), "kind": sources.kind}
    return section | ({"count": sources.count} if sources.count else {})


def _write_table(
    rows: pd.DataFrame, names: list[str], unit: str, values: Complex, path: Path
) -> None:
    columns = {f"{name}_{unit}": column for name, column in zip(names, values.T, strict=True)}
    rows.assign(**columns).to_csv(path, index=False, float_format="%.12g")


def _file_names(count: int) -> list[str]:
    return [f"readings/{number:0{len(str(count))}d}.csv" for number in range(1, count + 1)]


def _write_vna_files(
    scenario: Scenario, readings: Complex, traces: list[str], folder: Path
) -> None:
    """One Keysight PNA CSV file for each acquisition."""
    header = "!CSV A.01.01\n!Simulated by nfpr\n\nBEGIN CH1_DATA\nFreq(Hz),"
    header += ",".join(f"{trace}(DB),{trace}(DEG)" for trace in traces)
    (folder / "readings").mkdir()
    for name, sweep in zip(_file_names(readings.shape[1]), readings.swapaxes(0, 1), strict=True):
        pairs = np.stack([decibels(sweep), np.degrees(np.angle(sweep))], axis=-1).reshape(
            len(sweep), -1
        )
        table, layout = (
            np.column_stack([scenario.frequencies_hz, pairs]),
            ["%.12g"] + ["%.8g"] * pairs.shape[1],
        )
        np.savetxt(folder / name, table, layout, ",", header=header, footer="END", comments="")
