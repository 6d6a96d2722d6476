"""One instrument file, or a few, for each stop of the positioner."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import Acquisitions
from nfpr.io.campaign.file_checks import common_sweep, copies, listed
from nfpr.io.campaign.stop_lists import Stops
from nfpr.io.instruments import InstrumentFile, is_blank, parse_instrument
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing.text import name_within, read_text
from nfpr.io.parsing.traces import Trace, merged
from nfpr.runtime.memory import require_memory
from nfpr.runtime.progress import stage

_BYTES_PER_VALUE = 400
# So many unreadable files, with none that can be read, show a fault of all.
_ENOUGH_FAULTS = 20


def read_stops(folder: Path, stops: Stops, hints: list[Hints]) -> Acquisitions:
    """Read every file. ``hints`` has one entry for all files of a stop, or one for each."""
    count, width = len(stops.paths), len(stops.paths[0])
    if len(hints) not in (1, width):
        raise InputError(f"values needs one entry, or one for each of the {width} files of a stop")
    paths = [path for row in stops.paths for path in row]
    files, checksums = _read_files(paths, hints)
    sweep_hz = common_sweep([str(path) for path in paths], files)
    names = [name_within(folder, path) for path in paths]
    places = [" + ".join(names[start : start + width]) for start in range(0, len(names), width)]
    notes = stops.notes + copies(names[::width], files[::width], checksums[::width])
    numbers = np.repeat(np.arange(count), len(sweep_hz))
    return Acquisitions(
        np.tile(sweep_hz, count),
        numbers,
        {name: values[numbers] for name, values in stops.variables.items()},
        merged([joined_traces(paths[n::width], files[n::width]) for n in range(width)]),
        files=np.array(places, dtype=object)[numbers],
        lines=np.zeros(len(numbers), dtype=int),
        unread=[title for file in files[:width] for title in file.unread],
        notes=notes,
    )


def _read_files(paths: list[Path], hints: list[Hints]) -> tuple[list[InstrumentFile], list[str]]:
    """Each file and its checksum. All that cannot be read are named at once."""
    files: list[InstrumentFile] = []
    checksums, faults = [], {}
    with stage("Reading files", len(paths)) as advance:
        for number, path in enumerate(paths):
            advance()
            try:
                text = read_text(path)
                files.append(parse_instrument(text, hints[number % len(hints)]))
            except InputError as error:
                faults[path] = error
                if len(faults) == _ENOUGH_FAULTS and not files:
                    break
                continue
            checksums.append(text.sha256)
            if len(files) == 1:
                values = len(paths) * len(files[0].frequencies_hz) * len(files[0].traces)
                require_memory(
                    values * _BYTES_PER_VALUE, f"Reading {len(paths)} files", "Split the campaign."
                )
    if faults:
        first, *others = faults
        more = f"\n{len(others)} more cannot be read: {listed(others)}." * bool(others and files)
        raise InputError(f"{faults[first]}{more}")
    return files, checksums


def joined_traces(paths: Sequence[Path | str], files: list[InstrumentFile]) -> list[Trace]:
    """The measured traces of like files, one after the other."""
    contents = [{trace.name: trace for trace in file.traces} for file in files]
    layouts = [tuple(sorted(f"{t.name} ({t.kind})" for t in file.traces)) for file in files]
    usual = Counter(layouts).most_common(1)[0][0]
    for path, layout in zip(paths, layouts, strict=True):
        if layout != usual:
            raise InputError(
                f"{path} holds {', '.join(layout)}, where most stops hold {', '.join(usual)}"
            )
    traces = [Trace.joined([content[name] for content in contents]) for name in contents[0]]
    return [trace for trace in traces if not is_blank(trace)]
