"""A copy of all that is whole in a growing campaign, which reads as any campaign does."""

import itertools
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.campaign import Campaign, hints_of, read_afterwards, read_campaign
from nfpr.io.campaign.acquisitions import COORDINATES, non_coordinates, variables_of
from nfpr.io.campaign.file_checks import copies
from nfpr.io.campaign.geometry import place
from nfpr.io.campaign.schema import AfterwardsKeys, CampaignFile, ReadingsSection
from nfpr.io.campaign.stop_lists import Exclusions, stops_by_name
from nfpr.io.campaign.stop_tables import stop_table
from nfpr.io.mesh_file import surface_from
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import parse_table
from nfpr.io.parsing.text import (
    TextFile,
    name_within,
    named_from,
    read_text,
    recording_inputs,
    split_part,
)
from nfpr.io.parsing.toml_file import parse_toml, write_toml
from nfpr.io.probe_file import read_probe
from nfpr.units import parse_frequency
from nfpr.watching.arrivals import Arrivals, Stamp, stamp_of
from nfpr.watching.coverage import series_of
from nfpr.watching.lists import Lists

# A script that lists some stops at a time adds the next within so many of its usual intervals.
_INTERVALS = 5


class _NoCopyError(Exception):
    """The scratch folder takes no file. Unlike a fault in the lab's files, this ends a watch."""


