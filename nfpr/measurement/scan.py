"""The scan: one row for each probe element at each acquisition and frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured
from numpy.typing import ArrayLike

from nfpr.arrays import Complex, Integer, Labels, Mask, Real
from nfpr.display import html_table
from nfpr.errors import InputError
from nfpr.measurement.grid import grid_rows
from nfpr.units import format_frequency, parse_frequency, parse_length

if TYPE_CHECKING:
    import pandas as pd

_ROW_FIELDS = (
    *("frequencies_hz", "positions_m", "polarisations", "readings"),
    *("groups", "pointings", "channels", "acquisitions", "lines", "files", "coordinates"),
    *("times_s", "states"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scan:
    """Readings and where they were taken. Every array has one entry for each row.

    Attributes:
        frequencies_hz: The frequency of each row. One number holds for all.
        positions_m: Where the element is, shape (rows, 3).
        polarisations: The vector p, shape (rows, 3). An ideal element reads p·E.
        readings: Complex, for exp(+jωt), with an arbitrary phase for each group.
        groups: Rows with the same label, frequency and state are coherent. None: all rows are.
        has_phase: False if only the magnitudes of ``readings`` were measured.
        pointings: Where each element looks, shape (rows, 3). Only real probes need it.
        channels: The name of the probe element that took each row, or its number from 1.
        name: The file that the scan came from, for messages.
        lines: The line of each row in its file. 0: the row's acquisition is the whole file.
        checksums: SHA-256 of each file that the scan was read from, by name.
        files: The file of each row, if a campaign names it. None: the file is ``name``.
        coordinates: What the positioner read at each row, as records with fields such as
            ``theta_deg``. NaN where a row's hull has no such axis.
        notes: What reading the files showed, such as copies and gaps.
        acquisitions: Rows of a group with the same label were read at once, one by each element.
            None: ``acquisition_numbers`` tells them from the groups and the channels.
        times_s: When each row was read, from any start. None: the order of the rows stands for
            time, if it can be one. All equal: the order is unknown.
        states: The antenna's state at each row, such as the name of a beam. None: it has one.
        commanded_deg: θ and φ that the beam was steered to, for the states that say.

    Example:
        >>> scan = nfpr.read_scan("scan.csv").at(10e9)
        >>> len(scan), len(scan.select(scan.channels == "1"))
        (420, 140)
    """

    frequencies_hz: Real
    positions_m: Real
    polarisations: Real
    readings: Complex
    groups: Labels | None = None
    has_phase: bool = True
    pointings: Real | None = None
    channels: Labels | None = None
    name: str = "scan"
    lines: Integer | None = None
    checksums: dict[str, str] = field(default_factory=dict)
    files: Labels | None = None
    coordinates: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    acquisitions: Labels | None = None
    times_s: Real | None = None
    states: Labels | None = None
    commanded_deg: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        rows = np.size(self.readings)
        if rows == 0:
            raise InputError(f"{self.name}: there are no rows")
        if np.ndim(self.frequencies_hz) == 0:
            object.__setattr__(self, "frequencies_hz", np.full(rows, self.frequencies_hz))
        self._coerce("lines", int, (rows,))
        self._coerce("files", None, (rows,))
        self._coerce("coordinates", None, (rows,))
        self._coerce("groups", None, (rows,))
        self._coerce("acquisitions", None, (rows,))
        self._coerce("frequencies_hz", float, (rows,))
        self._coerce("times_s", float, (rows,))
        self._coerce("positions_m", float, (rows, 3))
        self._coerce("polarisations", float, (rows, 3))
        self._coerce("pointings", float, (rows, 3))
        self._coerce("channels", str, (rows,))
        self._coerce("states", str, (rows,))
        self._coerce("readings", complex, (rows,))
        self.refuse(self.frequencies_hz <= 0, "the frequency must be positive")
        self.refuse(np.abs(self.polarisations).sum(axis=1) == 0, "the polarisation vector is zero")

    def _coerce(self, name: str, dtype: type | None, shape: tuple[int, ...]) -> None:
        if (given := getattr(self, name)) is None:
            return
        if dtype is float and np.iscomplexobj(given):
            raise InputError(f"{self.name}: {name} must be real")
        array = np.asarray(given, dtype=dtype)
        if array.shape != shape:
            raise InputError(f"{self.name}: {name} has shape {array.shape}, expected {shape}")
        if dtype in (float, complex):
            self.refuse(~np.isfinite(array).reshape(shape[0], -1).all(1), f"{name} is not finite")
        object.__setattr__(self, name, array)

    @classmethod
    def from_grid(
        cls,
        *,
        frequency_hz: ArrayLike | None = None,
        x_m: ArrayLike | None = None,
        y_m: ArrayLike | None = None,
        z_m: ArrayLike | None = None,
        radius_m: ArrayLike | None = None,
        theta_deg: ArrayLike | None = None,
        phi_deg: ArrayLike | None = None,
        ex: ArrayLike | None = None,
        ey: ArrayLike | None = None,
        ez: ArrayLike | None = None,
        e_theta: ArrayLike | None = None,
        e_phi: ArrayLike | None = None,
        axes: str | Sequence[str] | None = None,
    ) -> Self:
        """A coherent scan, from the axes and the arrays of a plane, a cylinder or a sphere.

        Each coordinate is one value, the values along an axis, or a grid as ``numpy.meshgrid``
        gives it. Each component is an array with an axis for every coordinate that varies. It is
        complex, for exp(+jωt), or holds linear magnitudes alone. NaN marks a missing reading.

        Args:
            frequency_hz: One frequency, or those of a sweep.
            x_m: With ``y_m`` and ``z_m``, the points of a plane.
            y_m: See ``x_m``.
            z_m: The distance of a plane, or the heights on a cylinder.
            radius_m: The radius of a cylinder about z, or of a sphere.
            theta_deg: The polar angles on a sphere. They may run on through the poles.
            phi_deg: The azimuths on a cylinder or a sphere.
            ex: On a plane, the readings with the probe along x.
            ey: On a plane, those along y.
            ez: On a cylinder or a plane, those along z.
            e_theta: On a sphere, those along θ̂.
            e_phi: On a sphere or a cylinder, those along φ̂.
            axes: The order of the arrays' axes, such as ``"y, x"`` or ``"x, y, frequency"``.
                By default the frequency comes first, then (x, y), (phi, z) or (theta, phi), so
                ``ex[i, j]`` is read at ``x_m[i]``, ``y_m[j]``. Where axes of equal length leave
                that unconfirmed, the scan's ``notes`` say so.

        Returns:
            A scan with one row for each reading.

        Raises:
            InputError: If the arguments describe no surface, or a shape does not fit its axes.

        Example:
            >>> import numpy as np
            >>> x, y = np.linspace(-0.1, 0.1, 21), np.linspace(-0.05, 0.05, 11)
            >>> ex = np.ones((11, 21), dtype=complex)  # a row for each y
            >>> nfpr.Scan.from_grid(frequency_hz=10e9, x_m=x, y_m=y, z_m=0.1, ex=ex, axes="y, x")
            <Scan grid: 231 rows at 10 GHz>
        """
        if isinstance(frequency_hz, str):
            frequency_hz = parse_frequency(frequency_hz)
        z_m, radius_m = (parse_length(v) if isinstance(v, str) else v for v in (z_m, radius_m))
        places = {"frequency_hz": frequency_hz, "x_m": x_m, "y_m": y_m, "z_m": z_m}
        places |= {"radius_m": radius_m, "theta_deg": theta_deg, "phi_deg": phi_deg}
        fields = {"ex": ex, "ey": ey, "ez": ez, "e_theta": e_theta, "e_phi": e_phi}
        rows = grid_rows(
            {name: value for name, value in places.items() if value is not None},
            {name: value for name, value in fields.items() if value is not None},
            axes,
        )
        return cls(
            frequencies_hz=rows.coordinates.pop("frequency_hz"),
            positions_m=rows.positions_m,
            polarisations=rows.polarisations,
            readings=rows.readings,
            has_phase=rows.has_phase,
            coordinates=coordinate_records(rows.coordinates),
            # An array does not say in which order its points were read.
            times_s=np.zeros(len(rows.readings)),
            name="grid",
            notes=rows.notes,
        )

    @staticmethod
    def from_dataframe(frame: "pd.DataFrame", *, frequency_hz: float | str | None = None) -> "Scan":
        """A scan from a pandas DataFrame with the columns of a scan table.

        Args:
            frame: One row for each reading, with columns such as ``frequency_hz``, ``x_mm``,
                ``px``, ``magnitude_db`` and ``phase_deg``, in any spelling that a file may have.
            frequency_hz: Keep this frequency alone, or supply it to a table that has none.

        Returns:
            The scan that ``read_scan`` gives for the same table in a file.

        Raises:
            InputError: If a column is missing, or a cell cannot be read. Rows count from 1.

        Example:
            >>> import pandas as pd
            >>> len(nfpr.Scan.from_dataframe(pd.read_csv("scan.csv"), frequency_hz="10GHz"))
            420
        """
        import pandas as pd

        # The readers build on this module, so they are reached through the public name.
        import nfpr

        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
        return nfpr.read_scan(frame, frequency_hz=frequency_hz)

    def to_dataframe(self) -> "pd.DataFrame":
        """The scan table that ``write_scan`` writes, as a pandas DataFrame.

        Returns:
            One row for each reading. Each column's title ends in its unit, and groups are
            numbered in order of appearance.

        Example:
            >>> nfpr.read_scan("scan.csv").at(10e9).to_dataframe()[["x_m", "magnitude_db"]].shape
            (420, 2)
        """
        import pandas as pd

        table: dict[str, np.ndarray] = {"frequency_hz": self.frequencies_hz}
        if self.groups is not None:
            table["group"] = pd.factorize(self.groups)[0]
        table |= dict(zip(("x_m", "y_m", "z_m"), self.positions_m.T, strict=True))
        table |= dict(zip(("px", "py", "pz"), self.polarisations.T, strict=True))
        with np.errstate(divide="ignore"):
            table["magnitude_db"] = 20 * np.log10(np.abs(self.readings))
        if self.has_phase:
            table["phase_deg"] = np.degrees(np.angle(self.readings))
        if self.pointings is not None:
            table |= dict(zip(("nx", "ny", "nz"), self.pointings.T, strict=True))
        if self.times_s is not None:
            table["time_s"] = self.times_s
        if self.states is not None and set(self.state_names) <= set(self.commanded_deg):
            angles_deg = np.array([self.commanded_deg[state] for state in self.states.tolist()])
            table["commanded_theta_deg"], table["commanded_phi_deg"] = angles_deg.T
        labels = {"channel": self.channels, "state": self.states}
        return pd.DataFrame(table | {k: v for k, v in labels.items() if v is not None})

    def __len__(self) -> int:
        return len(self.readings)

    def __repr__(self) -> str:
        return f"<Scan {self.name}: {len(self)} rows at {describe_frequencies(self.sweep_hz)}>"

    def _repr_html_(self) -> str:
        return html_table(f"Scan {self.name}", self.overview())

    def overview(self) -> list[tuple[str, str]]:
        """Describe the scan.

        Returns:
            A label and a text each for its frequencies, states, rows, coherence and extent.
        """
        first = self.by_state()[0][1]
        sizes = np.bincount(first.at(first.sweep_hz[0]).group_numbers)
        size = f"{sizes.min()}" + f" to {sizes.max()}" * bool(np.ptp(sizes))
        coherence = "fully coherent" if len(sizes) == 1 else f"{len(sizes)} groups of {size} rows"
        extents = zip(
            "xyz", self.positions_m.min(axis=0), self.positions_m.max(axis=0), strict=True
        )
        return [
            ("Frequencies", describe_frequencies(self.sweep_hz)),
            *[("States", describe_states(self.state_names))] * bool(self.state_names),
            ("Rows", str(len(self))),
            ("Coherence", coherence if self.has_phase and sizes.max() > 1 else "magnitudes only"),
            (
                "Extent",
                ", ".join(f"{axis} {low:.4g} to {high:.4g} m" for axis, low, high in extents),
            ),
        ]

    @property
    def sweep_hz(self) -> Real:
        """The distinct frequencies, in rising order."""
        return np.unique(self.frequencies_hz)

    def select(self, rows: Mask | Integer) -> Self:
        """Take some of the rows.

        Args:
            rows: A mask of shape (rows,), or indices.

        Returns:
            The scan of those rows.
        """
        arrays = {name: getattr(self, name) for name in _ROW_FIELDS}
        chosen: dict[str, Any] = {k: v[rows] for k, v in arrays.items() if v is not None}
        return replace(self, **chosen)

    def at(self, frequency_hz: float | str) -> Self:
        """Take the rows of one frequency.

        Args:
            frequency_hz: The frequency in hertz.

        Returns:
            The scan of those rows.

        Raises:
            InputError: The scan lacks that frequency.
        """
        sweep = self.sweep_hz
        return self.select(
            self.frequencies_hz
            == sweep[find_frequency(sweep, parse_frequency(frequency_hz), self.name)]
        )

    @property
    def state_names(self) -> tuple[str, ...]:
        """The distinct states, in the order of their first rows."""
        return () if self.states is None else tuple(dict.fromkeys(self.states.tolist()))

    def of_state(self, state: str | None) -> Self:
        """Take the rows of one state of the antenna.

        Args:
            state: Its name. None: the only one.

        Returns:
            The scan of those rows.

        Raises:
            InputError: The scan lacks that state, or has several and none is named.
        """
        names = self.state_names
        if state is None and len(names) < 2:
            return self
        if state is None or str(state) not in names:
            fault = "needs one state" if state is None else f"has no state {str(state)!r}"
            raise InputError(f"{self.name} {fault}: its states are {describe_states(names)}")
        return self.select(np.flatnonzero(self.states == str(state)))

    def by_state(self) -> list[tuple[str | None, Self]]:
        """Split the scan by the antenna's state.

        Returns:
            Each state's name with its rows. A scan without states has one, called None.
        """
        return [(state, self.of_state(state)) for state in self.state_names] or [(None, self)]

    @classmethod
    def join(cls, scans: Sequence[Self]) -> Self:
        """Join several scans, such as two planes or two frequencies.

        Args:
            scans: The scans. No phase relation between them is assumed.

        Returns:
            One scan with all their rows, in order.

        Raises:
            InputError: Only some of them have pointings, channels or states.
        """
        if isinstance(scans, Scan) or not scans or not all(isinstance(s, Scan) for s in scans):
            raise InputError("Scan.join needs a list of one or more scans")
        if len(scans) == 1:
            return scans[0]
        if len({scan.has_phase for scan in scans}) > 1:
            scans = [s if s.has_phase else replace(s, groups=np.arange(len(s))) for s in scans]
        rows: dict[str, Any] = {}
        for name in set(_ROW_FIELDS) - {"groups", "acquisitions", "lines", "files", "coordinates"}:
            parts = [getattr(scan, name) for scan in scans]
            if all(part is not None for part in parts):
                rows[name] = np.concatenate(parts)
            elif name != "times_s" and any(part is not None for part in parts):
                raise InputError(f"some of the scans to join have {name}, and others have none")
        if any(scan.acquisitions is not None for scan in scans):
            rows["acquisitions"] = _kept_apart([scan.acquisition_numbers for scan in scans])
        return cls(
            **rows,
            **_joined_origins(scans),
            groups=_kept_apart([scan.group_numbers for scan in scans]),
            has_phase=any(scan.has_phase for scan in scans),
            name=" + ".join(dict.fromkeys(scan.name for scan in scans)),
            checksums={name: value for scan in scans for name, value in scan.checksums.items()},
            commanded_deg={k: v for scan in scans for k, v in scan.commanded_deg.items()},
        )

    @property
    def group_numbers(self) -> Integer:
        """The groups, numbered from zero."""
        numbers = np.zeros(len(self), dtype=int)
        if self.groups is not None:
            numbers = np.unique(self.groups, return_inverse=True)[1]
        return numbers if self.states is None else numbered(self.states, numbers)

    @property
    def acquisition_numbers(self) -> Integer:
        """The acquisitions, numbered from zero. Each lies in one group and has one frequency.

        Without ``acquisitions`` and ``channels``, a group is one. With ``channels``, the n-th row
        of every channel in a group makes its n-th acquisition. Where channels miss rows, a new one
        begins whenever a channel comes again.
        """
        groups = numbered(self.group_numbers, self.frequencies_hz)
        if self.acquisitions is not None:
            return numbered(groups, self.acquisitions)
        if self.channels is None:
            return groups
        lanes = numbered(groups, self.channels)
        by_turn = numbered(groups, places_in(lanes))
        if np.array_equal(
            np.bincount(groups)[groups], np.bincount(by_turn)[by_turn] * np.bincount(lanes)[lanes]
        ):
            return by_turn
        seen: set[int] = set()
        numbers, current = np.empty(len(self), dtype=int), 0
        for row in np.argsort(groups, kind="stable").tolist():
            if lanes[row] in seen:
                seen, current = set(), current + 1
            seen.add(lanes[row])
            numbers[row] = current
        return numbered(groups, numbers)

    @property
    def row_files(self) -> Labels:
        """The file of each row."""
        return np.full(len(self), self.name, dtype=object) if self.files is None else self.files

    def place(self, row: int) -> str:
        """Say where a row was read from, for a message.

        Args:
            row: Its index, from zero.

        Returns:
            Text such as ``scan.csv, line 104`` or ``readings/017.csv``.
        """
        file = self.name if self.files is None else self.files[row]
        if self.lines is None:
            return f"{file}, row {row + 1}"
        return f"{file}, line {self.lines[row]}" if self.lines[row] else str(file)

    def refuse(self, bad: Mask, cause: str) -> None:
        """Raise an error if any row is bad.

        Args:
            bad: A mask of shape (rows,).
            cause: What is wrong with those rows.

        Raises:
            InputError: A row is bad. The message names the first, and the cause.
        """
        if bad.any():
            others = f" (and {bad.sum() - 1} more)" if bad.sum() > 1 else ""
            raise InputError(f"{self.place(int(np.argmax(bad)))}{others}: {cause}")


def numbered(*keys: Labels) -> Integer:
    """One number for each distinct combination of keys, from zero."""
    numbers = np.zeros(len(keys[0]), dtype=int)
    for key in keys:
        index = np.unique(key.round(7) if key.dtype == float else key, return_inverse=True)[1]
        numbers = np.unique(numbers * (index.max() + 1) + index, return_inverse=True)[1]
    return numbers


def coherent_within(scan: Scan, names: str) -> Scan:
    """The scan with a phase of its own for each value of some coordinates, named with commas."""
    if names in ("all", "section"):
        return scan
    known = () if scan.coordinates is None else scan.coordinates.dtype.names or ()
    chosen = [name.strip() for name in names.split(",")]
    if scan.coordinates is None or not set(chosen) <= set(known):
        raise InputError(
            f"{scan.name}: coherent is {names!r}, and must be one of: {', '.join(['all', *known])}."
            + " For a phase at each turntable stop of an arch, say phi_deg." * ("phi_deg" in known)
        )
    keys = [scan.coordinates[name] for name in chosen]
    return replace(scan, groups=numbered(scan.group_numbers, *keys))


def places_in(numbers: Integer) -> Integer:
    """For each entry, how many earlier ones have its number."""
    order, counts = np.argsort(numbers, kind="stable"), np.bincount(numbers)
    places = np.empty(len(numbers), dtype=int)
    places[order] = np.arange(len(numbers)) - np.repeat(np.cumsum(counts) - counts, counts)
    return places


def _kept_apart(numbers: list[Integer]) -> Integer:
    starts = np.cumsum([0] + [part.max() + 1 for part in numbers[:-1]])
    return np.concatenate([part + start for part, start in zip(numbers, starts, strict=True)])


def coordinate_records(columns: Mapping[str, Real]) -> np.ndarray:
    """One record for each row, with a field for each column."""
    return unstructured_to_structured(np.column_stack([*columns.values()]), names=[*columns])


def _joined_origins(scans: Sequence[Scan]) -> dict[str, Any]:
    """Where the rows of several scans come from, as far as they all say."""
    joined: dict[str, Any] = {"notes": tuple(dict.fromkeys(n for s in scans for n in s.notes))}
    if all(scan.lines is not None for scan in scans):
        joined["lines"] = np.concatenate([np.asarray(scan.lines) for scan in scans])
        joined["files"] = np.concatenate([scan.row_files for scan in scans])
    columns: dict[str, Real] = {}
    start, total = 0, sum(map(len, scans))
    for scan in scans:
        if (records := scan.coordinates) is not None:
            for name in records.dtype.names or ():
                column = columns.setdefault(name, np.full(total, np.nan))
                column[start : start + len(scan)] = records[name]
        start += len(scan)
    return joined | ({"coordinates": coordinate_records(columns)} if columns else {})


def describe_frequencies(sweep_hz: Real) -> str:
    """A short list of frequencies in full, a long one by its ends."""
    if len(sweep_hz) <= 4:
        return ", ".join(map(format_frequency, sweep_hz))
    first, last = format_frequency(sweep_hz[0]), format_frequency(sweep_hz[-1])
    return f"{len(sweep_hz)} frequencies from {first} to {last}"


def describe_states(names: Sequence[str]) -> str:
    """A short list of states in full, a long one by its ends."""
    if len(names) <= 8:
        return ", ".join(names) or "none"
    return f"{len(names)}, from {names[0]} to {names[-1]}"


def find_frequency(sweep_hz: Real, frequency_hz: float, owner: str, tolerance: float = 1e-6) -> int:
    """The index of a frequency in a sweep, allowing for rounding in files."""
    index = int(np.argmin(np.abs(sweep_hz - frequency_hz)))
    if abs(sweep_hz[index] - frequency_hz) > tolerance * frequency_hz:
        raise InputError(
            f"{owner} holds nothing at {format_frequency(frequency_hz)}: "
            f"it has {describe_frequencies(sweep_hz)}"
        )
    return index
