"""The keys that follow from readings, once they can be read: the hull, the traces, the probe."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import Acquisitions, title_of
from nfpr.io.campaign.drafting.draft import Draft
from nfpr.io.campaign.drafting.traces import holds_its_phase, probe_traces
from nfpr.io.probe_file import read_probe

RADIUS = 'How far is the probe from the centre of rotation? For example "500mm".'
DISTANCE = 'How far is the probe from the antenna\'s aperture? For example "100mm".'
FREQUENCY = 'At which frequency was the scan taken? For example "10GHz".'
_AXES = ("theta", "phi", "azimuth", "elevation", "roll", "chi", "r", "x", "y", "z", "nx")
_ROLLS = {"h": 0, "hor": 0, "x": 0, "v": 90, "ver": 90, "y": 90}


def state_the_rest(draft: Draft, rows: Acquisitions, probes: dict[str, Path]) -> None:
    """``probes`` are the TOML files beside the readings, by their names in the campaign."""
    axes = {name: v for name, v in rows.variables.items() if name in _AXES}
    draft.found["coordinates"] = [
        f"{title_of(name)} from {values.min():g} to {values.max():g}"
        for name, values in axes.items()
    ]
    draft.found["traces"] = [trace.name for trace in rows.traces]
    shape = _hull(draft, set(axes))
    _rolls(draft, rows, shape)
    traces, held = probe_traces(rows), ", ".join(trace.name for trace in rows.traces)
    names = [trace.name for trace in traces]
    if not traces:
        draft.ask(
            "readings.traces",
            f'Which of {held} does each element read? For example ["S21"]. Phases that stand in '
            "other traces go under phase_differences."
            if held
            else 'No title names a reading. Give titles such as "S21_db" and "S21_deg" under '
            'columns, and write ["S21"] here.',
        )
    elif len(rows.traces) > 1:
        draft.assume("readings.traces", names, f"the probe's elements read {', '.join(names)}")
    else:
        draft.state("readings.traces", names)
    _probe(draft, probes, names)
    if 0 < len(traces) <= 2 and traces[0].phases_rad is not None:
        if holds_its_phase(rows, traces[0]):
            draft.assume("readings.coherent", "all", "one phase reference held for the whole scan")
        elif len(traces) == 1:
            draft.ask("readings.coherent", 'Did one phase reference hold throughout? Then "all".')


def _hull(draft: Draft, axes: set[str]) -> str | None:
    turns = axes & {"theta", "phi", "azimuth", "elevation"}
    if {"x", "y"} <= axes:
        shape = "free" if "nx" in axes else "plane"
    elif len(turns) == 1 and "z" in axes:
        shape = "cylinder"
    elif len(turns) == 2:
        shape = "sphere"
    else:
        draft.ask("hull.shape", 'Did the probe move on a "sphere", a "cylinder" or a "plane"?')
        draft.ask("hull.radius", f"{RADIUS} For a plane, give z in its place.")
        return None
    draft.state("hull.shape", shape)
    if shape == "plane" and "z" not in axes:
        draft.ask("hull.z", DISTANCE)
    elif shape in ("sphere", "cylinder") and "r" not in axes:
        draft.ask("hull.radius", RADIUS)
    return shape


def _rolls(draft: Draft, rows: Acquisitions, shape: str | None) -> None:
    titles = [name for name in ("polarisation", "polarization", "pol") if name in rows.variables]
    if not titles:
        return
    labels = np.unique(rows.variables[titles[0]]).tolist()
    if any(label.lower() not in _ROLLS for label in labels):
        example = ", ".join(f"{label} = {90 * n}" for n, label in enumerate(labels[:2]))
        draft.ask("readings.rolls", f"What is the probe's roll for each label? {{ {example} }}")
        return
    # At a roll of zero the probe lies along x on a plane, and along θ elsewhere.
    rolls = {n: _ROLLS[n.lower()] if shape == "plane" else 90 - _ROLLS[n.lower()] for n in labels}
    along = ("x", "y") if shape == "plane" else ("θ", "φ")
    meaning = " and ".join(f"{n} lies along {along[roll // 90]}" for n, roll in rolls.items())
    draft.assume("readings.rolls", rolls, meaning)


def _probe(draft: Draft, probes: dict[str, Path], traces: list[str]) -> None:
    fitting = []
    for name, path in probes.items():
        with suppress(InputError):
            fitting += [name] * (len(read_probe(path).elements) == len(traces))
    if len(fitting) == 1:
        draft.assume("probe", fitting[0], f"{fitting[0]} describes the probe")
    elif len(traces) == 1:
        draft.found.setdefault("assumed", []).append(
            "the probe is one ideal element. For a real one, name its file with the key probe"
        )
    else:
        draft.ask(
            "probe",
            'Which file describes the probe? For example "probe.toml", which holds for each trace '
            'two lines such as [[element]] and offset = ["30mm", "0mm"].',
        )