@contextmanager
def _copying() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _NoCopyError(error.strerror or error) from None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder for a ``Snapshot``. A failure to write there becomes an InputError."""
    try:
        with _copying():
            folder = tempfile.TemporaryDirectory(prefix="nfpr-watch-", ignore_cleanup_errors=True)
        with folder as name:
            yield Path(name)
    except _NoCopyError as error:
        where = f" {tempfile.tempdir}" if tempfile.tempdir else ""
        raise InputError(
            f"the readings cannot be copied to the temporary folder{where}: {error}. Make room "
            "there, or name another folder in the environment variable TMPDIR. Then run the same "
            "command again: nothing is lost."
        ) from None


@dataclass
class Look:
    """What one look at the lab's files found.

    Attributes:
        stamps: Every file that is there.
        whole: The files that the copy rests on, each with a mark that changes with it.
        planned_m: Where the probe goes at each acquisition, as far as manifests plan that.
        taken: Whether each of these is in.
        series: A number for each, which those of one section, state and roll share.
        states: θ and φ of each beam state that the campaign file names.
        empty_sections: How many sections of readings have nothing whole yet.
        is_open: Some readings have no plan, so more may always come.
        is_begun: Every planned file is there, whole or not.
        faults: Files to save again, in words.
        obstacles: Why some readings cannot be read yet.
    """

    stamps: dict[Path, Stamp | None] = field(default_factory=dict)
    whole: dict[Path, Stamp | int | None] = field(default_factory=dict)
    planned_m: Real = field(default_factory=lambda: np.empty((0, 3)))
    taken: list[bool] = field(default_factory=list)
    series: list[int] = field(default_factory=list)
    states: dict[str, tuple[float, float]] = field(default_factory=dict)
    empty_sections: int = 0
    is_open: bool = False
    is_begun: bool = True
    faults: list[str] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        """Whether every acquisition of the plan is in."""
        return not self.is_open and all(self.taken)

    def wait_s(self, now_s: float) -> float:
        """How much longer a script that lists some stops at a time may take to list the next."""
        times_s = np.unique([stamp.modified_ns for stamp in self.stamps.values() if stamp]) / 1e9
        usual_s = np.median(np.diff(times_s)) if len(times_s) > _INTERVALS else 0.0
        return float(_INTERVALS * usual_s - max(now_s - times_s[-1], 0))


class Snapshot:
    """Mirrors a campaign below a scratch folder. The lab's files are only read.

    Attributes:
        path: The copy of the campaign file.
    """

    def __init__(self, campaign: Path, scratch: Path) -> None:
        self._campaign = Path(os.path.abspath(campaign))
        self._folder, self._scratch = self._campaign.parent, scratch
        self._arrivals, self._lists = Arrivals(), Lists()
        self._copied: dict[Path, Stamp | int | None] = {}
        self._checksums: dict[Path, str] = {}
        self._states: dict[str, tuple[float, float]] = {}
        self._has_readings = self._has_afterwards = False
        self.path = self._mirrored(self._campaign)

    def refresh(self) -> Look:
        """Look at the lab's files, and bring the copy up to date."""
        look, content = Look(), parse_toml(file := read_text(self._campaign), CampaignFile)
        forms = ("near_field", "matrices", "stacked")
        if whole := [key for key in forms for s in content.readings if getattr(s, key)]:
            raise InputError(
                f"{self._campaign}, key readings.{whole[0]}: an export is written when its scan is "
                "over, so there is nothing to watch. Use nfpr transform."
            )
        keys = content.model_dump(exclude_unset=True, exclude_none=True)
        afterwards = [keys.pop(key) for key in AfterwardsKeys.model_fields if key in keys]
        keys.pop("states", None)  # Some may have no readings yet.
        look.states = {name: (aim.theta_deg, aim.phi_deg) for name, aim in content.states.items()}
        described = [self._campaign]
        if content.probe:
            described.append(probe := self._folder / content.probe)
            read_probe(probe, _frequency_hz(content))
            keys["probe"] = probe.as_posix()
        if content.sources:
            keys["sources"]["surface"] = surface_from(content.sources.surface, self._folder)
        look.stamps = {path: stamp_of(path) for path in described}
        look.whole |= look.stamps
        if self._copied.get(self._campaign) != look.stamps[self._campaign]:
            self._arrivals.rested.clear()  # Its keys say how to read them.
        sections = []
        for section, given in zip(content.readings, keys["readings"], strict=True):
            try:
                if changed := self._section(section, content, look):
                    sections.append(given | changed)
            except InputError as error:
                look.is_open = True
                look.obstacles.append(self.in_the_lab(str(error)))
        # A file that is being saved anew leaves the copy until it is whole again.
        for path in self._copied.keys() - look.whole.keys():
            self._mirrored(path).unlink(missing_ok=True)
        self._copied, self._has_readings = look.whole, bool(sections)
        self._states, self._has_afterwards = look.states, bool(afterwards)
        self._checksums[self.path] = file.sha256
        look.empty_sections = len(content.readings) - len(sections)
        with _copying():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_toml(keys | {"readings": sections}, self.path, "The readings so far")
        return look

    def read(self) -> Campaign | None:
        """The campaign as of the last look. None if nothing is whole yet."""
        try:
            campaign = read_campaign(self.path) if self._has_readings else None
        except InputError as error:
            raise InputError(self.in_the_lab(str(error))) from None
        if campaign is None:
            return None
        scan = campaign.scan
        aims = {name: aim for name, aim in self._states.items() if name in scan.state_names}
        scan = replace(scan, name=self._campaign.name, commanded_deg=scan.commanded_deg | aims)
        return replace(campaign, scan=scan)

    def read_for_result(self) -> Campaign | None:
        """The same, with the lab's own standards, limits and report, and its files' checksums."""
        with recording_inputs() as inputs:
            if (campaign := self.read()) is None:
                return None
            if self._has_afterwards:
                for_report, standards = read_afterwards(self._campaign)
                campaign = replace(campaign, **for_report, standards=standards)
        originals = {}
        for path, sha256 in inputs.items():
            copy = Path(os.path.abspath(path))
            copy = copy if copy.is_relative_to(self._scratch) else self._mirrored(copy)
            originals[copy] = self._checksums.get(copy, sha256)
        scan = replace(
            campaign.scan,
            checksums=named_from(self.path.parent, originals),
            notes=tuple(map(self.in_the_lab, campaign.scan.notes)),
        )
        return replace(campaign, scan=scan)

    def in_the_lab(self, message: str) -> str:
        """A message about the copies, with the names of the lab's own files."""
        return message.replace(f"{self._scratch}{os.sep}", self._campaign.anchor).replace(
            f"{self._folder}{os.sep}", ""
        )

    def _mirrored(self, path: Path) -> Path:
        return self._scratch.joinpath(*Path(os.path.abspath(path)).parts[1:])

    def _name(self, name: str) -> str:
        """What the copy of the campaign file calls the copy of a file."""
        return Path(
            os.path.relpath(self._mirrored(self._located(name)), self.path.parent)
        ).as_posix()

    def _located(self, name: str) -> Path:
        return self._folder / name.replace("\\", "/")

    def _section(
        self, section: ReadingsSection, content: CampaignFile, look: Look
    ) -> dict[str, Any] | None:
        """Copy what is whole, and give the keys that name it. None if nothing is."""
        if section.manifest:
            has_any = self._manifest(self._located(section.manifest), section, content, look)
            return {"manifest": self._name(section.manifest)} if has_any else None
        look.is_open = True
        if section.files:
            has_any = any(self._stops(self._matches(section), section, look))
            return {"files": [*map(self._name, section.files)]} if has_any else None
        if section.table:
            self._tables(section.table, section, look)
            return {"table": [*map(self._name, section.table)]}
        key = "wide_table" if section.wide_table else "scan_table"
        if (name := getattr(section, key)) is None:
            raise InputError(
                f"{self._campaign}, key readings: name the readings with one of the keys manifest, "
                "files, table, wide_table and scan_table"
            )
        self._tables([name], section, look)
        return {key: self._name(name)}

    def _matches(self, section: ReadingsSection) -> list[list[Path]]:
        """The files of each stop for which every pattern finds one."""
        found = []
        for pattern in section.files or ():
            stops = stops_by_name(self._folder, [pattern], Exclusions(section.exclude))
            keys = zip(*(stops.variables[name] for name in sorted(stops.variables)), strict=True)
            found.append({key: row[0] for key, row in zip(keys, stops.paths, strict=True)})
        return [[f[key] for f in found] for key in found[0] if all(key in f for f in found)]

    def _stops(self, stops: list[list[Path]], section: ReadingsSection, look: Look) -> list[bool]:
        """Whether all files of each stop are whole."""
        arrivals, hints, whole = self._arrivals, hints_of(section), set[Path]()
        for number, paths in enumerate(zip(*stops, strict=True)):
            for path in paths:
                arrivals.look(path, hints[number % len(hints)])
            sound, damaged = arrivals.judged(paths)
            whole |= sound
            look.stamps |= {path: arrivals.stamps.get(path) for path in paths}
            look.faults += [
                f"{self.in_the_lab(damaged[path]).rstrip('.')}. Measure it again."
                for path in sorted(damaged)
            ]
        are_in = [whole.issuperset(paths) for paths in stops]
        taken = [paths for paths, is_in in zip(stops, are_in, strict=True) if is_in]
        for path in itertools.chain(*taken):
            stamp, _, text, _ = arrivals.rested[path]
            if text and self._copied.get(path) != stamp:
                self._write(path, text, text.text)
            look.whole[path] = stamp
        firsts = [arrivals.rested[paths[0]] for paths in taken]
        look.faults += copies(
            [name_within(self._folder, paths[0]) for paths in taken],
            [file.content for file in firsts if file.content],
            [file.text.sha256 for file in firsts if file.text],
        )
        return are_in

    def _manifest(
        self, path: Path, section: ReadingsSection, content: CampaignFile, look: Look
    ) -> bool:
        """Copy the rows of a manifest whose files are whole, and say whether there are any."""
        look.stamps[path], file = stamp_of(path), read_text(path)
        table = parse_table(
            file,
            lambda title: column_key(title) in COORDINATES or _names_a_file(title),
            "a column file and coordinates such as theta_deg",
            section.columns,
        )
        if not (columns := [n for n, title in enumerate(table.titles) if _names_a_file(title)]):
            raise InputError(f"{path}: a manifest needs a column with the title 'file'")
        names = np.char.replace(np.column_stack([table.labels(n) for n in columns]), "\\", "/")
        exclude = Exclusions(section.exclude)
        kept = np.array([not any(name in exclude for name in row) for row in names])
        stops = [[path.parent / name for name in row] for row in names[kept]]
        are_in = self._stops(stops, section, look)
        begun = [look.stamps[paths[0]] for paths in stops]
        is_plan = self._lists.is_plan(path, look.stamps[path], begun)
        if is_plan and (hull := section.hull or content.hull):
            variables = variables_of(table, [n for n in non_coordinates(table) if n not in columns])
            frames, axes, _ = place(variables, len(kept), hull, section, _frequency_hz(content))
            series = series_of(variables, frames, axes)[kept] + max(look.series, default=-1) + 1
            look.series += series.tolist()
            look.planned_m = np.vstack([look.planned_m, frames.positions_m[kept]])
            look.taken += are_in
            look.is_begun &= all(look.stamps[path] for paths in stops for path in paths)
        else:
            look.is_open, file = True, _whole_lines(file)
        waiting = set(table.lines[kept][np.logical_not(are_in)].tolist())
        lines = (line * (n not in waiting) for n, line in enumerate(file.lines, start=1))
        look.whole[path] = self._write(path, file, "\n".join(lines))
        return any(are_in)

    def _tables(self, names: list[str], section: ReadingsSection, look: Look) -> None:
        """Copy the finished lines. Tables that are joined are cut to the rows that all have."""
        paths = [self._located(name) for name in names]
        look.stamps |= {path: stamp_of(Path(split_part(path)[0])) for path in paths}
        files = [_whole_lines(read_text(path)) for path in paths]
        ends = [len(file.lines) for file in files]
        if len(files) > 1:
            rows = [stop_table(file, hints_of(section)[0]).lines for file in files]
            ends = [int(lines[min(map(len, rows)) - 1]) for lines in rows]
        for path, file, end in zip(paths, files, ends, strict=True):
            look.whole[path] = self._write(path, file, "\n".join(file.lines[:end]))

    def _write(self, path: Path, original: TextFile, text: str) -> int:
        """Write the copy of a file, and give a number that changes with it."""
        copy = self._mirrored(path)
        with _copying():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text, encoding="utf-8")
        self._checksums[copy] = original.sha256
        return hash(text)


def _names_a_file(title: str) -> bool:
    return column_key(title).startswith("file")


def _whole_lines(file: TextFile) -> TextFile:
    return replace(file, text=file.text[: file.text.rfind("\n") + 1])


def _frequency_hz(content: CampaignFile) -> float | None:
    return None if content.frequency is None else parse_frequency(content.frequency)
