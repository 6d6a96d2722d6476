"""Recognise results that have no ledger: those of release 0.1.0, and copies that lost theirs."""

import json
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

_GAUSSIAN = b"C,rows,oversampling,noise,method,trial,rd,"
# How each table of nfpr reproduce begins. A picture of the same name goes with it.
_EXPERIMENTS = {
    "spectra": b"case,matrix,index,value",
    "noise-bound": b"C,noise,error,bound",
    "small-gaussian": _GAUSSIAN,
    "noise-free": _GAUSSIAN,
    "large-gaussian": _GAUSSIAN,
    "horn": b"probe,spacing_m,stops,noise_to_signal,",
}
_OPENINGS = {
    "far_field.csv": b"frequency_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im,dir",
    "near_field.csv": b"frequency_hz,x_m,y_m,z_m,px,py,pz,magnitude_db,phase_deg",
    "currents.csv": b"frequency_hz,x_m,y_m,z_m,jx_re_a_per_m",
    "modes.csv": b"frequency_hz,n,m,te_power_w",
    "demo_scan.csv": b"frequency_hz,group,x_m,y_m,z_m,px,py,pz,magnitude_db,phase_deg",
    "report.html": b"<!doctype html>",
    "result.h5": b"\x89HDF",
}
# A file that is younger than its run by more than a copy takes has been edited.
_COPYING_S = 600


def unrecorded_outputs(folder: Path, recorded: Container[str]) -> dict[str, str]:
    """The command that wrote each such file, by name."""
    found: dict[str, str] = {}
    if "summary.json" not in recorded:
        found |= dict.fromkeys(_of_run(folder, "summary.json", _listed(folder)), "transform")
    for experiment, opening in _EXPERIMENTS.items():
        names = [f"{experiment}.csv", f"{experiment}.png"]
        if _opens_with(folder / names[0], opening):
            found |= dict.fromkeys(_of_run(folder, names[0], names), "reproduce")
    return {name: command for name, command in found.items() if name not in recorded}


def _listed(folder: Path) -> list[str]:
    """The files of the folder's summary, if nfpr wrote that."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / "summary.json").read_bytes())
        if "nfpr_version" in summary:
            # Only the demo has no inputs, and it does not list its scan.
            names = [
                "summary.json",
                *summary["files"],
                *["demo_scan.csv"] * (not summary["inputs"]),
            ]
            return [name for name in names if name == Path(name).name]
    return []


def _of_run(folder: Path, witness: str, names: list[str]) -> list[str]:
    """Those of the names whose files look as they did when ``witness`` was written."""
    return [
        name
        for name in names
        if _opens_with(folder / name, _OPENINGS.get(name, b""))
        and (folder / name).stat().st_mtime < (folder / witness).stat().st_mtime + _COPYING_S
    ]


def _opens_with(path: Path, opening: bytes) -> bool:
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(opening)) == opening
    return False
