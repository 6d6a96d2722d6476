"""An HFSS near-field report, exported as CSV: ``Theta [deg], Phi [deg], re(NearETheta) [V] …``."""

import math
import re
from dataclasses import replace

import numpy as np

from nfpr.directions import spherical_basis
from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components
from nfpr.io.parsing.columns import DEGREES, FREQUENCY_TITLES, Columns, spellings
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import parse_table
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import assemble, titled_columns
from nfpr.units import LENGTH_UNITS, parse_frequency

NAME = "HFSS report"
_COMPONENT = r"\(NearE(?:Theta|Phi|X|Y|Z)\)"
_TITLES = FREQUENCY_TITLES | spellings("theta", units=DEGREES) | spellings("phi", units=DEGREES)
for _axis in "xyz":
    _TITLES |= spellings(_axis, units=LENGTH_UNITS | {"meter": 1.0})


def matches(file: TextFile) -> bool:
    """Whether a title names a component of the near field."""
    return file.find(rf".{{0,2000}}?{_COMPONENT}", stop=file.head) is not None


def read(file: TextFile) -> NearField:
    """The components on a sphere, whose radius a report does not state, or at x, y and z."""

    def is_component(title: str) -> bool:
        return bool(re.search(_COMPONENT, title, re.IGNORECASE))

    table = parse_table(
        file, lambda t: is_component(t) or column_key(t) in _TITLES, "coordinates and NearE columns"
    )
    columns = Columns(table, _TITLES)
    parts, unread = titled_columns(
        table, [n for n, t in enumerate(table.titles) if is_component(t)]
    )
    traces = {t.name.lower().removeprefix("neare"): t for t in assemble(parts, file.name)}
    if any("'" in name for name in traces):
        raise InputError(
            f"{file.name}: a component has a column for each value of a variable. Export the "
            "report with a separate column for each variable, and a row for each point."
        )
    if unread or not traces or any(trace.kind != "complex" for trace in traces.values()):
        raise InputError(
            f"{file.name}: each component needs re() and im(), or mag() or dB() with ang_deg(). "
            f"The header has: {', '.join(table.titles)}"
        )
    axes = dict(zip("xyz", np.eye(3), strict=True))
    if on_sphere := "x" not in columns:
        theta, phi = np.radians([columns.numbers("theta"), columns.numbers("phi")])
        positions_m, axes["theta"], axes["phi"] = spherical_basis(theta, phi)
    else:
        positions_m = np.column_stack([columns.numbers(axis) for axis in "xyz"])
    if not traces.keys() <= axes.keys():
        raise InputError(f"{file.name}: at x, y and z, export NearEX, NearEY and NearEZ")
    stated = re.search(r"Freq='([^']+)'", " ".join(table.titles))
    frequency_hz = parse_frequency(stated[1]) if stated else math.nan
    field = of_components(
        columns.frequencies_hz() if "frequency" in columns else frequency_hz,
        positions_m,
        np.stack([np.broadcast_to(axes[name], positions_m.shape) for name in traces], axis=1),
        np.column_stack([trace.values for trace in traces.values()]),
        table.lines,
    )
    for index, title in enumerate(table.titles):
        is_variable = "(" not in title and column_key(title) not in _TITLES and title[:1] != "_"
        if is_variable and 1 < len(set(table.cells[:, index])) <= len(table.lines) // 2:
            raise InputError(f"{file.name}: {title} is swept. Export one of its values.")
    names = ("theta", "phi") if on_sphere else ()
    angles = {f"{name}_deg": np.repeat(columns.numbers(name), len(traces)) for name in names}
    return replace(field, lacks_radius=on_sphere, coordinates=angles)
