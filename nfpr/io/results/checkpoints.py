"""The finished tasks of a sweep or a study, kept on disk so that a killed run resumes."""

import shutil
from pathlib import Path
from typing import Any

import h5py

from nfpr.io.results.records import load, write_record
from nfpr.runtime.staging import staged


class CheckpointFolder:
    """One file for each outcome, in a hidden folder among the outputs."""

    def __init__(self, output: Path) -> None:
        self._folder = output / ".nfpr-resume"

    def load(self, fingerprint: str) -> Any | None:
        """The outcome, unless it is missing or damaged."""
        try:
            with h5py.File(self._folder / f"{fingerprint}.h5", "r") as file:
                return load(file, "outcome")
        except (OSError, KeyError, ValueError, TypeError):
            return None

    def save(self, fingerprint: str, outcome: Any) -> None:
        """Keep an outcome."""
        with staged(self._folder) as scratch:
            write_record(outcome, scratch / f"{fingerprint}.h5", "outcome")

    def clear(self) -> None:
        """Remove them all, once the results are written."""
        shutil.rmtree(self._folder, ignore_errors=True)
