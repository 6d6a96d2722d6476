"""Traces, and the column titles that say what a number means."""

import re
from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.io.parsing.table import Table


class Part(StrEnum):
    """What one column holds of a trace."""

    DECIBELS = "dB"
    LINEAR = "linear magnitude"
    POWER = "power"
    SWR = "SWR"
    DEGREES = "degrees"
    RADIANS = "radians"
    REAL = "real part"
    IMAGINARY = "imaginary part"
    RESISTANCE = "resistance"
    REACTANCE = "reactance"
    DELAY = "group delay"


# What ``--values`` may say of columns that do not say it themselves.
VALUE_FORMS = {
    "db": (Part.DECIBELS,),
    "linear": (Part.LINEAR,),
    "phase": (Part.DEGREES,),
    "re-im": (Part.REAL, Part.IMAGINARY),
    "db-deg": (Part.DECIBELS, Part.DEGREES),
    "linear-deg": (Part.LINEAR, Part.DEGREES),
}

# The first part whose words a title has all of. Units come before the names of formats.
_MEANINGS = (
    *[({"ohm", word}, Part.RESISTANCE) for word in ("real", "re")],
    *[({"ohm", word}, Part.REACTANCE) for word in ("imag", "im")],
    *[({word}, Part.DELAY) for word in ("delay", "s", "ns")],
    *[({word}, Part.DEGREES) for word in ("deg", "degree", "degrees", "°")],
    *[({word}, Part.RADIANS) for word in ("rad", "radians")],
    *[({word}, Part.DECIBELS) for word in ("db", "db20", "dbm", "log", "logmag")],
    *[({word}, Part.POWER) for word in ("w", "mw")],
    *[({word}, Part.SWR) for word in ("swr", "vswr")],
    *[({word}, Part.REAL) for word in ("re", "real")],
    *[({word}, Part.IMAGINARY) for word in ("im", "imag", "imaginary")],
    *[({word}, Part.LINEAR) for word in ("lin", "linear", "linmag", "mag", "magnitude", "abs")],
)
_FILLERS = {"phase", "ang", "cang", "arg", "angle", "unwrapped", "smith", "polar", "group", "u"}
# What, in the key of a title, suggests a phase.
PHASE_WORDS = r"(?:^|_)(?:pha|phs|ph(?:\d|_|$)|arg|c?ang)|phase"
_WORD = "|".join(sorted(_FILLERS.union(*(words for words, _ in _MEANINGS)), key=len, reverse=True))
_TRAILING = re.compile(rf"(?:^|[\s_(\[]+)({_WORD})[\s)\]]*$", re.IGNORECASE)
_FUNCTION = re.compile(rf"((?:(?:{_WORD})[\s_]*){{1,4}})\((.+)\)", re.IGNORECASE)
# HFSS writes a unit, or none, after the function, and may go on with the variation.
_REPORTED = re.compile(r"(\w+\(.+\))\s*\[(\w*)\](?:\s+-\s.*)?")
_PREFIXES = {"k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_PREFIX = re.compile(r"(re|im|db|mag|ang)(?:\s*:\s*|(?=trc|mem))(.+)", re.IGNORECASE)


class Column(NamedTuple):
    """One part of a trace."""

    name: str
    part: Part
    values: Real


class Trace(NamedTuple):
    """A linear magnitude, a phase, or both."""

    name: str
    magnitudes: Real | None
    phases_rad: Real | None

    @property
    def values(self) -> Complex:
        """The complex values. A missing magnitude counts as one, a missing phase as zero."""
        magnitudes = 1.0 if self.magnitudes is None else self.magnitudes
        return magnitudes * np.exp(
            1j * (0 * magnitudes if self.phases_rad is None else self.phases_rad)
        )

    def select(self, rows: Any) -> "Trace":
        """Some of the values, by any NumPy index."""
        return Trace(self.name, *(None if part is None else part[rows] for part in self[1:]))

    @staticmethod
    def joined(traces: list["Trace"]) -> "Trace":
        """Traces of one kind, one after the other."""
        _, *parts = zip(*traces, strict=True)
        return Trace(traces[0].name, *(None if p[0] is None else np.concatenate(p) for p in parts))

    def over(self, other: "Trace") -> "Trace":
        """The ratio to another trace, in the parts that both have."""
        magnitudes = phases_rad = None
        if self.magnitudes is not None and other.magnitudes is not None:
            if not other.magnitudes.all():
                raise InputError(f"the trace {other.name} is zero at a stop, so it gives no ratio")
            magnitudes = self.magnitudes / other.magnitudes
        if self.phases_rad is not None and other.phases_rad is not None:
            phases_rad = self.phases_rad - other.phases_rad
        return Trace(f"{self.name}/{other.name}", magnitudes, phases_rad)

    @property
    def kind(self) -> str:
        """What the trace holds, in words."""
        if self.magnitudes is None:
            return "phase only"
        return "magnitude only" if self.phases_rad is None else "complex"


def parse_title(title: str) -> tuple[str, Part | None]:
    """The trace and the part that a title such as ``S21 Log Mag(dB)`` or ``re:Trc1`` names."""
    name = title.strip().replace("º", "°").replace("\ufffd", "°").replace("Â°", "°")
    unit = ""
    if (match := _REPORTED.fullmatch(name)) and _FUNCTION.fullmatch(match[1]):
        name, unit = match[1], match[2].lower()
    if match := _PREFIX.fullmatch(name):
        name, words = match[2], {match[1].lower().replace("ang", "deg")}
    elif (match := _FUNCTION.fullmatch(name)) and not re.fullmatch(_WORD, match[2], re.IGNORECASE):
        name, words = match[2], set(re.split(r"[\s_]+", match[1].lower()))
        # The unit in brackets is that of the numbers, whatever the function is called.
        words = words - {"deg", "rad"} | {unit} if unit in ("deg", "rad") else words
    else:
        words = set()
        # A single letter alone is a name: the trace of s_db is s.
        while (match := _TRAILING.search(name)) and (match.start() or len(match[1]) > 1):
            name = name[: match.start()]
            words.add(match[1].lower())
    part = next((part for needed, part in _MEANINGS if needed <= words), None)
    return name.strip(' "') or "value", part


def titled_columns(table: Table, indices: Iterable[int]) -> tuple[list[Column], list[int]]:
    """The columns whose titles are understood, and the indices of the others."""
    columns, unknown = [], []
    for index in indices:
        name, part = parse_title(table.titles[index])
        if part is None:
            unknown.append(index)
        else:
            columns.append(read_column(table, index, name, part))
    return columns, unknown


def read_column(table: Table, index: int, name: str, part: Part) -> Column:
    """A column, checked for values that its part cannot take."""
    values = table.numbers(index, may_be_infinite=part == Part.DECIBELS)
    if part == Part.DECIBELS:
        table.refuse(np.isnan(values) | (values > 1000), index, "is not a level in dB")
    elif part in (Part.LINEAR, Part.POWER, Part.SWR):
        table.refuse(values < 0, index, f"is negative, so it is no {part}")
    # HFSS chooses a prefix for each column of a report, as in [mV] or [kV_per_meter].
    if prefix := re.search(r"\[([kmun])V(?:_per_meter|/m)?\]", table.titles[index]):
        values = values * (1.0 if part == Part.DECIBELS else _PREFIXES[prefix[1]])
    return Column(name, part, values)


def assemble(columns: Iterable[Column], place: str, impedance_ohm: float = 50.0) -> list[Trace]:
    """Pair the columns by name, wherever they stand. Delays and lone real parts are left out."""
    by_name: dict[str, dict[Part, Real]] = {}
    spelled: dict[str, str] = {}
    for title, part, values in columns:
        # Letter case does not tell two columns apart, unless they hold the same part.
        name = spelled.setdefault(title.lower(), title)
        name = title if title in by_name or part in by_name.get(name, {}) else name
        # The same parameter may be shown in two traces.
        while part in by_name.get(name, {}):
            if np.array_equal(by_name[name][part], values):
                break
            name += "'"
        by_name.setdefault(name, {})[part] = values
    with np.errstate(all="ignore"):
        traces = [_trace(name, parts, impedance_ohm) for name, parts in by_name.items()]
        usable = [trace for trace in traces if trace is not None]
        for trace in usable:
            if not np.isfinite(trace.values).all():
                raise InputError(f"{place}: the trace {trace.name} has values that are not finite")
    return usable


def merged(files: list[list[Trace]]) -> list[Trace]:
    """The traces of several files on the same rows.

    A magnitude and a phase of one name become one trace. Each trace is also listed behind its
    file's number, as ``2:S21``, and a name that would be ambiguous is listed only so.
    """
    if len(files) == 1:
        return files[0]
    numbered = [t._replace(name=f"{n}:{t.name}") for n, file in enumerate(files, 1) for t in file]
    plain = []
    for name in dict.fromkeys(trace.name for file in files for trace in file):
        alike = [trace for file in files for trace in file if trace.name == name]
        magnitudes = [trace.magnitudes for trace in alike if trace.magnitudes is not None]
        phases = [trace.phases_rad for trace in alike if trace.phases_rad is not None]
        if len(magnitudes) <= 1 and len(phases) <= 1:
            plain.append(Trace(name, [*magnitudes, None][0], [*phases, None][0]))
    return plain + numbered


def _trace(name: str, parts: dict[Part, Real], impedance_ohm: float) -> Trace | None:
    values = None
    if Part.REAL in parts and Part.IMAGINARY in parts:
        values = parts[Part.REAL] + 1j * parts[Part.IMAGINARY]
    elif Part.RESISTANCE in parts and Part.REACTANCE in parts:
        impedances = parts[Part.RESISTANCE] + 1j * parts[Part.REACTANCE]
        values = (impedances - impedance_ohm) / (impedances + impedance_ohm)
    if values is not None:
        return Trace(name, np.abs(values), np.angle(values))
    to_magnitude: dict[Part, Callable[[Real], Real]] = {
        Part.DECIBELS: lambda level: 10 ** (level / 20),
        Part.LINEAR: lambda magnitude: magnitude,
        Part.POWER: np.sqrt,
        Part.SWR: lambda ratio: np.abs(ratio - 1) / (ratio + 1),
    }
    magnitudes = next((f(parts[part]) for part, f in to_magnitude.items() if part in parts), None)
    phases = np.radians(parts[Part.DEGREES]) if Part.DEGREES in parts else parts.get(Part.RADIANS)
    return None if magnitudes is None and phases is None else Trace(name, magnitudes, phases)
