"""Which of the files that an instrument is saving are whole."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from nfpr.errors import InputError
from nfpr.io.instruments import InstrumentFile, parse_instrument
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing.text import TextFile, read_text


class Stamp(NamedTuple):
    """What changes whenever a file is written to."""

    modified_ns: int
    size: int


def stamp_of(path: Path) -> Stamp | None:
    """None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return Stamp(status.st_mtime_ns, status.st_size)


class Arrival(NamedTuple):
    """A file at rest. Its content is None if it cannot be read."""

    stamp: Stamp
    content: InstrumentFile | None
    text: TextFile | None = None
    fault: str = ""

    @property
    def shape(self) -> tuple[int, int, bool] | None:
        """What a file that is cut short has less of: frequencies, traces, or a last line end."""
        if (file := self.content) is None:
            return None
        return len(file.frequencies_hz), len(file.traces), not file.unfinished


class Arrivals:
    """Reads each file once it has not changed between two looks.

    Attributes:
        stamps: Each file that has been seen, as it was at the last look.
        rested: The files that were read and have not changed since.
    """

    def __init__(self) -> None:
        self.stamps: dict[Path, Stamp] = {}
        self.rested: dict[Path, Arrival] = {}

    def look(self, path: Path, hints: Hints) -> None:
        """Take note of a file, which need not exist."""
        before, now = self.stamps.pop(path, None), stamp_of(path)
        if now is not None:
            self.stamps[path] = now
        if now is None or now != before:
            self.rested.pop(path, None)
        elif path not in self.rested or self.rested[path].content is None:  # It may be locked.
            arrival = _read(path, now, hints)
            if stamp_of(path) == now:
                self.rested[path] = arrival

    def judged(self, paths: Sequence[Path]) -> tuple[set[Path], dict[Path, str]]:
        """Of files that should be alike, the whole ones, and the fault of each damaged one.

        A writer may pause for any time. So a file counts as finished only if a later one has
        begun, or if it ends its last row and holds as much as those that are finished.
        """
        newest = max((self.stamps[p].modified_ns for p in paths if p in self.stamps), default=0)
        rested = {path: self.rested[path] for path in paths if path in self.rested}
        left = {path for path, file in rested.items() if file.stamp.modified_ns < newest}
        # Files that were copied in at once may all bear the same time.
        examples = left or (rested if len(rested) > 1 else ())
        shapes = Counter(shape for path in examples if (shape := rested[path].shape))
        usual = max(shapes, key=lambda shape: (shapes[shape], shape), default=None)
        whole = {
            path
            for path, file in rested.items()
            if usual and file.shape == usual and (path in left or usual[-1])
        }
        cut_short = (
            "does not have the frequencies and traces of the other files, and may be cut short"
        )
        return whole, {path: rested[path].fault or f"{path} {cut_short}" for path in left - whole}


def _read(path: Path, stamp: Stamp, hints: Hints) -> Arrival:
    try:
        file = parse_instrument(text := read_text(path), hints)
    except InputError as error:
        return Arrival(stamp, None, fault=str(error))
    if file.damage:
        return Arrival(stamp, None, fault=f"{path}: {file.damage[0]}")
    return Arrival(stamp, file, text)
