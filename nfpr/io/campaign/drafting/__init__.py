"""Draft a campaign from a file or a folder. What the files cannot say stays as a question."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES
from nfpr.io.campaign.drafting.axes import Field, title_for
from nfpr.io.campaign.drafting.draft import Draft
from nfpr.io.campaign.drafting.keys import DISTANCE, FREQUENCY, RADIUS, state_the_rest
from nfpr.io.campaign.drafting.names import families_in, pattern_of
from nfpr.io.campaign.stop_files import read_stops
from nfpr.io.campaign.stop_lists import Exclusions, Stops, stops_by_manifest, stops_by_name
from nfpr.io.campaign.stop_tables import is_stop_title, read_tables, read_wide
from nfpr.io.instruments import InstrumentFile, parse_instrument
from nfpr.io.instruments.common import Hints, frequencies_of, frequency_column
from nfpr.io.near_fields import near_field_reader, parse_near_field
from nfpr.io.parsing.asysol import exports_in, is_far_field
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, parse_table
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.scan_table import is_scan_table, states_frequency
from nfpr.io.wide_table import find_wide_header

# Fewer files of one kind are no stops of a scan, and more than the second are no manifests.
_FEWEST_STOPS, _MOST_TRIED = 4, 20
_BARE_TITLES = ("x", "y", "z", "theta", "phi", "az", "el", "azimuth", "elevation", "roll", "chi")


def draft_campaign(path: Path, home: Path | None) -> Draft | None:
    """The campaign, with paths from the folder ``home`` if there is one. None: no readings."""
    drafter = _Drafter(path if path.is_dir() else path.parent, home)
    is_drafted = drafter.from_folder() if path.is_dir() else drafter.from_file(read_text(path))
    if not is_drafted and not path.is_dir():
        raise InputError(
            f"{path} holds no positions. If it is the sweep of one stop, give its folder."
        )
    return drafter.draft if is_drafted else None


class _Drafter:
    """Each ``from_`` method says whether its form of readings was found."""

    def __init__(self, folder: Path, home: Path | None) -> None:
        self.draft, self._folder, self._home = Draft(), folder, home
        self._probes = {self._named(path): path for path in sorted(folder.glob("*.toml"))}

    def _named(self, path: Path) -> str:
        path = path.resolve()
        if self._home is None or path.drive != self._home.resolve().drive:
            return path.as_posix()
        return Path(os.path.relpath(path, self._home.resolve())).as_posix()

    def from_folder(self) -> bool:
        for export in exports_in(self._folder)[:_MOST_TRIED]:
            with suppress(InputError):
                if near_field_reader(file := read_text(export)) and not is_far_field(export):
                    return self._from_export(file, self._folder)
        families = families_in(self._folder)
        lone = [name for names in families if len(names) < _FEWEST_STOPS for name in names]
        files = []
        for name in lone[:_MOST_TRIED]:
            with suppress(InputError):
                files.append(read_text(self._folder / name))
        if any(map(self._from_manifest, files)):
            return True
        if families and len(families[0]) >= _FEWEST_STOPS:
            return self._from_names(families)
        scans = [file for file in files if _is_a_scan(file)]
        if len(scans) > 1:
            names = ", ".join(Path(file.name).name for file in scans)
            raise InputError(f"{self._folder} holds several scans: {names}. Name one of them.")
        return any(map(self.from_file, scans))

    def from_file(self, file: TextFile) -> bool:
        path, draft = Path(file.name), self.draft
        if near_field_reader(file):
            return self._from_export(file, path)
        if is_scan_table(file):
            draft.found["format"] = "scan table"
            draft.state("readings.scan_table", self._named(path))
            if not states_frequency(file):
                draft.ask("frequency", FREQUENCY)
            return True
        if find_wide_header(file):
            draft.found["format"] = "wide table"
            draft.state("readings.wide_table", self._named(path))
            state_the_rest(draft, read_wide(path.parent, path.name, Hints()), self._probes)
            return True
        return self._from_manifest(file) or self._from_table(file)

    def _from_export(self, file: TextFile, path: Path) -> bool:
        field, draft = parse_near_field(file), self.draft
        draft.found["format"] = "near field of a range or a solver"
        draft.state("readings.near_field", self._named(path))
        if np.isnan(field.frequencies_hz).any():
            draft.ask("frequency", FREQUENCY)
        if field.lacks_unit:
            draft.ask("readings.length_unit", 'Which unit have x, y and z? For example "mm".')
        if field.lacks_radius:
            draft.state("hull.shape", "sphere")
            draft.ask("hull.radius", RADIUS)
        elif np.isnan(field.positions_m[:, 2]).any():
            draft.state("hull.shape", "plane")
            draft.ask("hull.z", DISTANCE)
        return True

    def _from_table(self, file: TextFile) -> bool:
        if (table := _table_of_stops(file)) is None:
            return False
        path, draft = Path(file.name), self.draft
        draft.found["format"] = "table with a row for each stop"
        draft.state("readings.table", self._named(path))
        axis = frequency_column(table, Hints())
        if axis is None:
            draft.ask("frequency", FREQUENCY)
        highest_hz = None if axis is None else frequencies_of(table, axis, Hints()).max()
        hints = Hints(columns=self._titles(table, {}, highest_hz))
        state_the_rest(draft, read_tables(path.parent, [path.name], hints, 1.0), self._probes)
        return True

    def _from_manifest(self, file: TextFile) -> bool:
        path, table = Path(file.name), _table_of_stops(file)
        if table is None or not len(table.lines):
            return False
        named: dict[int, Path] = {}
        for column in range(len(table.titles)):
            for cell in table.cells[:, column][:_MOST_TRIED]:
                if os.path.isfile(listed := path.parent / str(cell).strip().replace("\\", "/")):
                    named.setdefault(column, listed)
        if not named:
            return False
        sample = self._sample(next(iter(named.values())), len(table.lines))
        others = [table.titles[n] for n in named if column_key(table.titles[n])[:4] != "file"]
        files = {title: f"file_{number}" for number, title in enumerate(others, start=1)}
        self.draft.state("readings.manifest", self._named(path))
        hints = Hints(columns=self._titles(table, files, sample.frequencies_hz.max()))
        stops = stops_by_manifest(path, hints, Exclusions([]))
        state_the_rest(self.draft, read_stops(path.parent, stops, [Hints()]), self._probes)
        return True

    def _from_names(self, families: list[list[str]]) -> bool:
        (names, *others), draft = families, self.draft
        sample = self._sample(self._folder / names[0], len(names))
        pattern, is_known = pattern_of(names, sample.frequencies_hz.max())
        whole = Path(self._named(self._folder), pattern).as_posix()
        suffix = Path(names[0]).suffix.lower()
        if left := [name for each in others for name in each if name.lower().endswith(suffix)]:
            draft.found["left_out"] = f"{len(left)} files with other names, such as {left[0]}"
        if not is_known:
            draft.ask(
                "readings.files",
                f'What do the numbers in "{whole}" mean? Name them, as in {{theta_deg}}, '
                "{phi_deg}, {x_mm} or {roll_deg}. If they only count the stops, write manifest "
                "for files, and name a table with the columns file, theta_deg and so on.",
            )
        else:
            draft.assume("readings.files", whole, f"{names[-1]} reads as {pattern}")
        exclude = [name for name in left if is_known]
        if exclude:
            draft.state("readings.exclude", [Path(name).name for name in exclude])
        stops = (
            stops_by_name(self._folder, [pattern], Exclusions(exclude))
            if is_known
            else Stops([[self._folder / name] for name in names], {}, [])
        )
        state_the_rest(draft, read_stops(self._folder, stops, [Hints()]), self._probes)
        return True

    def _sample(self, path: Path, count: int) -> InstrumentFile:
        sample = parse_instrument(read_text(path), Hints())
        self.draft.found |= {
            "format": f"a file for each stop: {sample.format}",
            "stops": count,
            "frequencies_hz": sample.frequencies_hz.tolist(),
        }
        return sample

    def _titles(self, table: Table, files: dict[str, str], hz: float | None) -> dict[str, str]:
        """The key ``columns``, which gives bare coordinates their units."""
        bare = [n for n, title in enumerate(table.titles) if column_key(title) in _BARE_TITLES]
        guesses = {
            table.titles[n]: title_for(Field(table.titles[n], "", table.numbers(n)), hz)
            for n in bare
        }
        # A plane's distance has no step, and shares the unit of its other axes.
        units = [t[2:] for t in guesses.values() if t and t[:2] in ("x_", "y_", "z_")] or ["mm"]
        titles = {
            old: new or f"{key}_{units[0] if key in 'xyz' else 'deg'}"
            for old, new in guesses.items()
            for key in [column_key(old)]
        }
        open_keys = {column_key(old) for old, new in guesses.items() if new is None}
        if open_keys - {"z"} or (open_keys and not any(guesses.values())):
            example = ", ".join(f'"{old}" = "{new}"' for old, new in (files | titles).items())
            self.draft.ask("readings.columns", f"Which units have the columns? {{ {example} }}")
        elif titles:
            meaning = f"the columns are {', '.join(titles.values())}"
            self.draft.assume("readings.columns", files | titles, meaning)
        elif files:
            self.draft.state("readings.columns", files)
        return files | titles


def _is_coordinate(title: str) -> bool:
    return column_key(title) in COORDINATES or column_key(title) in _BARE_TITLES


def _table_of_stops(file: TextFile) -> Table | None:
    try:
        table = parse_table(file, lambda title: is_stop_title(title) or _is_coordinate(title), "")
    except InputError:
        return None
    return table if any(map(_is_coordinate, table.titles)) else None


def _is_a_scan(file: TextFile) -> bool:
    is_known = near_field_reader(file) or is_scan_table(file) or find_wide_header(file)
    return bool(is_known) or _table_of_stops(file) is not None
