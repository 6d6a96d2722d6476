"""Whether a manifest is the plan of a scan, or a list that grows with it."""

from collections.abc import Sequence
from pathlib import Path

from nfpr.watching.arrivals import Stamp

# A script may list the rolls or the states of one stop before it saves their files.
_FEWEST_PLANNED = 8
# A list that is younger than its first file is a plan only if it is so far ahead of its files.
_SHARE_TO_COME = 0.25


class Lists:
    """Remembers what each manifest has shown of itself."""

    def __init__(self) -> None:
        self._rows: dict[Path, int] = {}
        self._plans, self._growing = set[Path](), set[Path]()

    def is_plan(self, path: Path, written: Stamp | None, files: Sequence[Stamp | None]) -> bool:
        """Whether a manifest was there before its ``files``, and has gained no row since."""
        begun = [stamp.modified_ns for stamp in files if stamp]
        if begun and len(files) > self._rows.get(path, len(files)):
            self._growing.add(path)
        self._rows[path] = len(files)
        is_older = bool(written and begun and written.modified_ns <= min(begun))
        is_ahead = len(begun) < (1 - _SHARE_TO_COME) * len(files)
        if len(files) >= _FEWEST_PLANNED and (is_older or is_ahead):
            self._plans.add(path)
        return path in self._plans - self._growing
